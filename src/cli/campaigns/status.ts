// The `status` command: one campaign's counts, or an overview of all.

import type { Standing } from '../../engine/campaigns/standing.js';
import type { Verdict } from '../../engine/campaigns/verdict.js';
import type { Action } from '../../store/campaigns/actions.js';
import type { Store } from '../../store/store.js';
import { type CommonFlags, defineCommand, toggle } from '../flags.js';
import {
  answer,
  describeCost,
  describeHold,
  describeSummary,
  localTime,
  plural,
  say,
  table,
} from '../output.js';
import { adviseRetry } from '../send/advice.js';

const MAX_LISTED = 200;

interface Overview {
  campaigns: (Standing & { brand?: string })[];
  /** There are older campaigns than these. */
  truncated?: true;
  unmatchedReceipts: number;
}

async function readOverview(store: Store): Promise<Overview> {
  const { readStandings } = await import('../../engine/campaigns/standing.js');
  const { listCampaigns } = await import('../../store/campaigns/campaigns.js');
  const { countUnmatched } = await import('../../store/receipts/unmatched.js');
  return store.read(async (sql) => {
    const newest = await listCampaigns(sql, MAX_LISTED + 1);
    const standings = await readStandings(sql, newest.slice(0, MAX_LISTED));
    return {
      campaigns: standings.map((standing, at) => ({ ...standing, brand: newest[at].spec.brand })),
      ...(newest.length > MAX_LISTED && { truncated: true }),
      unmatchedReceipts: await countUnmatched(sql),
    };
  });
}

async function judge(store: Store): Promise<Verdict> {
  const { readVerdict } = await import('../../engine/campaigns/verdict.js');
  const { readRunningNodes } = await import('../../store/nodes.js');
  const nodes = await readRunningNodes(store, 0);
  const routes =
    nodes.length > 0 ? nodes.flatMap(({ routes = [] }) => routes.map(({ name }) => name)) : undefined;
  return (await store.read((sql) => readVerdict(sql, routes))).verdict;
}

/** What engines have noticed about routes, as a field of the answer and as lines. */
async function readRoutes(
  store: Store,
): Promise<{ routeNotices: { route: string; text: string }[]; lines: string[] }> {
  const { readRouteNotices } = await import('../../store/route-notices.js');
  const { faults, habits } = await store.read(readRouteNotices);
  const routeNotices = [
    ...faults.map(({ topic, ...notice }) => ({ ...notice, fault: topic })),
    ...habits.map(({ topic, ...notice }) => ({ ...notice, key: topic })),
  ].map(({ sinceMs, words, ...notice }) => ({ ...notice, since: new Date(sinceMs), text: words }));
  const lines = routeNotices.map(
    ({ route, since, text }) => `Route ${route}, since ${localTime(since)}: ${text}`,
  );
  return { routeNotices, lines };
}

const WAYS_IN = { http: 'over HTTP', cli: 'on the command line', library: 'in a program' };

function describeAction({ action, by, via, reason, at }: Action): string {
  if (via === 'engine') return `Paused itself, ${localTime(new Date(at))}: ${reason}.`;
  const what = action === 'erased' ? 'A recipient was erased' : action[0].toUpperCase() + action.slice(1);
  return `${what} by ${by} ${WAYS_IN[via]}, ${localTime(new Date(at))}.`;
}

function tableOf({ campaigns, truncated }: Overview): string {
  const rows = campaigns.map(({ name, brand, stage, total, counts: c, cost = {} }) => [
    campaigns.some((other) => other.name === name && other.brand !== brand) ? `${brand}/${name}` : name,
    stage,
    total,
    c.queued + c.sending,
    c.accepted,
    c.delivered,
    c.undelivered + c.expired + c.rejected,
    c.unknown,
    c.invalid + c.skipped + c.cancelled,
    describeCost(cost),
  ]);
  const header = [
    'Campaign',
    'Status',
    'Total',
    'To send',
    'Accepted',
    'Delivered',
    'Failed',
    'Unknown',
    'Not sent',
    campaigns.some(({ cost }) => cost) ? 'Cost' : '',
  ];
  if (rows.length === 0) return 'There are no campaigns.';
  const note = `\nOnly the newest ${MAX_LISTED} campaigns are listed. \`status NAME\` shows an older one.`;
  return table([header, ...rows]) + (truncated ? note : '');
}

