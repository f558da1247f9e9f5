// What differs between a message as an SDK has it and as it is stored.

type Fields = Record<string, unknown>;

function isObject(value: unknown): value is Fields {
  return typeof value === "object" && value !== null;
}

/** Takes a message or a list. Of a response of Anthropic's it keeps what a request may have. */
export function toList(messages: unknown): unknown[] {
  return [messages].flat().map((message) => {
    const isResponse = isObject(message) && message.type === "message" && "stop_reason" in message;
    return isResponse ? { role: message.role, content: message.content } : message;
  });
}

/** Decodes the base64 in the blocks of a Converse message, which AWS's SDK would encode a second time. */
export function restoreBytes(message: unknown): void {
  const blocks = isObject(message) && Array.isArray(message.content) ? message.content : [];
  for (const [name, value] of blocks.filter(isObject).flatMap((block) => Object.entries(block))) {
    if (name === "toolResult") {
      restoreBytes(value);
    } else if (name === "guardContent") {
      restoreBytes({ content: [value] });
    } else if (name !== "json" && isObject(value)) {
      decode(value, "redactedContent");
      decode(value.source, "bytes");
    }
  }
}

function decode(holder: unknown, name: string): void {
  if (!isObject(holder) || typeof holder[name] !== "string") {
    return;
  }
  try {
    holder[name] = Uint8Array.from(atob(holder[name]), (character) => character.charCodeAt(0));
  } catch {
    // Another client may have stored any text there.
  }
}
