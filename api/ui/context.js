import { get } from './api.js';
import { bar, count, h, time, tone } from './dom.js';
import { withEntries } from './message.js';

const NEWEST = 50;
const LONGEST = 2000;

// A window can be large, so it is fetched again only when the context has changed.
let cached = {};

function describePart({ kind, label, text = '' }) {
  const shown = text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text;
  return kind === 'text' ? h('p', {}, shown) : h('details', {}, h('summary', {}, label), h('p', {}, h('code', {}, shown)));
}

function describeMessage(message, inWindow) {
  const place = message.seq ? `#${message.seq}` : 'summary';
  const note = inWindow ? '' : ' · outside the window';
  return h('li', { class: message.seq ? (inWindow ? 'inside' : 'outside') : 'summary' },
    h('strong', {}, message.speaker), tone('faint', ` ${place} · ${count(message.tokens)} tokens · ${time(message.at)}${note}`),
    message.parts.slice(0, NEWEST).map(describePart));
}

export async function context(choice) {
  const id = choice.get('context');
  if (!id) return h('p', { class: 'faint' }, 'Enter an id to see its messages and its window.');
  const path = `v1/contexts/${encodeURIComponent(id)}`;
  const info = await get(path);
  if (cached.info !== JSON.stringify(info)) {
    const [view, tail] = await Promise.all([get(`${path}/context`), get(`${path}/tail`, { limit: NEWEST })]);
    cached = { info: JSON.stringify(info), view: { ...view, messages: withEntries(view) }, tail: { messages: withEntries(tail) } };
  }
  const { view, tail } = cached;

  const inWindow = new Set(view.messages.map((m) => m.seq));
  const covered = view.segments.find((s) => s.type === 'summary')?.to_seq ?? 0;
  const messages = [
    ...tail.messages.filter((m) => m.seq <= covered),
    ...view.messages.filter((m) => !m.seq && !m.altered).slice(-NEWEST),
    ...tail.messages.filter((m) => m.seq > covered),
  ];
  const used = `${count(view.used_tokens)} of ${count(info.token_budget)} tokens`;
  return [
    h('p', {}, h('strong', {}, used), view.needs_compaction && tone('warn', ' · needs compaction'), info.status !== 'active' && tone('bad', ` · ${info.status}`)),
    bar(used, [[view.needs_compaction ? 'warn' : 'accent', view.used_tokens / info.token_budget]], info.trigger_ratio),
    h('p', { class: 'faint' }, `${info.message_format} · ${info.policy.strategy} · version ${count(info.version)} · ${count(view.messages.length)} in the window, `,
      `${count(view.omitted_messages)} over budget, ${count(info.last_seq)} in the log`),
    // Reversed here and by the style, so that the list starts scrolled to its end.
    h('ol', { class: 'messages' }, messages.map((m) => describeMessage(m, inWindow.has(m.seq))).reverse()),
  ];
}
