// What is on the wire, and what the links have reported of it. It owns the runs that await an answer and the reports
// that await a commit. It changes no result: a transaction does, and the reports stay here until one has committed.

import { explainStatus } from '../../carriers/verdicts.js';
import type { Brand } from '../../config/brands-schema.js';
import { type Answer, type LinkReport, type PartOfRun, UNANSWERED, UNSENT } from '../../links/link.js';
import type { Ids } from '../../links/texts.js';
import type { HeldRun } from '../../runs/run-cache.js';
import { looksLikeReceipt } from '../../smpp/receipt.js';
import { blameOf } from '../../smpp/status.js';
import type { LaneSpec } from '../../store/campaigns/queue.js';
import { campaignOf } from '../../store/message-id.js';
import type { Account } from '../matching/account.js';
import type { ActiveRoute } from '../routing/active-route.js';
import { barredFrom, type OptOuts } from '../routing/brands.js';
import type { Breaker } from './breaker.js';

/** Timed-out parts whose late responses are still honoured. */
const MAX_LATE = 100_000;
/** A run's id times this, plus a PDU's index, is that PDU's key in `timedOut`. */
const MAX_PDUS_IN_RUN = 1e6;
/** Stands for every recipient in `awaitedSince`. */
export const ANYONE = 0;

export interface Reported {
  active: ActiveRoute;
  report: LinkReport;
  /** By the store's clock, and by the monotonic one. */
  atMs: number;
  monotonicMs: number;
  /** `atMs`, but standing still after a small step back of the clock. Receipts are stamped with it. */
  receivedAtMs: number;
}

/** Where a run's messages were queued, and where they can go if their route refuses them. */
export interface RunSource {
  active: ActiveRoute;
  lane: LaneSpec;
  spare(): ActiveRoute | undefined;
  /** For a paced lane. `sentAtMs` is 0 for PDUs that were not written. */
  onAnswer?(pdus: number, sentAtMs: number): void;
}

/** A part of an attempt whose run this node may no longer hold. */
export interface PartAddress {
  messageId: number;
  attempt: number;
  part: number;
  source: RunSource;
}

export interface LateAnswer extends PartAddress {
  answer: Answer;
  /** The ids of the answer's report, which `answer.firstId` points into. */
  ids: Ids;
}

/** A run that a link has been given. It owns which of its PDUs have been answered. */
export class OpenRun {
  unanswered: number;
  readonly answered: Uint8Array;
  readonly campaignId: number;

  constructor(
    readonly held: HeldRun,
    /** Each PDU's slot. A part that left in an earlier attempt has a slot and no PDU. */
    readonly slots: Uint16Array,
    readonly source: RunSource,
  ) {
    this.unanswered = slots.length;
    this.answered = new Uint8Array(slots.length);
    this.campaignId = held.run.campaignId;
  }

  addressOf(index: number): PartAddress {
    const { run } = this.held;
    const slot = this.slots[index];
    return {
      messageId: run.messageId(slot),
      attempt: run.attempt,
      part: run.part(slot),
      source: this.source,
    };
  }

  /** Visits the unanswered PDUs. */
  forEachOpen(visit: (phone: number, index: number) => void): void {
    const { phones } = this.held.run;
    for (let index = 0; this.unanswered > 0 && index < this.slots.length; index++)
      if (!this.answered[index]) visit(phones[this.slots[index]], index);
  }
}

export class OpenRuns {
  /** In the order that they came. */
  reports: Reported[] = [];
  /** Whether the reports hold anything that someone waits for: a receipt, a reply or a failure. */
  pressing = false;
  /** The answers in `reports` that follow their part's timeout. */
  readonly lateAnswers = new Map<Answer, PartAddress | undefined>();
  /** Late answers whose run another node held. They are tried again with the kept receipts. */
  postponed: readonly LateAnswer[] = [];
  private readonly runs = new Map<number, OpenRun>();
  private readonly timedOut = new Map<number, PartAddress>();

  constructor(private readonly breaker: Breaker) {}

  add(id: number, run: OpenRun): void {
    this.runs.set(id, run);
    run.source.active.countIntent(run.unanswered);
  }

  /** The run of an answer in `reports` that is not late. */
  runOf({ run }: Answer): OpenRun {
    return this.runs.get(run) as OpenRun;
  }

