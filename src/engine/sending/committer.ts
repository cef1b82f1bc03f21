// Decides when to commit, and does what may only follow a commit: writing to the wire, and acknowledging. It owns the
// count of commits, and a transaction of which it is not yet known whether it committed.

import { type Clock, NEVER } from '../../clock.js';
import type { HeldRun } from '../../runs/run-cache.js';
import { lastCommit } from '../../store/nodes.js';
import type { Store } from '../../store/store.js';
import type { Log } from '../log.js';
import { OpenRun } from '../reconciliation/open-runs.js';
import type { ActiveRoute } from '../routing/active-route.js';
import { Histogram } from '../routing/stats.js';
import type { Slice } from './batch.js';
import type { Coordinator } from './coordinator.js';
import type { RunToSend } from './intent.js';
import { type CommitPlan, type EngineState, Transaction } from './transaction.js';

/** A response can wait this long for a commit that has more to do. A receipt never waits. */
const RESPONSE_DELAY_MS = 20;

export class Committer {
  readonly commitTime = new Histogram([0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 1000, 5000]);
  /** When kept receipts are next due a try, by the store's clock. */
  private nextTryMs = 0;
  /** The earliest try that was asked for while a transaction ran, which does not know of it. */
  private askedTryMs = NEVER;
  private commits = 0;
  private lastRunId = 0;
  /** The transaction that is under way, or one whose commit reported an error and may have happened all the same. */
  private inDoubt: Transaction | undefined;

  constructor(
    private readonly store: Store,
    private readonly state: EngineState,
    private readonly coordinator: Coordinator,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Has the kept receipts tried at this time or before. */
  tryKeptReceiptsBy(atMs: number): void {
    this.askedTryMs = Math.min(this.askedTryMs, atMs);
  }

  /** How long until there is something to commit other than intent. `nowMs` is the store's time. */
  dueInMs(nowMs: number): number {
    const { openRuns, breaker, cache } = this.state;
    if (openRuns.pressing || breaker.tripped.size > 0) return 0;
    const dueAtMs = Math.min(cache.dueAtMs, (openRuns.reports[0]?.monotonicMs ?? NEVER) + RESPONSE_DELAY_MS);
    return Math.min(dueAtMs - this.clock.monotonic(), Math.min(this.nextTryMs, this.askedTryMs) - nowMs);
  }

  /** Finds out what became of a commit in doubt. Must come before anything else touches the state or the batches. */
  async resolveDoubt(): Promise<void> {
    const transaction = this.inDoubt;
    if (!transaction) return;
    const { nodeId, commit } = transaction.plan;
    const last = await this.store.write((sql) => lastCommit(sql, nodeId), { durable: false });
    this.inDoubt = undefined;
    if (last === commit) this.afterCommit(transaction);
    else transaction.changes.undo();
  }

  /** Resolves to false when the node is fenced, and nothing was committed. */
  async commit(
    nodeId: number,
    slices: readonly Slice[],
    releasing: readonly HeldRun[],
    nowMs: number,
    admit?: CommitPlan['admit'],
  ): Promise<boolean> {
    const { store, state } = this;
    const monotonicMs = this.clock.monotonic();
    const replies = state.openRuns.reports.flatMap(({ active, report }) =>
      report.replies.map((part) => ({ active, part })),
    );
    this.nextTryMs = Math.min(this.nextTryMs, this.askedTryMs);
    this.askedTryMs = NEVER;
    const plan = {
      nodeId,
      monotonicMs,
      slices,
      admit,
      releasing,
      shared: store.shared,
      commit: ++this.commits,
      replies: await state.inbox.withSenders(store, replies),
      triesKeptReceipts: this.nextTryMs <= nowMs,
    };
    const committed = await store.write(async (sql) => {
      // A store may run the work again when it found itself locked.
      this.inDoubt?.changes.undo();
      this.inDoubt = new Transaction(sql, state, plan);
      return (await this.inDoubt.run()) ? this.inDoubt : undefined;
    });
    this.inDoubt = undefined;
    if (!committed) return false;
    const durationMs = this.clock.monotonic() - monotonicMs;
    this.commitTime.observe(durationMs);
    for (const active of state.activeRoutes.values()) active.noteCommit(durationMs);
    this.afterCommit(committed);
    return true;
  }

  private afterCommit(transaction: Transaction): void {
    const { plan, intent, changes, responses, afterCommit, optedOut, paused, unheeded } = transaction;
    const { openRuns, activeRoutes, settings } = this.state;
    const toAcknowledge = new Map<ActiveRoute, number>();
    for (const { active, report } of openRuns.reports) {
      if (report.receipts.length + report.replies.length > 0) toAcknowledge.set(active, report.delivered);
    }
    openRuns.noteCommitted(responses.postponed);
    if (!optedOut.isEmpty) openRuns.recallFor(settings.brands, optedOut);
    for (const run of intent.runs) this.send(run);
    for (const [{ link }, delivered] of toAcknowledge) link.acknowledge(delivered);

    changes.noteCommitted();
    changes.consequences.countFinished((route) => activeRoutes.get(route)?.stats);
    for (const count of afterCommit) count();
    for (const { name, reason } of paused)
      this.log.warn(
        { campaign: name },
        `Paused: ${reason}. \`resume\` goes on, and \`retry\` queues what was refused.`,
      );
    for (const route of unheeded)
      this.log.warn(
        { route },
        'A STOP opted nobody out, as its sender is not certain. `inbox` marks it doubtful.',
      );
    this.coordinator.advance(plan.slices, intent.taken);
    this.nextTryMs = transaction.nextTryMs ?? this.nextTryMs;
  }

  private send({ batch, run, pdus, partCounts, slots }: RunToSend): void {
    const { openRuns, cache, paces } = this.state;
    const { active, lane } = batch;
    const id = ++this.lastRunId;
    const custody = { account: active.account, expectsReceipts: active.route.receipts, isIndexed: false };
    const source = {
      active,
      lane: lane.spec,
      spare: () => this.coordinator.choice.spareFor(lane, active),
      onAnswer: paces.watch(lane, slots.length, run.origin.createdAtMs),
    };
    openRuns.add(id, new OpenRun(cache.add(run, custody, this.clock.monotonic()), slots, source));
    active.link.send({ id, pdus, partCounts, urgent: lane.campaign.kind === 'api' });
  }
}
