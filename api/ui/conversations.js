import { get } from './api.js';
import { count, h, link, time, tone } from './dom.js';

const PAGE = 20;
const FRESH_MS = 5000;

// A search reads every message, so it is made once. A list is made again now and then.
let cached = {};

// filterOf reads "user=ann, plan=gold" as metadata, and a part without = as the start of an id.
function filterOf(where) {
  return where.split(',').map((part) => part.trim()).filter(Boolean).map((part) => {
    const at = part.indexOf('=');
    return at < 0 ? ['prefix', part] : [`metadata.${part.slice(0, at)}`, part.slice(at + 1)];
  });
}

function describeContext(choice, info) {
  const { title } = info.metadata;
  const metadata = Object.entries(info.metadata).filter(([name]) => name !== 'title').map(([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`);
  return h('li', {}, link(choice, { context: info.id, at: null }, info.id), typeof title === 'string' && ` ${title.slice(0, 100)}`,
    info.status !== 'active' && tone('bad', ` · ${info.status}`), info.summary_error && tone('warn', ' · summaries fail'),
    h('p', { class: 'faint' }, [time(info.updated_at), `${count(info.last_seq)} appended`, ...metadata].join(' · ').slice(0, 200)));
}

function describeMatch(choice, match) {
  return h('li', {}, link(choice, { context: match.context_id, at: match.seq }, `${match.context_id} #${match.seq}`), h('p', {}, match.snippet));
}

export async function conversations(choice) {
  const words = choice.get('q')?.trim();
  const query = {
    ...Object.fromEntries(filterOf(choice.get('where') ?? '')),
    ...(words ? { q: words } : { order: 'recent' }),
    page_size: PAGE,
    page_token: choice.get('page') ?? '',
  };
  const asked = JSON.stringify(query);
  if (cached.asked !== asked || (!words && Date.now() - cached.at > FRESH_MS)) {
    cached = { asked, page: await get(words ? 'v1/search' : 'v1/contexts', query), at: Date.now() };
  }
  const { matches, contexts, next_page_token: next } = cached.page;
  const rows = matches?.map((match) => describeMatch(choice, match)) ?? contexts.map((info) => describeContext(choice, info));
  return [
    rows.length === 0 && h('p', { class: 'faint' }, next ? 'Nothing found so far.' : 'Nothing found.'),
    h('ul', { class: 'found' }, rows),
    h('p', { class: 'pages' }, choice.get('page') && link(choice, { page: null }, 'First'), next && link(choice, { page: next }, 'More')),
  ];
}

export function forgetSearch() {
  cached = {};
}
