// What one transaction does to results: it adds runs, and changes in place those that this node holds. It owns a list of
// the changes, from which come the counts and the journal record, and by which it undoes all if the transaction fails.

import assert from 'node:assert';
import { NEVER } from '../clock.js';
import { hashId, type Ids } from '../links/texts.js';
import { isFinal } from '../store/campaigns/counts.js';
import type { Sql } from '../store/store.js';
import { type AttemptState, expectsReceipt, Part, stateWith } from './attempt-state.js';
import { Attempts } from './attempts.js';
import { Consequences } from './consequences.js';
import { JournalRecord, trimJournal } from './journal.js';
import { type Ending, ended, hasLeft } from './outcome.js';
import { Attempt, type Run } from './run.js';
import { CACHE_LIMITS, type Custody, type HeldRun, RunCache, WARMED } from './run-cache.js';
import { type NewRun, NOWHERE, RunWriter } from './run-writer.js';
import { addRun, holdRun, readPhones, releaseRun, saveRun } from './stored-runs.js';

/** The node whose transaction it is. */
export interface Holder {
  cache: RunCache;
  nodeId: number;
  /** Counts the node's commits. */
  commit: number;
  monotonicMs: number;
}

let lastTransaction = 0;

export class RunChanges {
  readonly nowMs: number;
  readonly attempts: Attempts;
  readonly consequences: Consequences;
  /** For attempts without PDUs. */
  readonly writer: RunWriter;
  /** These three have an entry for each change, in order. */
  private readonly runs: HeldRun[] = [];
  private readonly slots: number[] = [];
  private readonly before: AttemptState[] = [];
  /** By change, what else `undo` needs for the few that cover several messages, or a message that was already done. */
  private readonly extents = new Map<number, { messages: number; doneBeforeMs: number }>();
  /** It gets every receipt. An entry for a run that this commit writes anyway does no harm. */
  private readonly journal = new JournalRecord();
  /** Each run that has changed, once. */
  private readonly changed: HeldRun[] = [];
  private readonly taken: HeldRun[] = [];
  /** By message, the runs of attempts that were `isLast` when the transaction began, and are so no longer. */
  private readonly noLongerLast = new Map<number, Run>();
  /** For each id that a receipt gave a part, what takes it away again. */
  private readonly inferredIds: (() => void)[] = [];
  private readonly serial = ++lastTransaction;
  private afterCommit = (): void => {};

  /** Without a `holder` it can only add runs, as any process may. */
  constructor(
    readonly sql: Sql,
    private readonly holder: Holder = {
      cache: new RunCache(CACHE_LIMITS),
      nodeId: 0,
      commit: 0,
      monotonicMs: 0,
    },
  ) {
    this.nowMs = sql.nowMs;
    this.attempts = new Attempts(sql, undefined, (key) => holder.cache.get(key)?.run);
    this.consequences = new Consequences(sql, holder.cache.hasRequests);
    this.writer = new RunWriter(this.nowMs);
  }

  get cache(): RunCache {
    return this.holder.cache;
  }

  /** Ends a queued message without sending it. `previous` is its newest attempt. Returns whether it was queued. */
  end(messageId: number, previous: Attempt | undefined, ending: Ending): boolean {
    if (previous && previous.state.state !== 'queued') return false;
    this.writer.add(previous?.run.origin ?? NOWHERE, messageId, ended(previous, ending), previous);
    return true;
  }

  /** Adds a run to the store. One that has a node is held by it. */
  add({ run, spans }: NewRun): void {
    addRun(this.sql, run);
    if (run.origin.nodeId !== null) holdRun(this.sql, run, run.origin.nodeId);
    for (const { slot, messages, before, state } of spans) {
      this.consequences.note(run, slot, messages, before, state, isFinal(state.state) ? this.nowMs : 0);
      if (state.continues) this.consequences.indexIds(new Attempt(run, slot));
    }
  }

  /** Locks and reads the attempts at messages that a receipt or a late response may be for, with their recipients. */
  async load(messageIds: readonly number[]): Promise<void> {
    const { sql, attempts } = this;
    await attempts.lock(messageIds);
    await readPhones(sql, new Set(messageIds.flatMap((id) => attempts.of(id).map(({ run }) => run))));
  }