async function showAll(store: Store, exists: boolean, location: string, flags: CommonFlags): Promise<void> {
  const { withStoreOrEmpty } = await import('../context.js');
  const overview = await readOverview(store);
  const { nameStore, rehearsalLocation } = await import('../../store/open.js');
  // In the wrong folder, "no campaigns" must not read as "nothing is being sent".
  if (exists && overview.campaigns.length === 0) say(`Looked in ${await nameStore(location)}.`);
  const verdict = await judge(store);
  const { routeNotices, lines: noticed } = await readRoutes(store);
  // A notice has the same words, and says since when.
  const troubles = verdict.troubles.filter(
    ({ reason }) => !routeNotices.some(({ route, text }) => reason === `Route ${route}: ${text}`),
  );
  const lines = [tableOf(overview)];
  if (overview.campaigns.length > 0 || verdict.troubles.length > 0)
    lines.push('', `${verdict.headline}.`, ...troubles.map(({ reason }) => `  ${reason}`));
  if (overview.unmatchedReceipts > 0) {
    lines.push(
      `${plural(overview.unmatchedReceipts, 'unmatched receipt')}: \`status --unmatched\` lists the newest.`,
    );
  }
  lines.push(...noticed);
  const rehearsals = await withStoreOrEmpty(rehearsalLocation(location), readOverview);
  const simulated = rehearsals.campaigns;
  if (simulated.length > 0) lines.push('', 'Simulated, with no real message sent:', tableOf(rehearsals));
  answer(flags, { ...overview, verdict, routeNotices, simulated }, lines.join('\n'));
}

async function showUnmatched(store: Store, flags: CommonFlags): Promise<void> {
  const { listUnmatched } = await import('../../store/receipts/unmatched.js');
  const receipts = (await store.read((sql) => listUnmatched(sql, MAX_LISTED))).map(
    ({ receivedAtMs, route, id, stat, error, source, destination }) => ({
      receivedAt: new Date(receivedAtMs).toISOString(),
      route,
      id,
      stat,
      error,
      source,
      destination,
    }),
  );
  const header = ['Received', 'Route', 'Id', 'State', 'Error', 'Source', 'Destination'];
  answer(
    flags,
    receipts,
    receipts.length > 0 ? table([header, ...receipts.map(Object.values)]) : 'Every receipt was matched.',
  );
}

export const status = defineCommand<{ name?: string }>()({
  command: 'status [name]',
  describe: 'Counts by state, and the commonest reasons for failure',
  positionals: { name: 'A campaign; without it, the newest are listed' },
  flags: { unmatched: toggle('List the newest receipts that match no message') },
  examples: [
    ['status', 'All campaigns'],
    ['status spring --json', 'One, for a script'],
  ],
  async run(flags) {
    const { readStoreConfig, withCampaign, withExistingStore } = await import('../context.js');
    const { store: location } = await readStoreConfig(flags);
    if (flags.unmatched) return withExistingStore(location, (store) => showUnmatched(store, flags));
    if (flags.name === undefined)
      return withExistingStore(location, (store, exists) => showAll(store, exists, location, flags));
    const { readStanding } = await import('../../engine/campaigns/standing.js');
    const { countUnmatched } = await import('../../store/receipts/unmatched.js');
    const { readHistory } = await import('../../store/campaigns/actions.js');
    await withCampaign(location, flags.name, async (store, campaign, simulated) => {
      const summary = await readStanding(store, campaign.id);
      const { heldUntil, waitsFor } = summary;
      const unmatchedReceipts = await store.read(countUnmatched);
      const lines = [describeSummary(summary)];
      const advice = adviseRetry(summary);
      if (advice) lines.push(advice);
      if (heldUntil && waitsFor) lines.push(describeHold({ until: new Date(heldUntil), waitsFor }));
      if (unmatchedReceipts > 0)
        lines.push(`The store holds ${plural(unmatchedReceipts, 'unmatched receipt')}.`);
      const { routeNotices, lines: noticed } = await readRoutes(store);
      const history = await store.read((sql) => readHistory(sql, campaign));
      lines.push(...noticed, ...history.map(describeAction));
      answer(
        flags,
        { ...summary, unmatchedReceipts, routeNotices, history, ...(simulated && { simulated }) },
        lines.join('\n'),
      );
    });
  },
});
