// The runs that this node holds, in memory, while their receipts come. It owns them, the table of their ids, and the
// order in which they are written to the store and let go.

import { NEVER } from '../clock.js';
import type { Ids } from '../links/texts.js';
import type { HasRequests } from '../store/applications/notifications.js';
import { expectsReceipt } from './attempt-state.js';
import { IdTable } from './id-table.js';
import { nameOf, type Run, type RunKey } from './run.js';

export interface CacheLimits {
  /** A run is let go at this age, or sooner when all together pass `octets`. */
  ageMs: number;
  octets: number;
  /**
   * When newly sent runs pass this, lists wait until the oldest have been quiet for `quietMs` and can go. A run whose
   * receipts are still coming would be read back at once and push out the next, and so on without end.
   */
  crowdedOctets: number;
  quietMs: number;
  /** How long a run may lack in the store what the journal has. This is what the SQL views lag by. */
  writeBackMs: number;
  /** With no more runs than this to write, a commit writes them all and needs no journal. */
  writeAtOnce: number;
  /** Finished runs are remembered up to this size, so that a repeated receipt is known for one. */
  finishedOctets: number;
}

export const CACHE_LIMITS: CacheLimits = {
  ageMs: 60_000,
  octets: 300_000_000,
  crowdedOctets: 285_000_000,
  quietMs: 2000,
  writeBackMs: 4000,
  writeAtOnce: 6,
  finishedOctets: 8_000_000,
};

/** The memory that a run takes beside its buffers, and that each of its slots takes in the table of ids. */
const [RUN_OCTETS, ID_OCTETS] = [2000, 16];
/** Bounds how long one commit takes to write runs, and to index their ids. */
const RUNS_PER_COMMIT = 64;
const IDS_PER_RELEASE = { running: 60_000, stopping: 500_000 };
/** Letting go of a run costs as much as indexing this many ids. */
const IDS_PER_RUN = 10;
/** A slot and its run's handle make one value of the table. */
const SLOT_BITS = 10;
const SLOT_MASK = 2 ** SLOT_BITS - 1;
const HANDLES = 2 ** (31 - SLOT_BITS);
/** How many ids `RunCache.warm` reads ahead. */
export const WARMED = 64;

/** What the holder of a run knows about it. */
export interface Custody {
  /** The carrier account under which the run's ids are in the table. Without one, only the store's index has them. */
  account?: object;
  expectsReceipts: boolean;
  /** The store's index has the ids that the run had when it was taken. */
  isIndexed: boolean;
}

export class HeldRun {
  /** The first commit whose receipts the store's copy lacks, and when that was. */
  behind: { commit: number; sinceMs: number } | undefined;
  /** Whether this node may change it. It may not once it is finished, or has been let go. */
  held = true;
  /** The last transaction that changed it, and the last with a change that the journal cannot hold: any but a receipt. */
  changedIn = 0;
  mustWriteIn = 0;
  /** When it was taken or last changed. */
  usedAtMs: number;
  readonly account: object | undefined;
  readonly expectsReceipts: boolean;
  readonly isIndexed: boolean;
  readonly octets: number;

  constructor(
    readonly run: Run,
    readonly handle: number,
    custody: Custody,
    readonly heldAtMs: number,
  ) {
    this.usedAtMs = heldAtMs;
    this.account = custody.account;
    this.expectsReceipts = custody.expectsReceipts;
    this.isIndexed = custody.isIndexed;
    this.octets = RUN_OCTETS + run.octets + (this.account ? run.size * ID_OCTETS : 0);
  }

  /** The messages for which a response or a receipt is expected. It counts no further than `enough`. */
  countOpen(enough?: number): number {
    return this.run.count(
      (state) => state.state === 'sending' || (this.expectsReceipts && expectsReceipt(state)),
      enough,
    );
  }
}

export class RunCache {
  /** What the last `find` found. */
  readonly found = { runs: [] as HeldRun[], slots: [] as number[] };
  /** By campaign, whether it is one of single messages, whose applications may want to be told what happens. */
  readonly hasRequests = new Map<number, HasRequests>();
  /** The commit of this node's oldest record in the journal. */
  journalFrom = NEVER;
  /** The runs whose ids are in the table. Nothing has the handle 0. */
  private readonly byHandle: (HeldRun | undefined)[] = [undefined];
  /** These three each have the oldest run first. */
  private readonly held = new Map<string, HeldRun>();
  private readonly behind = new Set<HeldRun>();
  private readonly finished = new Set<HeldRun>();
  private readonly ids = new IdTable((value) => this.byHandle[value >> SLOT_BITS] !== undefined);
  private readonly warmed = new Int32Array(WARMED);
  private heldOctets = 0;
  /** Of those, the runs that were not read back from the store. */
  private newOctets = 0;
  private finishedOctets = 0;
  private lastHandle = 0;

  constructor(readonly limits: CacheLimits) {}

  get size(): number {
    return this.held.size;
  }

  get isCrowded(): boolean {
    return this.newOctets > this.limits.crowdedOctets;
  }

  /** The oldest first. */
  get heldRuns(): Iterable<HeldRun> {
    return this.held.values();
  }

  add(run: Run, custody: Custody, nowMs: number): HeldRun {
    do this.lastHandle = (this.lastHandle % (HANDLES - 1)) + 1;
    while (this.byHandle[this.lastHandle]);
    const held = new HeldRun(run, this.lastHandle, custody, nowMs);
    this.byHandle[held.handle] = held.account && held;
    this.held.set(nameOf(run), held);
    this.heldOctets += held.octets;
    if (!held.isIndexed) this.newOctets += held.octets;
    return held;
  }

