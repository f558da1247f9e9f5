import { get } from './api.js';
import { fleet } from './fleet.js';
import { bar, count, h, size, table, time, tone } from './dom.js';

const MOST_FILES = 100;
const STAGES = { scheduled: 'faint', canary: 'warn', fleet: 'warn', complete: 'good', aborted: 'bad' };

// Versions never change, so neither does a diff.
let cached = {};

function link(choice, changes, text) {
  return h('a', { href: `#${new URLSearchParams({ ...Object.fromEntries(choice), ...changes })}` }, text);
}

const prose = (text) => h('td', { class: 'prose' }, text ?? '');

async function listRoosts(choice, siteId) {
  const { roosts, next_page_token: more } = await get('api/roosts', { siteId, page_size: 100 });
  if (roosts.length === 0) return h('p', { class: 'faint' }, 'This site has no roosts.');
  const rows = roosts.map((r) => [link(choice, { roost: r.roostId }, r.roostId), prose(r.name), count(r.versionCounter), time(r.updatedAt)]);
  return [table(['Roost', 'Name', 'Versions', 'Updated'], rows), more && h('p', { class: 'faint' }, 'Only the newest 100 are listed.')];
}

async function describeDiff(path, siteId, version) {
  if (!version.parentVersionId) return h('h3', {}, `Version ${version.versionNumber} is the first`);
  const key = `${siteId} ${path} ${version.versionId}`;
  try {
    if (cached.key !== key) cached = { key, diff: await get(`${path}/versions/${version.versionId}/diff`, { siteId, against: version.parentVersionId }) };
  } catch (error) {
    if (error.status !== 410) throw error;
    return h('h3', {}, `The parent of version ${version.versionNumber} has been pruned`);
  }
  const { added, removed, modified, summary } = cached.diff;
  const changes = [
    ...added.map((f) => ['good', `+ ${f.path}`, size(f.size)]),
    ...modified.map((f) => ['warn', `~ ${f.path}`, `${size(f.fromSize)} → ${size(f.toSize)}`]),
    ...removed.map((f) => ['bad', `− ${f.path}`, size(f.size)]),
  ];
  const more = changes.length > MOST_FILES ? `${count(changes.length - MOST_FILES)} more, ` : '';
  return [
    h('h3', {}, `Changes in version ${version.versionNumber}`),
    h('ul', { class: 'files' }, changes.slice(0, MOST_FILES).map(([name, text, sizes]) => h('li', {}, tone(name, text), tone('faint', ` ${sizes}`)))),
    h('p', { class: 'faint' }, `${more}${count(summary.unchanged)} unchanged`),
  ];
}

function describeRollout(rollout) {
  const machines = [...rollout.canaryStatus, ...rollout.fleetStatus];
  const having = (status) => machines.filter((m) => m.status === status);
  const share = (status) => having(status).length / machines.length;
  const done = `${having('succeeded').length} of ${machines.length} machines`;
  const hold = rollout.waitingFor && `waiting for ${rollout.waitingFor}`;
  const note = rollout.abortReason ?? hold ?? (rollout.stage === 'scheduled' ? `for ${time(rollout.scheduledAt)}` : '');
  return h('div', { class: 'rollout' },
    h('p', {}, `Version ${rollout.versionNumber} · `, tone(STAGES[rollout.stage], rollout.stage), tone('faint', ` · ${done}${note && ` · ${note}`}`)),
    bar(done, [['good', share('succeeded')], ['bad', share('failed')], ['warn', share('in_progress')]]),
    having('failed').slice(0, 3).map((m) => h('p', { class: 'bad' }, `${m.machineId}: ${m.error ?? 'failed'}`)));
}

export async function roost(choice) {
  const [siteId, id] = [choice.get('site'), choice.get('roost')];
  if (!siteId) return h('p', { class: 'faint' }, 'Enter a site to see its roosts, versions and rollouts.');
  if (!id) return (await Promise.all([listRoosts(choice, siteId), fleet(siteId)])).flat();

  const path = `api/roosts/${encodeURIComponent(id)}`;
  const [info, { versions }, { rollouts }] = await Promise.all([
    get(path, { siteId }), get(`${path}/versions`, { siteId, page_size: 20 }), get(`${path}/deployments`, { siteId, page_size: 3 }),
  ]);
  if (versions.length === 0) return h('p', { class: 'faint' }, 'This roost has no versions.');
  const chosen = versions.find((v) => `${v.versionNumber}` === choice.get('version')) ?? info.currentVersion ?? versions[0];
  const details = await Promise.all(rollouts.map((r) => get(`${path}/deployments/${r.rolloutId}`, { siteId })));
  const rows = versions.map((v) => [
    [link(choice, { version: v.versionNumber }, `v${v.versionNumber}`), v.versionId === info.currentVersionId && tone('good', ' current')],
    time(v.createdAt), count(v.totalFiles), size(v.totalSize), prose(v.description),
  ]);
  return [
    info.deletedAt && h('p', { class: 'bad' }, `Deleted at ${time(info.deletedAt)}`),
    table(['Version', 'Published', 'Files', 'Size', 'Description'], rows),
    await describeDiff(path, siteId, chosen),
    details.length > 0 && h('h3', {}, 'Rollouts'),
    details.map(describeRollout),
    await fleet(siteId, id),
  ].flat();
}