  /** This node's hold on the run, which it takes if no node has one. Undefined when another node holds the run. */
  hold(run: Run, account?: object): HeldRun | undefined {
    const held = this.cache.get(run);
    if (held || !this.attempts.isFree(run)) return held;
    assert(run.phones.length > 0, 'A run is loaded before it is held');
    holdRun(this.sql, run, this.holder.nodeId);
    return this.takeOver(run, { account, expectsReceipts: true, isIndexed: true });
  }

  /** Brings a run into memory. The receipts for the rest of it, which tend to follow, then find their parts there. */
  takeOver(run: Run, custody: Custody): HeldRun {
    const held = this.cache.add(run, custody, this.holder.monotonicMs);
    this.taken.push(held);
    for (let slot = 0; custody.account && slot < run.size; slot++) {
      const partStates = run.state(slot)?.partStates ?? '';
      for (let part = 0; part < partStates.length; part++) {
        const id = partStates[part] === Part.accepted ? run.carrierId(slot + part) : '';
        if (id) this.cache.addId(hashId(id), held, slot + part);
      }
    }
    return held;
  }

  /**
   * Gives `parts` slots from `first` on the ids from `firstId` on, and makes them findable. Their messages have `pdus`
   * parts each. Call `change` as well.
   */
  setIds(held: HeldRun, first: number, parts: number, pdus: number, ids: Ids, firstId: number): void {
    const { run, account, isIndexed, expectsReceipts } = held;
    const { cache } = this;
    for (let i = 0, part = run.part(first); i < parts; i++, part = (part + 1) % pdus) {
      const [slot, index] = [first + i - part, firstId + i];
      run.copyCarrierId(slot, part, pdus, ids, index);
      if (!expectsReceipts) continue;
      if (index % WARMED === 0) cache.warm(ids, index, false);
      // A message whose parts share an id is found by the first.
      const isInTable =
        ids.startOf(index + 1) > ids.startOf(index) &&
        account !== undefined &&
        ((part > 0 && run.hasCarrierId(slot, ids, index)) ||
          cache.addId(ids.numberAt(index) | 0, held, slot + part));
      if (!isInTable || isIndexed) this.consequences.index(new Attempt(run, slot));
    }
  }

  /** Gives a nameless part the id of its receipt. `undo` removes it, since the next try may match the receipt otherwise. */
  inferId({ run }: HeldRun, slot: number, part: number, pdus: number, id: string): void {
    run.setCarrierId(slot, part, pdus, id);
    this.inferredIds.push(() => run.setCarrierId(slot, part, pdus, ''));
    this.consequences.index(new Attempt(run, slot));
  }

  /**
   * Whether no other transaction can add an attempt after this one meanwhile: it was `isLast` when this transaction
   * began, or its message was read under the lock of `Attempts`.
   */
  private mayChange({ run }: HeldRun, slot: number): boolean {
    if (run.state(slot)?.isLast) return true;
    const id = run.messageId(slot);
    return this.noLongerLast.get(id) === run || this.attempts.isLockedFor(id);
  }

  /** Whether the attempt is known to have no successor. */
  isNewest(held: HeldRun, slot: number): boolean {
    const { run } = held;
    return (
      run.state(slot)?.isLast || (this.mayChange(held, slot) && this.newestRun(run.messageId(slot)) === run)
    );
  }

