// The part of one transaction that brings receipts to their messages: those that have just come, and those that were
// kept for another try. It owns the receipts until each has settled a part or been kept.
import { explainReceipt, type ReceiptVerdict } from '../../carriers/verdicts.js';
import type { Receipt } from '../../smpp/receipt.js';
import { MAX_SLIP_MS } from '../../store/clock-step.js';
import { campaignOf } from '../../store/message-id.js';
import { readLiveNodeIds } from '../../store/nodes.js';
import { saveDialect } from '../../store/receipts/accounts.js';
import { hastenReceipts, holdReceipts, type ReceiptGroup } from '../../store/receipts/unmatched.js';
import { carrierIdsOf, filterWithRows, Part, type Result } from '../../store/results/results.js';
import type { Account } from '../matching/account.js';
import { addressFit, Fit, hashId, idKey, isCounter, readAs } from '../matching/carrier-ids.js';
import { match } from '../matching/matching.js';
import { findNameless, isExplained, namelessParts, responseIdOf } from '../matching/recipient-match.js';
import { accept, applyReceipt } from '../results/outcome.js';
import type { ResultChanges } from '../results/result-changes.js';
import { type CachedRun, WARMED } from '../results/run-cache.js';
import type { RunChanges } from '../results/run-changes.js';
import type { ActiveRoute } from '../routing/active-route.js';
import type { Breaker } from './breaker.js';
import { Candidates, type Search, searchFor } from './candidates.js';
import type { OpenRuns } from './open-runs.js';
import type { Answered } from './responses.js';

/** How many of the newest groups of kept receipts get another round at once when there is news for them. */
export const GROUPS_TO_HASTEN = 20_000;
/** With more receipts than this for other nodes, the store's index is asked only once those have tried them. */
const FEW_TO_PASS_ON = 100;

/** The response ids that the receipts in hand stand for, and their hashes. */
const ids: string[] = [];
const hashes = new Int32Array(WARMED);

export interface ReceiptContext {
  openRuns: OpenRuns;
  breaker: Breaker;
  activeRoutes: ReadonlyMap<string, ActiveRoute>;
  nodeId: number;
  /** Other nodes send from the store too. */
  shared: boolean;
}

interface Try {
  group: ReceiptGroup;
  /** Missing when no configured route has the group's account. */
  active: ActiveRoute | undefined;
  /** The receipts that have not found their part. */
  left: Receipt[];
  /** The nodes that have tried the group in this round, while others have yet to. */
  seenBy?: number[];
}

export class Receipts {
  /** Whether the time of this node's next try may have changed. */
  changedKept = false;
  private readonly tries: Try[] = [];
  private readonly searches = new Map<Search, Try>();
  private readonly candidates = new Map<Account, Candidates>();
  private toHasten = 0;
  private tellsBreaker: boolean;

  constructor(
    private readonly runs: RunChanges,
    private readonly rows: ResultChanges,
    private readonly context: ReceiptContext,
    private readonly afterCommit: (() => void)[],
  ) {
    this.tellsBreaker = context.breaker.countsReceipts;
  }

  /** Settles the receipts that leave no doubt. Resolves to the messages whose rows are needed for the rest. */
  async prepare(kept: readonly ReceiptGroup[]): Promise<number[]> {
    for (const group of kept) this.begin(group, this.routeOf(group));
    for (const { active, report, receivedAtMs: stampMs } of this.context.openRuns.reports) {
      const { receipts } = report;
      const receivedAtMs = stampMs > this.rows.nowMs + MAX_SLIP_MS ? this.rows.nowMs : stampMs;
      const group = {
        route: active.route.name,
        account: active.login,
        receivedAtMs,
        receipts,
        rounds: 0,
        seenBy: [],
      };
      if (receipts.length > 0) this.begin(group, active);
    }
    const open = this.tries.filter(({ left }) => left.length > 0);
    if (open.length === 0) return [];
    if (this.context.shared) await this.findOtherNodes(open);
    const passOn =
      open.reduce((sum, { left, seenBy }) => sum + (seenBy ? left.length : 0), 0) > FEW_TO_PASS_ON;
    for (const attempt of open) this.search(attempt, passOn);

    const all = [...this.candidates.values()];
    const needed: number[] = [];
    for (const candidates of all) for (const id of await candidates.lookUp()) needed.push(id);
    const withRows = await filterWithRows(this.rows.sql, needed);
    await this.runs.take(needed.filter((id) => !withRows.has(id)));
    return [...withRows, ...all.flatMap((candidates) => candidates.movedToRows())];
  }