  get(key: RunKey): HeldRun | undefined {
    return this.held.get(nameOf(key));
  }

  /** False when the table cannot take it. */
  addId(hash: number, held: HeldRun, slot: number): boolean {
    return this.ids.add(hash, (held.handle << SLOT_BITS) + slot);
  }

  /** Puts in `found` the account's slots whose ids have this `hashId`, and returns how many. */
  find(account: object, hash: number): number {
    const { ids, found } = this;
    let count = 0;
    for (let i = ids.find(hash) - 1; i >= 0; i--) {
      const held = this.byHandle[ids.found[i] >> SLOT_BITS];
      const slot = ids.found[i] & SLOT_MASK;
      if (held?.account !== account || slot >= held.run.size) continue;
      found.runs[count] = held;
      found.slots[count++] = slot;
    }
    return count;
  }

  /**
   * Reads what the next `WARMED` ids from `first` on will need, only to have it in the CPU's cache. Among millions of
   * ids each read waits for memory, and in a tight loop the CPU waits for several at once.
   */
  warm(given: Ids, first: number, withRuns: boolean): void {
    const { ids, byHandle, warmed } = this;
    const count = Math.min(WARMED, given.length - first);
    for (let i = 0; i < count; i++) warmed[i] = ids.peek(given.numberAt(first + i) | 0);
    if (!withRuns) return;
    for (let i = 0; i < count; i++)
      warmed[i] = ids.find(given.numberAt(first + i) | 0) > 0 ? ids.found[0] : 0;
    for (let i = 0; i < count; i++)
      warmed[i] = byHandle[warmed[i] >> SLOT_BITS]?.run.touch(warmed[i] & SLOT_MASK) ?? 0;
  }

  /** When a run is next due to be written, on the monotonic clock. */
  get dueAtMs(): number {
    const [oldest] = this.behind;
    return (oldest?.behind?.sinceMs ?? NEVER) + this.limits.writeBackMs;
  }

  /**
   * The runs whose stored copies a commit is to bring up to date. `changed` counts the runs that its own receipts have
   * changed, and `all` says that there are so few runs that those are written too, in place of a journal record.
   */
  toWrite(changed: number, nowMs: number): { runs: HeldRun[]; all: boolean } {
    const all = this.behind.size + changed <= this.limits.writeAtOnce;
    const runs: HeldRun[] = [];
    for (const held of this.behind) {
      const due = (held.behind?.sinceMs ?? 0) + this.limits.writeBackMs <= nowMs;
      if (runs.length === RUNS_PER_COMMIT || !(all || due)) break;
      runs.push(held);
    }
    return { runs, all };
  }

  /** The first commit that the journal must keep, once these runs have been written. */
  neededFrom(written: ReadonlySet<HeldRun>): number {
    for (const held of this.behind) if (!written.has(held)) return held.behind?.commit ?? 0;
    return NEVER;
  }

  /**
   * The runs to let go of, because they are too old or take too much memory. Once one is due, those within a tenth of a
   * limit go with it, since ids are indexed far faster in bulk. An engine that is stopping passes `NEVER`.
   */
  toRelease(nowMs: number): HeldRun[] {
    const { ageMs, octets, crowdedOctets, quietMs } = this.limits;
    const runs: HeldRun[] = [];
    let room = nowMs === NEVER ? IDS_PER_RELEASE.stopping : IDS_PER_RELEASE.running;
    let keptOctets = this.heldOctets;
    for (const held of this.held.values()) {
      const share = runs.length === 0 ? 1 : 0.9;
      const isQuiet = nowMs - held.usedAtMs >= quietMs * share;
      const most = this.isCrowded && isQuiet ? crowdedOctets : octets;
      const isDue = nowMs - held.heldAtMs >= ageMs * share || keptOctets > most * share;
      if (room <= 0 || !isDue) break;
      if (held.run.isSending) continue;
      runs.push(held);
      room -= IDS_PER_RUN + (held.isIndexed ? 0 : held.countOpen());
      keptOctets -= held.octets;
    }
    return runs;
  }

  noteJournaled(held: HeldRun, commit: number, nowMs: number): void {
    if (held.behind) return;
    held.behind = { commit, sinceMs: nowMs };
    this.behind.add(held);
    this.journalFrom = Math.min(this.journalFrom, commit);
  }

  noteWritten(held: HeldRun): void {
    held.behind = undefined;
    this.behind.delete(held);
  }

  /** The node holds the run no longer. One that is `finished` cannot change, and so can still be looked at. */
  release(held: HeldRun, finished: boolean): void {
    this.noteWritten(held);
    this.held.delete(nameOf(held.run));
    this.heldOctets -= held.octets;
    if (!held.isIndexed) this.newOctets -= held.octets;
    held.held = false;
    if (finished && held.account && held.expectsReceipts) this.remember(held);
    else this.byHandle[held.handle] = undefined;
    if (!finished && this.held.size === 0) this.ids.shrink();
  }

  /** The node was fenced, and other nodes recover its runs. */
  clear(): void {
    for (const held of this.held.values()) this.release(held, false);
    this.journalFrom = NEVER;
  }

  private remember(held: HeldRun): void {
    this.finished.add(held);
    this.finishedOctets += held.octets;
    for (const oldest of this.finished) {
      if (this.finishedOctets <= this.limits.finishedOctets) return;
      this.finished.delete(oldest);
      this.finishedOctets -= oldest.octets;
      this.byHandle[oldest.handle] = undefined;
    }
  }
}
