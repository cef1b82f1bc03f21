// What is on the wire, and what the links have reported of it. It owns the runs that await an answer and the reports
// that await a commit. It changes no result: a transaction does, and the reports stay here until one has committed.
import { explainStatus } from '../../carriers/verdicts.js';
import { type Answer, type LinkReport, UNANSWERED, UNSENT } from '../../links/link.js';
import { looksLikeReceipt } from '../../smpp/receipt.js';
import { blameOf } from '../../smpp/status.js';
import { campaignOf } from '../../store/message-id.js';
import type { Account } from '../matching/account.js';
import type { ActiveRoute } from '../routing/active-route.js';
import type { Breaker } from './breaker.js';
import { ListedParts, type RecordedRun, type RunSource } from './recorded-run.js';

/** Timed-out parts whose late responses are still honoured. */
const MAX_LATE = 100_000;
const MAX_PDUS_IN_RUN = 1e6;

export interface Reported {
  active: ActiveRoute;
  report: LinkReport;
  /** By the store's clock, and by the monotonic one. */
  atMs: number;
  monotonicMs: number;
  /** `atMs` as the `ReceiptClock` stamps it. */
  receivedAtMs: number;
}

export interface PartAddress {
  nodeId: number;
  messageId: number;
  part: number;
  source: RunSource;
}

function waitedMs({ sentAtMs }: Answer, { atMs }: Reported): number {
  return Math.max(0, atMs - sentAtMs);
}

export class OpenRuns {
  /** In the order that they came. */
  reports: Reported[] = [];
  /** Whether the reports hold anything that someone waits for: a receipt, a reply or a failure. */
  pressing = false;
  /** The answers in `reports` that follow their part's timeout. */
  readonly lateAnswers = new Map<Answer, PartAddress | undefined>();
  private readonly runs = new Map<number, RecordedRun>();
  private readonly timedOut = new Map<number, PartAddress>();

  constructor(private readonly breaker: Breaker) {}

  add(id: number, run: RecordedRun): void {
    this.runs.set(id, run);
    run.active.countIntent(run.unanswered);
  }

  /** The run of an answer in `reports` that is not late. */
  runOf({ run }: Answer): RecordedRun {
    return this.runs.get(run) as RecordedRun;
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
    let run: RecordedRun | undefined;
    let runId = Number.NaN;
    for (const answer of report.answers) {
      const { status, index } = answer;
      if (answer.sentAtMs > 0) answer.sentAtMs = Math.floor(answer.sentAtMs + clockOffsetMs);
      if (answer.run !== runId) run = this.runs.get(answer.run);
      runId = answer.run;
      if (status >= 0) {
        stats.countResponse(status);
        stats.responseTime.observe(atMs - answer.sentAtMs);
      }
      account.noteId(answer.carrierId);
      if (run?.noteAnswer(index)) this.count(run, answer, reported);
      else {
        const address = this.timedOut.get(runId * MAX_PDUS_IN_RUN + index);
        this.lateAnswers.set(answer, address);
        if (address && status === 0)
          health.onAccepted(
            campaignOf(address.messageId),
            monotonicMs - waitedMs(answer, reported),
            monotonicMs,
          );
        this.pressing = true;
      }
    }
    for (const receipt of report.receipts) active.countReceipt(receipt);
    if (report.receipts.length > 0) stats.lastReceiptAtMs = monotonicMs;
    for (const reply of report.replies) if (looksLikeReceipt(reply)) stats.receiptLikeReplies++;
    if (health.isOut && !wasOut) active.link.recall();
  }

  /** The campaigns of which a link may still hold parts. */
  campaignsInFlight(): number[] {
    const open = [...this.runs.values()].filter(({ unanswered }) => unanswered > 0);
    return [...new Set(open.map(({ campaignId }) => campaignId))];
  }

  /** By recipient, since when a part on this account has waited for its response. */
  awaitedSince(account: Account): Map<number, number> {
    const since = new Map<number, number>();
    for (const run of this.runs.values()) if (run.active.account === account) run.noteAwaited(since);
    return since;
  }

  /** A transaction has stored the reports. */
  noteCommitted(): void {
    this.reports = [];
    this.pressing = false;
    this.lateAnswers.clear();
    for (const [id, run] of this.runs) if (run.unanswered === 0) this.runs.delete(id);
  }

  private count(run: RecordedRun, answer: Answer, reported: Reported): void {
    const { monotonicMs } = reported;
    const { active, campaignId, contents } = run;
    const { status, index } = answer;
    active.countAnswer(status !== UNSENT);
    if (status === 0) {
      active.health.onAccepted(campaignId, monotonicMs - waitedMs(answer, reported), monotonicMs);
      this.breaker.succeed('response', campaignId);
      return;
    }
    this.pressing = true;
    const part = contents.part(index);
    if (status === UNANSWERED) {
      const { timedOut } = this;
      timedOut.set(answer.run * MAX_PDUS_IN_RUN + index, {
        nodeId: run.nodeId,
        messageId: contents.messageId(index),
        part,
        source: run.source,
      });
      if (timedOut.size > MAX_LATE) timedOut.delete(timedOut.keys().next().value as number);
      active.health.onUnanswered(waitedMs(answer, reported), monotonicMs);
    } else if (status > 0) this.countRefusal(run, answer, reported);
  }

  private countRefusal(run: RecordedRun, answer: Answer, reported: Reported): void {
    const { status, index } = answer;
    const { monotonicMs } = reported;
    const { active, campaignId, contents, source } = run;
    const { health, route } = active;
    const { kind, reason } = explainStatus(route, status);
    const begins = contents.part(index) === 0;
    const isNew = begins && !(contents instanceof ListedParts && contents.wasRefused(index));
    const sentAtMs = monotonicMs - waitedMs(answer, reported);
    health.onRefused({ kind, reason, status, campaignId, isNew, sentAtMs }, monotonicMs);
    // A campaign is paused for what may be its own fault, and only when it has nowhere else to go.
    const mayBeOwn = health.blames(campaignId)
      ? kind === 'permanent' || (kind === 'temporary' && isNew)
      : kind === 'permanent' && blameOf(status) !== 'route';
    if (begins && mayBeOwn && !source.spare()) this.breaker.fail('response', campaignId, route.name, reason);
  }
}
