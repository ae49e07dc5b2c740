// Shows mail, and helps to write it:
//   .letter          puts the HTML in its [data-mail] into its frame, also after a live form's answer
//   [data-insert]    writes its Markdown into the text that was last edited
(() => {
  'use strict';

  function show(letter) {
    const frame = letter.querySelector('iframe');
    const html = letter.querySelector('[data-mail]')?.value;
    if (letter.querySelector('[data-refused]')) return; // the last good version stays in sight
    frame.hidden = !html;
    const page = frame.contentDocument;
    if (!html || page?.URL !== frame.src || page.readyState === 'loading') return;
    if (frame.shown !== html) {
      frame.shown = page.documentElement.innerHTML = html;
      page.querySelectorAll('a').forEach((link) => { link.target = '_blank'; link.rel = 'noreferrer'; });
      page.querySelectorAll('img').forEach((picture) => picture.addEventListener('load', () => show(letter)));
    }
    frame.height = page.body.scrollHeight;
  }

  const letters = document.querySelectorAll('.letter');
  const showAll = () => letters.forEach(show);
  letters.forEach((letter) => letter.querySelector('iframe').addEventListener('load', () => show(letter)));
  document.addEventListener('refreshed', showAll);
  addEventListener('resize', showAll);
  showAll();

  const form = document.querySelector('.writing form');
  if (!form) return;
  let area = form.querySelector('textarea');
  const refresh = () => form.dispatchEvent(new Event('stale', { bubbles: true }));
  function follow({ target }) {
    if (target.matches('textarea')) area = target;
    if (target.name) form.dataset.editing = target.name;
  }
  form.addEventListener('input', follow);
  form.addEventListener('focusin', (event) => { follow(event); refresh(); });
  addEventListener('focus', refresh); // a picture may have been added in another tab
  refresh();

  document.addEventListener('click', ({ target }) => {
    const snippet = target.closest('[data-insert]')?.dataset;
    if (!snippet) return;
    const { selectionStart: start, value } = area;
    const selected = value.slice(start, area.selectionEnd).trimEnd();
    const end = start + selected.length;
    let [before, after] = snippet.insert.split('…');
    const words = after === undefined ? '' : selected || snippet.sample;
    after ??= '';
    if ('ownLine' in snippet) {
      if (start > 0 && value[start - 1] !== '\n') before = `\n\n${before}`;
      if (value[end] !== '\n') after += '\n\n';
    }
    area.setRangeText(before + words + after, start, end);
    area.focus();
    area.setSelectionRange(start + before.length, start + before.length + words.length);
    area.dispatchEvent(new Event('input', { bubbles: true }));
  });
})();
