import { request } from './api.js';
import { show, svg, tone } from './dom.js';

const SPAN = 60_000;
// Behind a load balancer each scrape may be another node's. A node's last
// rates count towards the total for this long.
const FRESH = 10_000;
const BUCKET = /^rookery_http_request_duration_seconds_bucket\{method="([^"]*)",route="([^"]*)".*le="([^"]*)"\} (\S+)$/gm;
// These last as long as their client waits, or as a whole history takes to copy.
const LONG_RUNNING = /\/(assignments|stream|fork|export|import)$|^GET .*\/messages$/;
const isWork = (method, route) => /^\/(v1\/contexts|api\/)/.test(route) && !LONG_RUNNING.test(`${method} ${route}`);

const nodes = new Map();
let points = [];

// scrape returns the node's id, and its count of requests by upper bound of duration.
async function scrape() {
  const text = await (await request('metrics')).text();
  const buckets = new Map();
  for (const [, method, route, le, value] of text.matchAll(BUCKET)) {
    const bound = le === '+Inf' ? Infinity : +le;
    buckets.set(bound, (buckets.get(bound) ?? 0) + (isWork(method, route) ? +value : 0));
  }
  return { id: text.match(/^rookery_build_info\{node_id="([^"]*)"/m)[1], buckets };
}

function record({ id, buckets }, at) {
  const last = nodes.get(id);
  const rates = new Map();
  // A count that has fallen belongs to a node that has restarted.
  if (last && buckets.get(Infinity) >= last.buckets.get(Infinity)) {
    for (const [bound, n] of buckets) rates.set(bound, ((n - (last.buckets.get(bound) ?? 0)) * 1000) / (at - last.at));
  }
  nodes.set(id, { at, buckets, rates });

  const total = new Map();
  for (const [other, node] of nodes) {
    if (at - node.at > FRESH) nodes.delete(other);
    else for (const [bound, rate] of node.rates) total.set(bound, (total.get(bound) ?? 0) + rate);
  }
  if (total.size) points.push({ at, rate: total.get(Infinity), p50: quantile(total, 0.5), p99: quantile(total, 0.99) });
}

// quantile interpolates within a bucket, in milliseconds. It is NaN without requests.
function quantile(buckets, q) {
  const rank = q * buckets.get(Infinity);
  let [lower, below] = [0, 0];
  for (const [bound, n] of buckets) {
    if (n >= rank) return 1000 * (lower + ((bound === Infinity ? 0 : bound - lower) * (rank - below)) / (n - below));
    [lower, below] = [bound, n];
  }
  return NaN;
}

function chart(label, now, series) {
  const [left, width, top, height] = [34, 260, 8, 104];
  const highest = Math.max(1, ...points.flatMap((p) => series.map(([name]) => p[name] || 0)));
  const ceiling = [1, 2, 5, 10].map((step) => step * 10 ** Math.floor(Math.log10(highest))).find((value) => value >= highest);
  const x = (at) => (left + width * (1 - (now - at) / SPAN)).toFixed(1);
  const y = (value) => (top + height * (1 - value / ceiling)).toFixed(1);
  const line = (name) => points.map((p, i) => {
    const joined = i > 0 && !Number.isNaN(points[i - 1][name]);
    return Number.isNaN(p[name]) ? '' : `${joined ? 'L' : 'M'}${x(p.at)} ${y(p[name])}h0`;
  }).join('');

  return svg('svg', { viewBox: '0 0 298 131', role: 'img', 'aria-label': label },
    [0, ceiling / 2, ceiling].flatMap((value) => [
      svg('line', { x1: left, x2: left + width, y1: y(value), y2: y(value) }),
      svg('text', { x: left - 4, y: +y(value) + 3, 'text-anchor': 'end' }, `${value}`),
    ]),
    svg('text', { x: left, y: 126 }, '1 min ago'),
    svg('text', { x: left + width, y: 126, 'text-anchor': 'end' }, 'now'),
    series.map(([name, color]) => svg('path', { class: color, d: line(name) })));
}

export async function updateCharts() {
  // A failed scrape leaves a gap, and the alarm says why.
  const scraped = await scrape().catch(() => null);
  const now = performance.now();
  if (scraped) record(scraped, now);
  else points.push({ at: now, rate: NaN, p50: NaN, p99: NaN });
  points = points.filter((p) => now - p.at <= SPAN);

  const figure = (name, digits) => (Number.isNaN(points.at(-1)?.[name] ?? NaN) ? '–' : points.at(-1)[name].toFixed(digits));
  show('rate-now', tone('accent', `${figure('rate', 0)}/s`), tone('faint', ` on ${nodes.size === 1 ? [...nodes.keys()][0] : `${nodes.size} nodes`}`));
  show('latency-now', tone('accent', `p50 ${figure('p50', 1)}`), ' ', tone('warn', `p99 ${figure('p99', 1)}`), tone('faint', ' ms'));
  show('rate', chart('Requests a second', now, [['rate', 'accent']]));
  show('latency', chart('Latency in milliseconds', now, [['p99', 'warn'], ['p50', 'accent']]));
}
