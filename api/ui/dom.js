// All that the page shows goes through h, where a string is only ever text.

export function h(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child !== false && child != null));
  return element;
}

// shown has what each place was last given, before the reader unfolded any of it.
const shown = new Map();

// show leaves content alone if it has not changed, so a selection survives a refresh.
export function show(id, ...children) {
  const place = document.getElementById(id);
  const next = fill(place.cloneNode(), {}, children);
  if (next.isEqualNode(shown.get(id) ?? null)) return;
  shown.set(id, next.cloneNode(true));
  const scrolled = place.querySelector('.messages')?.scrollTop;
  const unfolded = new Set([...place.querySelectorAll('details[open]')].map((details) => details.dataset.key));
  for (const details of next.querySelectorAll('details')) details.open = unfolded.has(details.dataset.key);
  place.replaceChildren(...next.childNodes);
  place.querySelector('.messages')?.scrollTo(0, scrolled ?? 0);
}

// link leads to the view that differs from a choice by some values. null removes one.
export function link(choice, changes, text) {
  const next = new URLSearchParams(choice);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) next.delete(name);
    else next.set(name, value);
  }
  return h('a', { href: `#${next}` }, text);
}

export function tone(name, text) {
  return h('span', { class: name }, text);
}

export function table(heads, rows) {
  const cell = (content) => (content?.tagName === 'TD' ? content : h('td', {}, content));
  return h('table', {}, h('tr', {}, heads.map((head) => h('th', {}, head))), rows.map((row) => h('tr', {}, row.map(cell))));
}

// bar draws shares of a whole, as [tone, share], and an optional mark.
export function bar(label, parts, mark) {
  const sized = (element, property, share) => {
    element.style[property] = `${Math.min(share, 1) * 100}%`;
    return element;
  };
  return h('div', { class: 'bar', role: 'img', 'aria-label': label },
    parts.map(([name, share]) => sized(tone(name, ''), 'width', share)),
    mark !== undefined && sized(h('i', {}), 'left', mark));
}

export const count = (n) => n.toLocaleString('en');

export function size(bytes) {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), units.length - 1);
  return `${+(bytes / 1024 ** power).toFixed(1)} ${units[power]}`;
}

export const time = (iso) => `${iso.slice(0, 10)} ${iso.slice(11, 19)}Z`;
