import { get } from './api.js';
import { count, h, table, time, tone } from './dom.js';

const MOST_ROWS = 100;
// An agent calls at least every 20 seconds, unless it is installing.
const SILENT_MS = 60_000;

const name = (number, id) => (number ? `v${number}` : (id?.slice(0, 12) ?? '–'));

function describe(machine, held) {
  const isSilent = !machine.lastSeenAt || Date.now() - Date.parse(machine.lastSeenAt) > SILENT_MS;
  const isBehind = held.versionId !== held.runningVersionId;
  return {
    needsAttention: isSilent || isBehind || Boolean(held.error),
    cells: [
      machine.machineId,
      held.roostId ?? '–',
      name(held.versionNumber, held.versionId),
      tone(isBehind ? 'warn' : 'good', name(held.runningVersionNumber, held.runningVersionId)),
      tone(isSilent ? 'bad' : '', machine.lastSeenAt ? time(machine.lastSeenAt) : 'unknown'),
      h('td', { class: 'prose bad' }, held.error ?? ''),
    ],
  };
}

// fleet lists a site's machines, or those that have one roost. Those in trouble come first.
export async function fleet(siteId, roostId) {
  const { machines } = await get(`api/sites/${encodeURIComponent(siteId)}/fleet`);
  const rows = machines
    .flatMap((machine) => (machine.roosts.length > 0 ? machine.roosts : [{}])
      .filter((held) => !roostId || held.roostId === roostId)
      .map((held) => describe(machine, held)))
    .sort((a, b) => b.needsAttention - a.needsAttention);
  if (rows.length === 0) return [];
  return [
    h('h3', {}, 'Machines'),
    table(['Machine', 'Roost', 'Assigned', 'Running', 'Last call', 'Error'], rows.slice(0, MOST_ROWS).map((row) => row.cells)),
    rows.length > MOST_ROWS && h('p', { class: 'faint' }, `${count(rows.length - MOST_ROWS)} more`),
  ];
}