  /** `clockOffsetMs` turns the link's times into the store's. */
  absorb(reported: Reported, clockOffsetMs: number): void {
    const { active, report, atMs, monotonicMs } = reported;
    const { stats, account, health } = active;
    const wasOut = health.isOut;
    const deliveries = report.receipts.length + report.replies.length;
    if (report.answers.length + deliveries > 0) this.reports.push(reported);
    this.pressing ||= deliveries > 0;
    stats.partsSubmitted += report.written;
    account.noteIds(report.answers.ids);
    for (const answer of report.answers.list) {
      const { status, index, parts } = answer;
      if (answer.sentAtMs > 0) answer.sentAtMs = Math.floor(answer.sentAtMs + clockOffsetMs);
      const sentAtMs = monotonicMs - Math.max(0, atMs - answer.sentAtMs);
      const run = this.runs.get(answer.run);
      if (status >= 0) {
        stats.countResponses(status, parts);
        stats.responseTime.observe(atMs - answer.sentAtMs, parts);
      }
      if (run?.answered[index] === 0) this.count(run, answer, sentAtMs, monotonicMs);
      else {
        const address = this.timedOut.get(answer.run * MAX_PDUS_IN_RUN + index);
        this.lateAnswers.set(answer, address);
        if (address && status === 0) health.onAccepted(campaignOf(address.messageId), sentAtMs, monotonicMs);
        this.pressing = true;
      }
    }
    active.countReceipts(report.receipts);
    if (report.receipts.length > 0) stats.lastReceiptAtMs = monotonicMs;
    for (const reply of report.replies) if (looksLikeReceipt(reply)) stats.receiptLikeReplies++;
    if (health.isOut && !wasOut) active.link.recall();
  }

  /** The campaigns of which a link may still hold parts. */
  campaignsInFlight(): number[] {
    const open = [...this.runs.values()].filter(({ unanswered }) => unanswered > 0);
    return [...new Set(open.map(({ campaignId }) => campaignId))];
  }

  /** Takes back from the links the unwritten messages to people who have opted out. */
  recallFor(brands: readonly Brand[] | undefined, optOuts: OptOuts): void {
    for (const [id, run] of this.runs) {
      if (run.source.lane.ignoresOptOuts) continue;
      const hasOptedOut = barredFrom(brands, run.source.lane, optOuts);
      const parts: PartOfRun[] = [];
      run.forEachOpen((phone, index) => hasOptedOut(phone) && parts.push({ run: id, index }));
      if (parts.length > 0) run.source.active.link.recall(parts);
    }
  }

  /** By recipient, since when a part on this account has waited for its response. */
  awaitedSince(account: Account): Map<number, number> {
    const since = new Map<number, number>();
    for (const run of this.runs.values()) {
      if (run.source.active.account !== account) continue;
      run.forEachOpen((phone) => {
        for (const key of [ANYONE, phone])
          if (!since.has(key)) since.set(key, run.held.run.origin.createdAtMs);
      });
    }
    return since;
  }

  /** A transaction has stored all that is in `reports`, except for the `postponed` answers. */
  noteCommitted(postponed: readonly LateAnswer[]): void {
    this.reports = [];
    this.pressing = false;
    this.lateAnswers.clear();
    this.postponed = postponed.slice(-MAX_LATE);
    for (const [id, run] of this.runs) if (run.unanswered === 0) this.runs.delete(id);
  }

  /** The first answer to some PDUs. Both times are on the monotonic clock. */
  private count(run: OpenRun, answer: Answer, sentAtMs: number, nowMs: number): void {
    const { campaignId, source } = run;
    const { active } = source;
    const { status, parts } = answer;
    run.answered.fill(1, answer.index, answer.index + parts);
    run.unanswered -= parts;
    source.onAnswer?.(parts, answer.sentAtMs);
    active.countAnswers(parts, status !== UNSENT);
    if (status === 0) {
      active.health.onAccepted(campaignId, sentAtMs, nowMs);
      this.breaker.succeed('response', campaignId);
      return;
    }
    this.pressing = true;
    const { timedOut } = this;
    for (let index = answer.index; index < answer.index + parts; index++) {
      if (status > 0) this.countRefusal(run, { ...answer, index }, sentAtMs, nowMs);
      if (status !== UNANSWERED) continue;
      timedOut.set(answer.run * MAX_PDUS_IN_RUN + index, run.addressOf(index));
      if (timedOut.size > MAX_LATE) timedOut.delete(timedOut.keys().next().value as number);
      active.health.onUnanswered(nowMs - sentAtMs, nowMs);
    }
  }

  private countRefusal(open: OpenRun, { status, index }: Answer, sentAtMs: number, nowMs: number): void {
    const { campaignId, source, held, slots } = open;
    const { health, route } = source.active;
    const { kind, reason } = explainStatus(route, status);
    // Each message counts once, by its first slot, which alone has a state. An `errorCode` shows an earlier refusal.
    const state = held.run.state(slots[index]);
    const isNew = state !== undefined && (held.run.attempt === 1 || state.errorCode === '');
    health.onRefused({ kind, reason, status, campaignId, isNew, sentAtMs }, nowMs);
    // A campaign is paused for what may be its own fault, and only when it has nowhere else to go.
    const mayBeOwn = health.blames(campaignId)
      ? kind === 'permanent' || (kind === 'temporary' && isNew)
      : kind === 'permanent' && blameOf(status) !== 'route';
    if (state && mayBeOwn && !source.spare()) this.breaker.fail('response', campaignId, route.name, reason);
  }
}