  /** `answered` are the parts in rows that this transaction's responses have changed. */
  async apply(answered: readonly Answered[]): Promise<void> {
    for (const part of answered) {
      this.candidates.get(part.active.account)?.note(part);
      // Its receipt may have come long before. Timeouts can be frequent, so they bring back fewer receipts.
      if (part.revived) this.toHasten = GROUPS_TO_HASTEN;
      else if (part.result.partStates[part.part] === Part.unknown) this.toHasten ||= GROUPS_TO_HASTEN / 10;
    }
    for (const candidates of this.candidates.values()) {
      const unmatched = await this.matchById(candidates, answered.length);
      for (const search of await this.matchByRecipient(candidates, unmatched)) {
        this.searches.get(search)?.left.push(search.receipt);
      }
    }
    for (const { account } of this.context.activeRoutes.values())
      if (account.dialect.unsaved) await this.keepDialect(account);
    for (const attempt of this.tries) await this.end(attempt);
    if (this.toHasten > 0) await hastenReceipts(this.rows.sql, this.toHasten);
    this.changedKept ||= this.toHasten > 0;
  }

  private routeOf({ route, account }: ReceiptGroup): ActiveRoute | undefined {
    const all = [...this.context.activeRoutes.values()];
    const own = all.filter((active) => active.account.names.includes(account));
    const fitting =
      own.length > 0 ? own : all.filter((active) => active.account.formerNames.includes(account));
    const isOneAccount = fitting.every((active) => active.account === fitting[0].account);
    // A name from format 1 fits every account. It was not that of a route which has kept its own.
    const renamed = fitting.find((active) => !active.account.names.includes(active.route.name));
    return fitting.find((active) => active.route.name === route) ?? (isOneAccount ? fitting[0] : renamed);
  }

  private begin(group: ReceiptGroup, active: ActiveRoute | undefined): void {
    const { receipts, rounds, receivedAtMs } = group;
    const known = rounds === 0 ? active?.account.dialect.known : undefined;
    const left = active && known ? [] : [...receipts];
    this.tries.push({ group, active, left });
    if (!active || !known) return;
    for (let start = 0; start < receipts.length; start += WARMED) {
      const count = Math.min(WARMED, receipts.length - start);
      for (let i = 0; i < count; i++) {
        const { id } = receipts[start + i];
        ids[i] = known === 'same' ? id : (readAs(known, idKey(id)) ?? '');
        hashes[i] = hashId(ids[i]);
      }
      this.runs.cache.warm(hashes, count, true);
      for (let i = 0; i < count; i++) {
        const receipt = receipts[start + i];
        if (!this.settlePlain(receipt, ids[i], hashes[i], active, receivedAtMs)) left.push(receipt);
      }
    }
  }

  /**
   * What `match` would decide, without asking the store, for nearly every receipt: memory has one part with its id,
   * that part awaits it, and the receipt names the part's recipient.
   */
  private settlePlain(
    receipt: Receipt,
    id: string,
    hash: number,
    active: ActiveRoute,
    atMs: number,
  ): boolean {
    const { cache } = this.runs;
    const { account } = active;
    if (id === '' || cache.find(account, hash) !== 1) return false;
    const run = cache.found.runs[0];
    const slot = cache.found.slots[0];
    const { packed } = run;
    const part = packed.part(slot);
    if (packed.state(slot - part)?.partStates[part] !== Part.accepted || !run.held || !packed.hasRoom(atMs))
      return false;
    if (!packed.hasCarrierId(slot, id) && idKey(packed.carrierId(slot)) !== idKey(id)) return false;
    if (addressFit(receipt, packed.phone(slot)) <= Fit.silent) return false;
    account.dialect.confirm();
    this.settlePacked(run, slot - part, part, receipt, active, atMs);
    return true;
  }

  private async findOtherNodes(open: readonly Try[]): Promise<void> {
    const live = await readLiveNodeIds(this.rows.sql);
    for (const attempt of open) {
      const seenBy = [...attempt.group.seenBy, this.context.nodeId];
      if (!attempt.group.overdue && live.some((id) => !seenBy.includes(id))) attempt.seenBy = seenBy;
    }
  }

  /** Moves a try's receipts to the searches, but for those that are passed on to other nodes at once. */
  private search(attempt: Try, passOn: boolean): void {
    const { group, active, seenBy } = attempt;
    if (!active) return;
    const { cache } = this.runs;
    const { account } = active;
    const { openRuns, shared } = this.context;
    const candidates =
      this.candidates.get(account) ?? new Candidates(account, this.runs, this.rows, openRuns, shared);
    this.candidates.set(account, candidates);
    const mayPassOn = passOn && seenBy !== undefined && group.rounds === 0;
    attempt.left = attempt.left.filter((receipt) => {
      const search = searchFor(receipt, group, active);
      if (mayPassOn && search.readings.every(({ key }) => cache.find(account, hashId(key)) === 0))
        return true;
      candidates.searches.push(search);
      this.searches.set(search, attempt);
      return false;
    });
  }

