import { get } from './api.js';
import { bar, count, h, link, time, tone } from './dom.js';
import { withEntries } from './message.js';

const PAGE = 50;
// A message that is looked for has this many after it.
const AFTER = 3;
const LONGEST = 4000;

// A window can be large, so it is fetched again only when the context has changed.
let cached = {};

function describePart({ kind, label, text = '' }, key) {
  const shown = text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text;
  if (kind === 'text') return h('p', {}, shown);
  return h('details', { 'data-key': key }, h('summary', {}, label.slice(0, 100)), h('p', {}, h('code', {}, shown)));
}

// inWindow is the window's own form of the message, if it has one.
function describeMessage(message, inWindow, isSought) {
  const place = message.seq ? `#${message.seq}` : 'summary';
  let note = inWindow ? ' · in the window' : ' · outside the window';
  if (inWindow && inWindow.tokens !== message.tokens) note += ` as ${count(inWindow.tokens)} tokens`;
  const classes = [message.seq ? (inWindow ? 'inside' : 'outside') : 'summary', message.speaker === 'user' && message.seq && 'asks', isSought && 'sought'];
  return h('li', { class: classes.filter(Boolean).join(' ') },
    h('strong', {}, message.speaker), tone('faint', ` ${place} · ${count(message.tokens)} tokens · ${time(message.at)}${note}`),
    message.parts.slice(0, PAGE).map((part, i) => describePart(part, `${place}.${i}`)));
}

async function read(path, info, at) {
  const asked = JSON.stringify([info, at]);
  if (cached.asked !== asked) {
    const range = at ? { before_seq: at + AFTER + 1 } : {};
    const [view, tail] = await Promise.all([get(`${path}/context`), get(`${path}/tail`, { limit: PAGE, ...range })]);
    cached = { asked, view, held: withEntries(view), log: withEntries(tail) };
  }
  return cached;
}

export async function context(choice) {
  const id = choice.get('context');
  if (!id) return h('p', { class: 'faint' }, 'Choose a conversation, or enter its id.');
  const path = `v1/contexts/${encodeURIComponent(id)}`;
  const at = Number.parseInt(choice.get('at'), 10) || 0;
  const info = await get(path);
  const { view, held, log } = await read(path, info, at);

  const inWindow = new Map(held.map((m) => [m.seq, m]));
  const covered = view.segments.find((s) => s.type === 'summary')?.to_seq ?? 0;
  const messages = [
    ...log.filter((m) => m.seq <= covered),
    ...held.filter((m) => !m.seq && !m.altered && (!at || covered <= at + AFTER)).slice(-PAGE),
    ...log.filter((m) => m.seq > covered),
  ];
  const used = `${count(view.used_tokens)} of ${count(info.token_budget)} tokens`;
  return [
    h('p', {}, h('strong', {}, used), view.needs_compaction && tone('warn', ' · needs compaction'), info.status !== 'active' && tone('bad', ` · ${info.status}`),
      info.summary_error && tone('bad', ` · ${info.summary_error.message}`)),
    bar(used, [[view.needs_compaction ? 'warn' : 'accent', view.used_tokens / info.token_budget]], info.trigger_ratio),
    h('p', { class: 'faint' }, `${info.message_format} · ${info.policy.strategy} · version ${count(info.version)} · ${count(held.length)} in the window, `,
      `${count(view.omitted_messages)} over budget, ${count(info.last_seq)} in the log`),
    h('p', { class: 'pages' }, log.length === PAGE && log[0].seq > 1 && link(choice, { at: log[0].seq }, 'Earlier'), at > 0 && link(choice, { at: null }, 'Newest')),
    // Reversed here and by the style, so that the list starts scrolled to its end.
    h('ol', { class: 'messages' }, messages.map((m) => describeMessage(m, m.seq ? inWindow.get(m.seq) : m, m.seq === at)).reverse()),
  ];
}
