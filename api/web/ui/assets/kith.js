// Every page works without this script. It adds:
//   form[data-live=ID]   replaces the element ID as the form changes (posting to data-live-url, if there is one)
//   [data-fresh]         is replaced along with it, if the answer has it too
//   main[data-poll]      reloads the content while work is running
//   form[data-confirm]   asks before sending
//   [data-key]           a shortcut, such as "n" or "g c"; also / to search, and j and k to walk a table
//   [data-tick-all]      ticks every row
//   [data-ticked=ID]     keeps the rows that are ticked for the form ID across pages and searches, and counts them
// A list of rows in a form grows as its last row is filled in. A form asks before it discards another's edits.
(() => {
  'use strict';
  const $ = (selector, root = document) => root.querySelector(selector);
  const $$ = (selector, root = document) => [...root.querySelectorAll(selector)];

  // On a phone the tabs scroll sideways, and the open one may be out of sight.
  const openTab = $('.tabs [aria-current]');
  if (openTab) openTab.parentElement.scrollLeft = openTab.offsetLeft + (openTab.offsetWidth - innerWidth) / 2;

  async function swap(id, url, options) {
    const response = await fetch(url, options);
    const page = new DOMParser().parseFromString(await response.text(), 'text/html');
    const fresh = page.getElementById(id);
    if (fresh) document.getElementById(id).replaceWith(fresh);
    for (const part of $$('[data-fresh]', page)) {
      const old = document.getElementById(part.id);
      if (old && !old.isEqualNode(part)) old.replaceWith(part);
    }
    document.dispatchEvent(new Event('refreshed'));
    showTicks();
    return Boolean(fresh);
  }

  // Each live form has at most one refresh waiting or under way.
  const refreshes = new WeakMap();
  async function refresh(form) {
    const state = refreshes.get(form) ?? {};
    clearTimeout(state.timer);
    state.request?.abort();
    const request = new AbortController();
    refreshes.set(form, { request });
    const { signal } = request;
    const values = new URLSearchParams(new FormData(form));
    if (form.dataset.editing) values.set('_editing', form.dataset.editing);
    try {
      if (form.dataset.liveUrl) {
        await swap(form.dataset.live, form.dataset.liveUrl, { method: 'POST', body: values, signal });
      } else {
        const query = new URLSearchParams([...values].filter(([, value]) => value));
        const url = `${form.getAttribute('action') || location.pathname}?${query}`;
        if (await swap(form.dataset.live, url, { signal })) history.replaceState(null, '', url);
        else location.assign(url);
      }
    } catch {
      // What is shown no longer belongs to the form, so nothing may be done with it.
      const stale = document.getElementById(form.dataset.live);
      if (!signal.aborted && !form.dataset.liveUrl) stale.textContent = document.body.dataset.offline;
    }
    if (refreshes.get(form)?.request === request && !refreshes.get(form).timer) refreshes.delete(form);
  }

  function refreshSoon({ target }) {
    const form = target.closest('form[data-live]');
    if (!form) return;
    const state = refreshes.get(form) ?? {};
    clearTimeout(state.timer);
    refreshes.set(form, { ...state, timer: setTimeout(() => refresh(form), 150) });
  }
  document.addEventListener('input', refreshSoon);
  document.addEventListener('stale', refreshSoon);

  // A preview shows from the start, or as soon as its form is unfolded. A form that was refused says why already.
  const previewed = 'form[data-live-url]:not(:has(.preview .notice, [role=alert]))';
  $$(previewed).filter((form) => !form.closest('details:not([open])')).forEach(refresh);
  document.addEventListener('toggle', ({ target }) => target.open && $$(previewed, target).forEach(refresh), true);

  let copies = 0;
  document.addEventListener('input', ({ target }) => {
    const [, list, number, name] = target.name?.match(/^(.+)\.(\d+)\.(\w+)$/) ?? [];
    const next = `${list}.${Number(number) + 1}.`;
    if (!list || !target.value || target.form.elements[next + name]) return;
    const row = $$(`.field [name^="${list}.${number}."]`, target.form);
    row.at(-1).closest('.field').after(...row.map((original) => {
      const field = original.closest('.field').cloneNode(true);
      field.classList.add('repeated');
      const input = $('[name]', field);
      input.name = next + input.name.split('.').at(-1);
      input.id = $('label', field).htmlFor = `copy-${++copies}`;
      input.value = '';
      input.removeAttribute('aria-describedby');
      $('small', field)?.remove();
      return field;
    }));
  });

  async function poll() {
    if ($('main[data-poll]') && !document.hidden && !$('dialog[open]')) await swap('main', location.href).catch(() => {});
    if ($('main[data-poll]')) setTimeout(poll, 2000);
  }
  setTimeout(poll, 500);

  // The ticks are kept until the page that they were carried to has done something with them.
  const ticks = JSON.parse(sessionStorage.ticks ?? '{"ids": []}');
  const ticked = new Set(ticks.ids);
  function showTicks() {
    const counter = $('[data-ticked]');
    if (!counter) return;
    const form = document.getElementById(counter.dataset.ticked);
    const boxes = $$('tbody .tick input');
    boxes.forEach((box) => { box.checked = ticked.has(box.value); });
    $$('[name=id]', form).forEach((input) => input.remove());
    for (const value of ticked) {
      if (!boxes.some((box) => box.value === value)) {
        form.append(Object.assign(document.createElement('input'), { type: 'hidden', name: 'id', value }));
      }
    }
    $('b', counter).textContent = ticked.size;
    counter.hidden = ticked.size === 0;
    sessionStorage.ticks = JSON.stringify({ ids: [...ticked], usedAt: form.getAttribute('action') });
  }
  function noteTicks() {
    $$('tbody .tick input').forEach((box) => (box.checked ? ticked.add(box.value) : ticked.delete(box.value)));
    showTicks();
  }
  document.addEventListener('input', ({ target }) => target.matches('tbody .tick input') && noteTicks());
  showTicks();

  const edited = new Set();
  document.addEventListener('input', ({ target }) => target.form?.elements._was && edited.add(target.form));

  let confirmed;
  document.addEventListener('submit', async (event) => {
    const { target: form, submitter } = event;
    if (form.elements._seen && form.dataset.liveUrl && refreshes.has(form)) { // the preview has to be that of what is sent
      event.preventDefault();
      await refresh(form);
      form.requestSubmit(submitter);
      return;
    }
    const discards = form.method === 'post' && [...edited].some((other) => other !== form && other.isConnected);
    if (!(form.dataset.confirm || discards) || confirmed === form) {
      confirmed = null;
      if (form.method === 'post' && location.pathname === ticks.usedAt) sessionStorage.removeItem('ticks');
      return;
    }
    event.preventDefault();
    const dialog = $('#confirm');
    const effects = form.elements._seen ? $$('.effects li', form).map((line) => line.textContent) : [];
    $('#question').textContent = [discards && document.body.dataset.unsaved, form.dataset.confirm, ...effects]
      .filter(Boolean).join('\n');
    dialog.returnValue = '';
    dialog.onclose = () => {
      if (dialog.returnValue !== 'yes') return;
      confirmed = form;
      form.requestSubmit(submitter);
    };
    dialog.showModal();
  });

  document.addEventListener('click', ({ target }) => {
    if (target.matches('[data-menu]')) target.setAttribute('aria-expanded', target.getAttribute('aria-expanded') !== 'true');
    if (target.matches('[data-tick-all]')) {
      $$('tbody .tick input').forEach((box) => { box.checked = target.checked; });
      noteTicks();
    }
    if (target.matches('[data-ticked] button')) {
      ticked.clear();
      showTicks();
    }
  });

  function walk(step) {
    const links = $$('tbody tr').map((row) => $('a', row)).filter(Boolean);
    links[Math.max(0, links.indexOf(document.activeElement) + step)]?.focus();
  }

  let prefix = '';
  document.addEventListener('keydown', (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || $('dialog[open]')) return;
    if (key === 'ArrowDown' && target.matches('[type=search]')) walk(1);
    else if (target.matches('input:not([type=checkbox]), textarea, select')) return;
    else if (key === '/') ($('[type=search]') ? $('[type=search]').select() : $('[data-key="g c"]')?.click());
    else if (!prefix && (key === 'j' || key === 'k')) walk(key === 'j' ? 1 : -1);
    else {
      $$('[data-key]').find((element) => element.dataset.key === prefix + key)?.click();
      prefix = key === 'g' && !prefix ? 'g ' : '';
      return;
    }
    event.preventDefault();
  });

  $('.tabs [aria-current]')?.scrollIntoView({ block: 'nearest', inline: 'center' });
})();