  /** Resolves to the searches that found no part, or could not choose one. */
  private async matchById(candidates: Candidates, answers: number): Promise<Search[]> {
    const { dialect } = candidates.account;
    const unmatched: Search[] = [];
    let counted = false;
    for (const search of candidates.searches) {
      const { receipt, group, active } = search;
      const found = candidates.find(search) ?? [];
      const { candidate, vote } = match(
        receipt,
        group.receivedAtMs,
        found,
        dialect.known,
        candidates.nameless(search),
      );
      // Any answer in this transaction may have left a part without an id, so all count.
      if (vote?.weak && !counted) dialect.allowFor(answers + (await candidates.countNameless()));
      counted ||= vote?.weak === true;
      if (vote) dialect.vote(idKey(receipt.id), vote);
      if (!candidate) unmatched.push(search);
      else if (candidate.result) this.settleRow(candidate.result, candidate.part, search);
      else if (candidate.open && candidate.run.held) {
        const { run, slot, part } = candidate;
        // Only a row keeps its id in the index once it is settled. Without that, and with no dialect to go by, a
        // repeat of this receipt would be read in another way, as a neighbour's.
        const mustStayFindable = !dialect.known && isCounter(idKey(receipt.id));
        if (!mustStayFindable && run.packed.hasRoom(group.receivedAtMs))
          this.settlePacked(run, slot, part, receipt, active, group.receivedAtMs);
        else {
          this.runs.moveToRow(run, slot);
          this.settleRow(this.rows.get(candidate.messageId) as Result, part, search);
        }
      }
    }
    return unmatched;
  }

  /** Settles parts that have no id by the recipient that a receipt names. Resolves to the searches that are left. */
  private async matchByRecipient(
    candidates: Candidates,
    unmatched: readonly Search[],
  ): Promise<readonly Search[]> {
    const { rows } = this;
    const { known } = candidates.account.dialect;
    const paired = unmatched.flatMap((search) => {
      const { receipt, group } = search;
      const result = findNameless(receipt, group.receivedAtMs, candidates.namelessRows(search), rows.nowMs);
      return result ? { search, result } : [];
    });
    if (paired.length === 0) return unmatched;
    const histories = await candidates.histories(paired.map(({ search }) => search));
    const claims = new Map<Result, Search[]>();
    paired.forEach(({ search, result }, i) => {
      const history = histories[i].filter(({ phone }) => Number(phone) === result.phone);
      if (isExplained(search.receipt, history, candidates.allNames, known)) return;
      if (!claims.get(result)?.push(search)) claims.set(result, [search]);
    });
    const settled = new Set<Search>();
    for (const [result, searches] of claims) {
      // Receipts with more ids than it has parts without one cannot all be its own.
      if (new Set(searches.map(({ receipt }) => idKey(receipt.id))).size > namelessParts(result).length)
        continue;
      for (const search of searches) {
        const id = responseIdOf(search.receipt, known);
        const given = id === '' ? -1 : carrierIdsOf(result).map(idKey).indexOf(idKey(id));
        const [part = -1] = given < 0 ? namelessParts(result) : [given];
        if (result.partStates[part] === Part.unknown)
          rows.bill.add(campaignOf(result.id), search.active.route, result.parts / result.partStates.length);
        if (part >= 0 && given < 0) accept(result, part, id, search.active.route, rows.nowMs);
        if (part >= 0) this.settleRow(result, part, search);
        settled.add(search);
      }
      result.byRecipient = true;
      rows.change(result);
      rows.index(result);
    }
    return unmatched.filter((search) => !settled.has(search));
  }

  private settlePacked(
    run: CachedRun,
    slot: number,
    part: number,
    receipt: Receipt,
    active: ActiveRoute,
    atMs: number,
  ): void {
    const verdict = explainReceipt(active.route, receipt);
    if (this.runs.settle(run, slot, part, verdict, receipt.error, active.route, atMs))
      this.tellBreaker(active, run.packed.firstId, verdict);
  }

  private settleRow(result: Result, part: number, { receipt, group, active }: Search): void {
    const verdict = explainReceipt(active.route, receipt);
    if (!applyReceipt(result, part, verdict, receipt.error, active.route, group.receivedAtMs)) return;
    this.rows.change(result);
    this.tellBreaker(active, result.id, verdict);
  }

  private tellBreaker(
    { route }: ActiveRoute,
    messageId: number,
    { accountWide, reason }: ReceiptVerdict,
  ): void {
    this.tellsBreaker ||= accountWide;
    if (!this.tellsBreaker) return;
    const { breaker } = this.context;
    const campaignId = campaignOf(messageId);
    this.afterCommit.push(() =>
      accountWide
        ? breaker.fail('receipt', campaignId, route.name, reason)
        : breaker.succeed('receipt', campaignId),
    );
  }

  private async keepDialect({ dialect, name }: Account): Promise<void> {
    if (!dialect.known) return;
    await saveDialect(this.rows.sql, name, dialect.known);
    this.afterCommit.push(() => dialect.noteSaved());
    this.toHasten = GROUPS_TO_HASTEN;
  }

  private async end({ group, active, left, seenBy }: Try): Promise<void> {
    if (left.length === 0 && group.rowId === undefined) return;
    await holdReceipts(this.rows.sql, group, left, seenBy);
    this.changedKept = true;
    if (!active) return;
    const { stats } = active;
    this.afterCommit.push(() => {
      if (group.rounds > 0) stats.matchedLate += group.receipts.length - left.length;
      else if (!seenBy) stats.unmatched += left.length;
    });
  }
}
