const KEY = 'rookery-key';

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function setKey(key) {
  sessionStorage.setItem(KEY, key);
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

// request takes a path without its first slash, so the page works under a proxy's prefix.
export function request(path, query = {}) {
  const headers = hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : {};
  return fetch(`../${path}?${new URLSearchParams(query)}`, { headers, cache: 'no-store', signal: AbortSignal.timeout(6000) });
}

// get reads this node's replica, so the page has something to show without a quorum.
export async function get(path, query) {
  const response = await request(path, { ...query, consistency: 'stale' });
  const body = await response.json().catch(() => ({}));
  if (!response.ok) throw new Refusal(response.status, body.detail ?? body.message ?? `The server answered ${response.status}.`);
  return body;
}
