// The engine's one transaction, for both directions: responses, receipts, replies and the next intent. It owns what it
// changes in memory, which is undone if it does not commit.

import type { Brand } from '../../config/brands-schema.js';
import type { ReplyPart } from '../../links/link.js';
import type { HeldRun, RunCache } from '../../runs/run-cache.js';
import { RunChanges } from '../../runs/run-changes.js';
import { readCampaigns } from '../../store/campaigns/campaigns.js';
import type { Tally } from '../../store/campaigns/counts.js';
import { pauseBecause } from '../../store/campaigns/history.js';
import { markCommit } from '../../store/nodes.js';
import { nextReceiptRetry, type ReceiptGroup, readDueReceipts } from '../../store/receipts/unmatched.js';
import type { Sql } from '../../store/store.js';
import type { Arrivals } from '../reconciliation/arrivals.js';
import type { Breaker } from '../reconciliation/breaker.js';
import type { OpenRuns } from '../reconciliation/open-runs.js';
import { trackPolls } from '../reconciliation/polling.js';
import { Receipts } from '../reconciliation/receipts.js';
import { Responses } from '../reconciliation/responses.js';
import { addCarrierOptOuts } from '../replies/carrier-opt-outs.js';
import type { Inbox, Sender } from '../replies/inbox.js';
import { FreshOptOuts, type OptOutList } from '../replies/opt-out-list.js';
import type { ActiveRoute } from '../routing/active-route.js';
import { barredFrom } from '../routing/brands.js';
import type { Slice } from './batch.js';
import { Intent } from './intent.js';
import type { Paces } from './paces.js';

/** Kept receipts that get another try in one commit. */
const RECEIPTS_PER_TRY = 4000;

/** What outlives a transaction. */
export interface EngineState {
  openRuns: OpenRuns;
  cache: RunCache;
  breaker: Breaker;
  arrivals: Arrivals;
  activeRoutes: ReadonlyMap<string, ActiveRoute>;
  optOuts: OptOutList;
  inbox: Inbox;
  paces: Paces;
  settings: { brands?: readonly Brand[] };
}

export interface CommitPlan {
  nodeId: number;
  /** Counts this node's commits. */
  commit: number;
  monotonicMs: number;
  slices: readonly Slice[];
  /** Stores single messages, and resolves to those whose intent is to be recorded at once. */
  admit?(sql: Sql, tally: Tally): Promise<Slice[]>;
  /** Runs to let go of. */
  releasing: readonly HeldRun[];
  replies: readonly { active: ActiveRoute; sender: Sender; part: ReplyPart }[];
  triesKeptReceipts: boolean;
  /** Other nodes send from the store too. */
  shared: boolean;
}

export class Transaction {
  readonly changes: RunChanges;
  readonly intent: Intent;
  readonly responses: Responses;
  /** Counting that must wait until the transaction has committed. */
  readonly afterCommit: (() => void)[] = [];
  readonly paused: { name: string; reason: string }[] = [];
  /** The opt-outs that this transaction stores. `state.optOuts` reads them only in the next step. */
  readonly optedOut = new FreshOptOuts();
  /** The route of each STOP whose sender could not be identified. */
  readonly unheeded = new Set<string>();
  /** When kept receipts are next due a try, if that may have changed. */
  nextTryMs: number | undefined;

  constructor(
    private readonly sql: Sql,
    private readonly state: EngineState,
    readonly plan: CommitPlan,
  ) {
    this.changes = new RunChanges(sql, { ...plan, cache: state.cache });
    this.intent = new Intent(this.changes, plan.nodeId, state.activeRoutes, state.paces);
    this.responses = new Responses(this.changes, state.arrivals, this.afterCommit);
  }

  /**
   * Resolves to false, with nothing done, when the node is fenced. The order of the phases is also the order in which
   * every transaction takes its locks: paces, jobs, attempts, opt-outs, campaigns, counts.
   */
  async run(): Promise<boolean> {
    const { sql, state, plan, responses, intent, optedOut } = this;
    const kept = await this.takeWork();
    if (!kept) return false;
    await responses.apply(state.openRuns, plan.triesKeptReceipts);
    // After the responses, which bring the ids.
    const receipts = new Receipts(this.changes, { ...state, ...plan }, this.afterCommit);
    await receipts.apply(kept, responses);
    await trackPolls(sql, state.openRuns.reports);
    await this.receiveReplies();
    const { brands } = state.settings;
    await addCarrierOptOuts(sql, brands, [...responses.optedOut, ...receipts.optedOut], optedOut);
    const admitted = await plan.admit?.(sql, this.changes.consequences.tally);
    if (admitted) intent.taken = [...intent.taken, ...admitted];
    // After the replies, so that a STOP holds for what this very commit would send.
    const has = (phone: number, brand?: string): boolean =>
      state.optOuts.has(phone, brand) || optedOut.has(phone, brand);
    intent.record((lane) => barredFrom(brands, lane, { has }));
    await this.pauseRefusedCampaigns();
    await this.save(receipts.changedKept);
    return true;
  }

  /** In one round trip. Resolves to the kept receipts that are due, or to undefined when the node is fenced. */
  private async takeWork(): Promise<ReceiptGroup[] | undefined> {
    const { sql, plan } = this;
    const isAlive = markCommit(sql, plan.nodeId, plan.commit);
    const [kept] = await Promise.all([
      plan.triesKeptReceipts ? readDueReceipts(sql, plan.nodeId, RECEIPTS_PER_TRY) : [],
      this.intent.take(plan.slices, isAlive),
      isAlive,
    ]);
    return (await isAlive) ? kept : undefined;
  }

  private async receiveReplies(): Promise<void> {
    const { sql, changes, plan } = this;
    if (plan.replies.length === 0) return;
    const arrivals = plan.replies.map(({ active, sender, part }) => ({ route: active.route, sender, part }));
    const received = await this.state.inbox.receive(
      { sql, tally: changes.consequences.tally, fresh: this.optedOut },
      arrivals,
    );
    for (const [at, kind] of received.entries()) {
      const { active } = plan.replies[at];
      if (kind) this.afterCommit.push(() => active.stats.replies++);
      if (kind === 'unheeded') this.unheeded.add(active.route.name);
      if (kind === 'opt-out') this.afterCommit.push(() => active.stats.optOuts++);
    }
  }

  private async pauseRefusedCampaigns(): Promise<void> {
    const { breaker } = this.state;
    const tripped = [...breaker.tripped];
    // First, so that a campaign which this commit's receipts trip again stays tripped.
    this.afterCommit.unshift(() => breaker.reset(tripped.map(([campaignId]) => campaignId)));
    for (const [campaignId, reason] of tripped) {
      const [campaign] = await readCampaigns(this.sql, [campaignId]);
      // The API's messages come from many callers, and one's mistake must not stop the others'.
      if (campaign?.kind !== 'file' || campaign.status !== 'running') continue;
      await pauseBecause(this.sql, campaignId, reason);
      this.paused.push({ name: campaign.name, reason });
    }
  }

  private async save(changedKept: boolean): Promise<void> {
    const { sql, plan } = this;
    [this.nextTryMs] = await Promise.all([
      plan.triesKeptReceipts || changedKept ? nextReceiptRetry(sql, plan.nodeId) : undefined,
      this.changes.save(plan.releasing),
    ]);
  }
}
