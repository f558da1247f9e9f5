import { hasKey, Refusal, setKey } from './api.js';
import { updateCharts } from './charts.js';
import { updateHealth, members } from './cluster.js';
import { context } from './context.js';
import { conversations, forgetSearch } from './conversations.js';
import { h, show } from './dom.js';
import { roost } from './roost.js';

// What is being looked at is in the URL's fragment, so it can be linked to.
const choice = () => new URLSearchParams(location.hash.slice(1));

const refused = new Map();

async function updatePanel(id, render) {
  const asked = location.hash;
  let content;
  try {
    content = await render(choice());
    refused.delete(id);
  } catch (error) {
    const status = error instanceof Refusal ? error.status : 0;
    if (status === 401 || status === 403) refused.set(id, status);
    else refused.delete(id);
    if (status === 401 && !hasKey()) content = h('p', { class: 'faint' }, 'Enter a key to see this.');
    else content = h('p', { class: 'bad' }, status ? error.message : 'The node does not answer.');
  }
  if (asked === location.hash) show(id, content);
  document.getElementById('key-form').hidden = refused.size === 0;
  show('key-reason', hasKey() ? 'That key was refused. Enter another:' : 'This cluster needs an API key:');
}

const panels = Object.entries({ members, conversations, context, roost }).map(([id, render]) => () => updatePanel(id, render));
const refresh = () => panels.forEach((update) => update());

async function repeat(update, pause) {
  for (;;) {
    if (!document.hidden) await update();
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

function fillForms() {
  for (const input of document.querySelectorAll('main input')) input.value = choice().get(input.name) ?? '';
}

for (const form of document.querySelectorAll('main form')) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    const next = choice();
    next.delete({ 'list-form': 'page', 'context-form': 'at', 'roost-form': 'version' }[form.id]);
    forgetSearch();
    for (const [name, value] of new FormData(form)) next.set(name, value);
    location.hash = next;
  });
}

document.getElementById('key-form').addEventListener('submit', (event) => {
  event.preventDefault();
  // A header cannot hold other characters, and no key has them.
  setKey(new FormData(event.target).get('key').replace(/[^ -~]/g, '').trim());
  event.target.reset();
  forgetSearch();
  refresh();
});

addEventListener('hashchange', () => {
  fillForms();
  refresh();
});

fillForms();
repeat(updateHealth, 1000);
repeat(updateCharts, 1000);
for (const update of panels) repeat(update, 1500);
