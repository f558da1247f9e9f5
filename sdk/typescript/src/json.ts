// JSON.parse rounds integers above 2^53, and an object puts keys such as "2" first. Here such an integer is
// a bigint, and an object with either has a hidden toJSON, so that any SDK's JSON.stringify restores it.

/** Stands before the digits of a number or a key while JSON's own functions work. No user's text has it. */
const mark = `${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}:`;
const markedNumber = new RegExp(`"${mark}(-?\\d+)"`, "g");
const mayBeAffected = /\d{16}|"\d+":/;
const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*":?|-?\d[\d.eE+-]*/g;

const rawJSON = (JSON as { rawJSON?: (text: string) => unknown }).rawJSON;

class LargeInteger {
  constructor(readonly value: bigint) {}

  /** Before Node.js 21 there is no way to write it as a number, so it becomes a string. */
  toJSON(): unknown {
    return rawJSON ? rawJSON(String(this.value)) : String(this.value);
  }
}

/** Parses a node's JSON, which has no white space between tokens. */
export function parse<Value>(text: string): Value {
  if (!mayBeAffected.test(text)) {
    return JSON.parse(text);
  }
  const marked = text.replace(stringOrNumber, (token) => {
    if (/^"\d+":$/.test(token)) {
      return `"${mark}${token.slice(1)}`;
    }
    return /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${mark}${token}"` : token;
  });
  return JSON.parse(marked, revive);
}

function revive(_key: string, value: unknown): unknown {
  if (typeof value === "string" && value.startsWith(mark)) {
    return BigInt(value.slice(mark.length));
  }
  if (typeof value !== "object" || value === null) {
    return value;
  }
  const fields = Object.entries(value);
  if (!fields.some(([key, field]) => key.startsWith(mark) || typeof field === "bigint")) {
    return value;
  }
  if (Array.isArray(value)) {
    return withToJSON(value, () => value.map(exact));
  }
  const order = fields.map(([key]) => key.replace(mark, ""));
  const object = Object.fromEntries(fields.map(([key, field]) => [key.replace(mark, ""), field]));
  return withToJSON(object, () => {
    const copy = Object.fromEntries(Object.entries(object).map(([key, field]) => [key, exact(field)]));
    // JSON.stringify passes over a key that the object no longer has.
    return new Proxy(copy, { ownKeys: () => [...new Set([...order, ...Object.keys(copy)])] });
  });
}

function exact(value: unknown): unknown {
  return typeof value === "bigint" ? new LargeInteger(value) : value;
}

function withToJSON(holder: object, toJSON: () => unknown): object {
  return Object.hasOwn(holder, "toJSON") ? holder : Object.defineProperty(holder, "toJSON", { value: toJSON });
}

/** As JSON.stringify, but a bigint is written as a number, and bytes as base64. */
export function stringify(body: unknown): string {
  return JSON.stringify(body, replace).replace(markedNumber, "$1");
}

function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const beforeToJSON = this[key];
  if (typeof beforeToJSON === "bigint") {
    return mark + beforeToJSON;
  }
  if (beforeToJSON instanceof LargeInteger) {
    return mark + beforeToJSON.value;
  }
  if (beforeToJSON instanceof Uint8Array || beforeToJSON instanceof ArrayBuffer) {
    return toBase64(new Uint8Array(beforeToJSON));
  }
  return value;
}

function toBase64(bytes: Uint8Array): string {
  const step = 8192; // a call takes only so many arguments
  let binary = "";
  for (let start = 0; start < bytes.length; start += step) {
    binary += String.fromCharCode(...bytes.subarray(start, start + step));
  }
  return btoa(binary);
}