  /**
   * Takes the attempt at `slot` to another state, and returns whether it is its message's newest. A receipt's change
   * goes to the journal, and any other has the run written by this commit. A response may change several `messages`
   * that `Run.countAlike` has found.
   */
  change(
    held: HeldRun,
    slot: number,
    next: AttemptState,
    atMs: number,
    by: 'receipt' | 'other',
    messages = 1,
  ): boolean {
    const { run } = held;
    const from = run.state(slot) as AttemptState;
    if (!held.held) assert.fail('Only its holder changes a run');
    if (!from.isLast)
      assert(this.mayChange(held, slot), 'An attempt that may have a successor is changed under the lock');
    if (messages > 1)
      assert(from.isLast && next.isLast && by === 'other', 'Only responses that accept come in bulk');
    const isNewest = from.isLast || this.newestRun(run.messageId(slot)) === run;
    const to = isNewest ? next : stateWith(next, { superseded: true });
    const doneBeforeMs = from.isLast ? 0 : run.doneAtMs(slot);
    const doneAtMs = to.state === from.state ? doneBeforeMs : isFinal(to.state) ? atMs : 0;
    if (held.changedIn !== this.serial) {
      this.changed.push(held);
      held.changedIn = this.serial;
      held.usedAtMs = this.holder.monotonicMs;
    }
    if (messages > 1 || doneBeforeMs > 0) this.extents.set(this.runs.length, { messages, doneBeforeMs });
    this.runs.push(held);
    this.slots.push(slot);
    this.before.push(from);
    if (by === 'receipt') {
      if (to.rank <= from.rank) assert.fail('The journal tells a later state by its rank');
      this.journal.add(run.messageId(slot), run.attempt, to, doneAtMs);
    } else {
      assert(to.rank >= from.rank || !hasLeft(to), 'The journal must not take an attempt back');
      held.mustWriteIn = this.serial;
    }
    if (from.isLast && !to.isLast) this.noLongerLast.set(run.messageId(slot), run);
    run.setState(slot, to, doneAtMs);
    run.repeat(slot, to.partStates.length, messages);
    this.consequences.ledger.move(run, slot, messages, to.partStates.length, from.state, to.state, atMs);
    if (isNewest) this.consequences.note(run, slot, messages, from, to, doneAtMs);
    return isNewest;
  }

  /** Writes all that it has done and what follows from that, and lets go of `releasing`. */
  async save(releasing: readonly HeldRun[] = []): Promise<void> {
    for (const added of this.writer.finish()) this.add(added);
    this.saveHeldRuns(releasing);
    await this.consequences.save();
  }

  noteCommitted(): void {
    this.afterCommit();
  }

  /** The transaction has failed. The ids and times of responses stay, since the next one brings the same responses. */
  undo(): void {
    const { runs, slots, before, extents } = this;
    for (let i = runs.length - 1; i >= 0; i--) {
      const { messages = 1, doneBeforeMs = 0 } = extents.get(i) ?? {};
      runs[i].run.setState(slots[i], before[i], doneBeforeMs);
      runs[i].run.repeat(slots[i], before[i].partStates.length, messages);
    }
    for (const forget of this.inferredIds) forget();
    for (const held of this.taken.splice(0)) this.cache.release(held, false);
  }

  private newestRun(messageId: number): Run | undefined {
    return this.noLongerLast.get(messageId) ?? this.attempts.newest(messageId)?.run;
  }

  /** Writes the runs that are due, and journals the receipts of the others. */
  private saveHeldRuns(releasing: readonly HeldRun[]): void {
    const { sql, changed, serial } = this;
    const { cache, nodeId, commit, monotonicMs } = this.holder;
    const mustWrite = changed.filter(({ mustWriteIn }) => mustWriteIn === serial);
    const due = cache.toWrite(changed.length - mustWrite.length, monotonicMs);
    const leaving = new Set(releasing);
    const written = new Set([...mustWrite, ...due.runs, ...(due.all ? changed : [])]);
    for (const held of leaving) if (held.behind || held.changedIn === serial) written.add(held);
    for (const held of written) saveRun(sql, held.run, held.mustWriteIn === serial);
    const finished = new Set([...written].filter((held) => held.countOpen(1) === 0));
    for (const held of finished) leaving.add(held);
    for (const held of leaving) {
      if (held.expectsReceipts && !held.isIndexed && !finished.has(held)) this.indexOpen(held.run);
      releaseRun(sql, held.run);
    }

    const journaled = changed.filter((held) => !written.has(held));
    if (journaled.length > 0) this.journal.append(sql, nodeId, commit);
    const neededFrom = Math.min(cache.neededFrom(written), journaled.length > 0 ? commit : NEVER);
    const trims = neededFrom > cache.journalFrom;
    if (trims) trimJournal(sql, nodeId, Math.min(neededFrom, commit));
    this.afterCommit = () => {
      if (trims) cache.journalFrom = neededFrom;
      for (const held of written) cache.noteWritten(held);
      for (const held of journaled) cache.noteJournaled(held, commit, monotonicMs);
      for (const held of leaving) cache.release(held, finished.has(held));
    };
  }

  private indexOpen(run: Run): void {
    for (let slot = 0; slot < run.size; slot++) {
      const state = run.state(slot);
      if (state && expectsReceipt(state)) this.consequences.indexIds(new Attempt(run, slot));
    }
  }
}
