// Reads a message of any format well enough to show it: who it is from, and its parts.

const isObject = (value) => value !== null && typeof value === 'object' && !Array.isArray(value);
const asList = (value) => (Array.isArray(value) ? value : [value]).filter((item) => item != null && item !== '');

const SPEAKERS = { human: 'user', request: 'user', ai: 'assistant', model: 'assistant', response: 'assistant', developer: 'system', function: 'tool' };
const RESULT = /result|output$|return$|response$/i;
const CALL = /tool|function|call$|approval/i;
const ASIDE = /reasoning|thinking|compaction/i;
// Gemini and Bedrock name a part's type by its one field, which may follow these.
const NOT_A_TYPE = /^(thought|thought_?signature|(video|part)_?metadata|media_?resolution)$/i;

function readPart(part) {
  if (!isObject(part)) return { kind: 'text', text: String(part) };
  const type = String(part.type ?? part.part_kind ?? Object.keys(part).find((key) => part[key] != null && !NOT_A_TYPE.test(key)) ?? '');
  const text = [part.text, part.part_kind && part.content].find((value) => typeof value === 'string');
  const inner = [part[type], part.function].find(isObject) ?? part;
  const name = inner.name ?? inner.toolName ?? inner.tool_name ?? '';
  const label = `${type} ${typeof name === 'string' ? name : ''}`.trim();
  if (part.thought === true) return { kind: 'aside', label: 'thought', text };
  if (ASIDE.test(type)) return { kind: 'aside', label, text: text ?? JSON.stringify(part) };
  if (CALL.test(type) || RESULT.test(type)) return { kind: RESULT.test(type) ? 'result' : 'call', label, text: JSON.stringify(part) };
  return text === undefined ? { kind: 'aside', label, text: JSON.stringify(part) } : { kind: 'text', text };
}

export function readMessage(message) {
  const isLangChain = message.role === undefined && message.kind === undefined;
  const fields = (isLangChain && [message.kwargs, message.data].find(isObject)) || message;
  const className = Array.isArray(message.id) && String(message.id.at(-1)).replace(/Message(Chunk)?$/, '').toLowerCase();
  const author = String(fields.role ?? message.kind ?? (className || message.type) ?? 'user');
  const speaker = Object.hasOwn(SPEAKERS, author) ? SPEAKERS[author] : author;
  const content = fields.parts ?? fields.content;
  const isItem = !['user', 'assistant', 'system', 'tool'].includes(speaker) && fields.role === undefined;
  let parts = isItem ? [readPart(message)] : [...asList(content), ...asList(fields.tool_calls)].map(readPart);
  if (speaker === 'tool') parts = parts.map((part) => (part.kind === 'text' ? { ...part, kind: 'result', label: 'result' } : part));
  if (parts.length > 0 && parts.every((part) => part.kind === 'result')) return { speaker: 'tool', parts };
  return { speaker: isItem ? 'assistant' : speaker, parts };
}

// withEntries gives each message of an answer with its seq, token_count and inserted_at.
export function withEntries({ messages, entries }) {
  return messages.map((message, i) => {
    const { seq, token_count: tokens, inserted_at: at, altered } = entries?.[i] ?? message;
    return { seq, tokens, at, altered: entries !== undefined && altered === true, ...readMessage(message) };
  });
}
