import { get, request } from './api.js';
import { count, h, show, table, tone } from './dom.js';

// updateHealth needs no key, so trouble shows before one is entered.
export async function updateHealth() {
  let trouble = '';
  try {
    const response = await request('health/ready');
    if (!response.ok) {
      const { reason } = await response.json().catch(() => ({ reason: 'no node is ready' }));
      trouble = `${reason[0].toUpperCase()}${reason.slice(1)}. Writes fail, and what is shown may be out of date.`;
    }
  } catch {
    trouble = 'The node does not answer.';
  }
  show('alarm', trouble);
  document.getElementById('alarm').hidden = !trouble;
  show('health', trouble ? tone('bad', '● Not ready') : tone('good', '● Ready, with a quorum'));
  document.title = trouble ? 'Not ready · Rookery' : 'Rookery';
}

function role(member, leader) {
  if (member.id === leader) return tone('accent', 'leader');
  if (!member.voter) return 'non-voter';
  return leader && member.applied_index !== null ? 'follower' : 'voter';
}

export async function members() {
  const cluster = await get('v1/cluster');
  const newest = Math.max(...cluster.members.map((m) => m.applied_index ?? 0));
  const rows = cluster.members.map((m) => [
    h('strong', {}, m.id),
    role(m, cluster.leader),
    m.applied_index === null ? tone('bad', 'down') : m.ready ? tone('good', 'ready') : tone('warn', 'not ready'),
    m.applied_index === null ? '–' : count(m.applied_index),
    m.applied_index === null ? '–' : count(newest - m.applied_index),
    tone('faint', m.address),
  ]);
  return [
    table(['Node', 'Role', 'State', 'Applied', 'Lag', 'Address'], rows),
    h('p', { class: 'faint' }, `Seen from ${cluster.node_id} in term ${cluster.term}${cluster.leader ? '' : ', without a leader'}. Voters that can still fail: ${cluster.failure_tolerance ?? 'unknown'}.`),
  ];
}
