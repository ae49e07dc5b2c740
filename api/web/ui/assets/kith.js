// Every page works without this script. It adds:
//   form[data-live=ID]   replaces the element ID as the form changes (posting to data-live-url, if there is one)
//   main[data-poll]      reloads the content while work is running
//   form[data-confirm]   asks before sending
//   [data-key]           a shortcut, such as "n" or "g c"; also / to search, and j and k to walk a table
//   [data-tick-all]      ticks every row
(() => {
  'use strict';
  const $ = (selector, root = document) => root.querySelector(selector);
  const $$ = (selector, root = document) => [...root.querySelectorAll(selector)];

  async function swap(id, url, options) {
    const response = await fetch(url, options);
    const page = new DOMParser().parseFromString(await response.text(), 'text/html');
    const fresh = page.getElementById(id);
    if (fresh) document.getElementById(id).replaceWith(fresh);
    return Boolean(fresh);
  }

  let typing, request;
  document.addEventListener('input', ({ target }) => {
    const form = target.closest('form[data-live]');
    if (!form) return;
    clearTimeout(typing);
    typing = setTimeout(async () => {
      request?.abort();
      request = new AbortController();
      const { signal } = request;
      const values = new URLSearchParams(new FormData(form));
      try {
        if (form.dataset.liveUrl) {
          await swap(form.dataset.live, form.dataset.liveUrl, { method: 'POST', body: values, signal });
          return;
        }
        const query = new URLSearchParams([...values].filter(([name, value]) => value && name !== '_money'));
        const url = `${form.getAttribute('action') || location.pathname}?${query}`;
        if (await swap(form.dataset.live, url, { signal })) history.replaceState(null, '', url);
        else location.assign(url);
      } catch { /* overtaken by the next key, or offline */ }
    }, 150);
  });

  async function poll() {
    if ($('main[data-poll]') && !document.hidden && !$('dialog[open]')) await swap('main', location.href).catch(() => {});
    if ($('main[data-poll]')) setTimeout(poll, 2000);
  }
  setTimeout(poll, 500);

  let confirmed;
  document.addEventListener('submit', (event) => {
    const { target: form, submitter } = event;
    if (!form.dataset.confirm || confirmed === form) {
      confirmed = null;
      return;
    }
    event.preventDefault();
    const dialog = $('#confirm');
    $('#question').textContent = form.dataset.confirm;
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
    if (target.matches('[data-tick-all]')) $$('tbody .tick input', target.closest('table')).forEach((box) => { box.checked = target.checked; });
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
