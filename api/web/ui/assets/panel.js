// For package panel: a list of rows grows as its last is filled in, and a preview shows from the start.
(() => {
  'use strict';
  let copies = 0;
  document.addEventListener('input', ({ target }) => {
    const [, list, number, name] = target.name?.match(/^(.+)\.(\d+)\.(\w+)$/) ?? [];
    const next = `${list}.${Number(number) + 1}.`;
    if (!list || !target.value || target.form.elements[next + name]) return;
    const row = [...target.form.querySelectorAll(`.field [name^="${list}.${number}."]`)];
    row.at(-1).closest('.field').after(...row.map((original) => {
      const field = original.closest('.field').cloneNode(true);
      field.classList.add('repeated');
      const input = field.querySelector('[name]');
      input.name = next + input.name.split('.').at(-1);
      input.id = field.querySelector('label').htmlFor = `copy-${++copies}`;
      input.value = '';
      input.removeAttribute('aria-describedby');
      field.querySelector('small')?.remove();
      return field;
    }));
  });

  document.querySelectorAll('form[data-live^="preview-"]').forEach((form) => form.dispatchEvent(new Event('input', { bubbles: true })));
})();
