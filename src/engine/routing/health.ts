// Whether a route is fit to be given messages. It owns the route's runs of failures and the times of its probes. It is
// told what the carrier answered and when, on the monotonic clock, and does nothing itself.
import type { StatusVerdict } from '../../carriers/verdicts.js';
import { blameOf } from '../../smpp/status.js';

/** With `refusing-campaign` the route is still in for the other campaigns. */
export const FAULTS = ['silent', 'refusing', 'throttling', 'refusing-campaign'] as const;
export type Fault = (typeof FAULTS)[number];

export interface Sickness {
  readonly fault: Fault;
  readonly reason: string;
}

export interface RefusedPart extends StatusVerdict {
  status: number;
  campaignId: number;
  /** It begins a message that was never refused before. The same few, refused again and again, say little. */
  isNew: boolean;
  /** An answer tells how the route was when the part was sent, which may be long before it comes. */
  sentAtMs: number;
}

/** New messages refused in a row: to doubt that the fault is theirs, and to be sure at once. */
export const REFUSALS = { toDoubt: 5, toTakeOut: 50 };
/** Fewer are enough when nothing has been accepted for this long, which no limit by the second explains. */
const LASTING = { ms: 3000, messages: 10, throttles: 4 };
/** Parts that timed out, or windows that were lost with their connection. */
const SILENCES = 3;
/** The wait doubles with each probe. One of a silent route costs a message; one of a throttling route, nothing. */
const PROBE_MS = {
  silent: { first: 5000, longest: 80_000 },
  refusing: { first: 2000, longest: 60_000 },
  throttling: { first: 1000, longest: 5000 },
  'refusing-campaign': { first: 2000, longest: 60_000 },
} satisfies Record<Fault, object>;
/** With nothing to probe it with, what is known of a route goes out of date. */
const FORGET_MS = 10 * 60_000;

/** Failures with no acceptance between them. */
class Streak {
  messages = 0;
  throttles = 0;
  sickness: Sickness | undefined;
  lastAtMs: number;
  /** Of a campaign's: it has gone on while the route accepted another campaign's messages. */
  isOwnFault = false;
  outSinceMs = Number.POSITIVE_INFINITY;
  /** When the first of its refused parts was sent. */
  refusesFromMs = Number.POSITIVE_INFINITY;
  probeAtMs = 0;
  private waitMs = 0;

  constructor(readonly sinceMs: number) {
    this.lastAtMs = sinceMs;
  }

  takeOut(sickness: Sickness, nowMs: number): void {
    if (this.sickness?.fault === sickness.fault) return;
    if (!this.sickness) {
      this.outSinceMs = nowMs;
      this.waitMs = PROBE_MS[sickness.fault].first;
      this.probeAtMs = nowMs + this.waitMs;
    }
    this.sickness = sickness;
  }

  noteProbe(nowMs: number): void {
    if (!this.sickness || nowMs < this.probeAtMs) return;
    this.waitMs = Math.min(2 * this.waitMs, PROBE_MS[this.sickness.fault].longest);
    this.probeAtMs = nowMs + this.waitMs;
  }
}

export class Health {
  private route: Streak | undefined;
  /** The same by campaign: a barred sender or a dead template looks, to its campaign, like a sick route. */
  private readonly campaigns = new Map<number, Streak>();
  private acceptedAtMs = Number.NEGATIVE_INFINITY;
  /** When the newest accepted part was sent, and when the one was that last ended the route's streak. */
  private workedAtMs = Number.NEGATIVE_INFINITY;
  private recoveredAtMs = Number.NEGATIVE_INFINITY;
  /** When the last new messages that it refused were sent, the oldest first. */
  private readonly refusedLately: number[] = [];
  private refusedAtMs = Number.NEGATIVE_INFINITY;
  private silences = 0;
  private silenceAtMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly responseTimeoutMs: number) {}

  /** Nothing but probes may be sent. */
  get isOut(): boolean {
    return this.route?.sickness !== undefined;
  }

  get hasFailures(): boolean {
    return this.route !== undefined || this.campaigns.size > 0;
  }

  /** What to tell the operator. */
  get sickness(): Sickness | undefined {
    if (this.route?.sickness) return this.route.sickness;
    for (const { sickness, isOwnFault, outSinceMs } of this.campaigns.values()) {
      if (sickness && isOwnFault) return { ...sickness, fault: 'refusing-campaign' };
      if (sickness && this.workedAtMs <= outSinceMs) return sickness;
    }
    return undefined;
  }

  /** It has refused so much in a row that a refusal says little about the message. */
  get isInDoubt(): boolean {
    return this.isOut || (this.route?.messages ?? 0) >= REFUSALS.toDoubt;
  }

  /** The campaign had better take another route, if it has one. */
  refuses(campaignId: number): boolean {
    return this.campaigns.get(campaignId)?.sickness !== undefined;
  }

  /** It refuses this campaign, though it accepts another's messages. */
  blames(campaignId: number): boolean {
    return this.campaigns.get(campaignId)?.isOwnFault === true;
  }

  /** Whether one of the campaign's messages should now try the route, which is out or refuses the campaign. */
  wantsProbe(campaignId: number, nowMs: number): boolean {
    const own = this.campaigns.get(campaignId);
    const { route } = this;
    if (!route?.sickness) return own?.sickness !== undefined && nowMs >= own.probeAtMs;
    // The fault may be with the campaigns that it has refused, so no other has to wait.
    return nowMs >= route.probeAtMs || (route.sickness.fault === 'refusing' && !own);
  }

  noteProbe(campaignId: number, nowMs: number): void {
    this.route?.noteProbe(nowMs);
    this.campaigns.get(campaignId)?.noteProbe(nowMs);
  }

  onAccepted(campaignId: number, sentAtMs: number, nowMs: number): void {
    const { route } = this;
    this.acceptedAtMs = nowMs;
    if (route?.sickness?.fault === 'refusing' && sentAtMs < route.refusesFromMs) return;
    if (sentAtMs > this.workedAtMs) this.workedAtMs = sentAtMs;
    if (route) {
      this.route = undefined;
      this.recoveredAtMs = this.workedAtMs;
    }
    if (this.campaigns.size > 0) this.campaigns.delete(campaignId);
  }

  onRefused(part: RefusedPart, nowMs: number): void {
    const { kind, reason, status, campaignId, isNew } = part;
    this.refusedAtMs = nowMs;
    if (kind === 'recipient') {
      // A probe with a bad number has shown nothing, and the next need not wait.
      for (const streak of [this.route, this.campaigns.get(campaignId)]) if (streak) streak.probeAtMs = nowMs;
      return;
    }
    const slows = kind === 'throttled' || kind === 'queue-full';
    if (!slows) this.countForCampaign(part, nowMs);
    if (!slows && (this.blames(campaignId) || (kind === 'permanent' && blameOf(status) !== 'route'))) return;
    const streak = this.extend(nowMs);
    streak.refusesFromMs = Math.min(streak.refusesFromMs, part.sentAtMs);
    if (kind === 'throttled') streak.throttles++;
    else if (isNew) streak.messages++;
    if (isNew && !slows && this.refusedLately.push(part.sentAtMs) > REFUSALS.toTakeOut)
      this.refusedLately.shift();
    const lasts =
      nowMs - streak.sinceMs >= LASTING.ms &&
      (streak.messages >= LASTING.messages || streak.throttles >= LASTING.throttles);
    if (slows && lasts)
      streak.takeOut({ fault: 'throttling', reason: `it accepts nothing: ${reason}` }, nowMs);
    else if (!slows && (lasts || streak.messages >= REFUSALS.toTakeOut || this.showsHiddenStreak(part)))
      streak.takeOut({ fault: 'refusing', reason: `it refuses every message: ${reason}` }, nowMs);
  }

  /** A part got no response in the `waitedMs` since it was written. */
  onUnanswered(waitedMs: number, nowMs: number): void {
    const heardAtMs = Math.max(this.acceptedAtMs, this.refusedAtMs);
    if (heardAtMs > this.silenceAtMs) this.silences = 0;
    const timedOut = waitedMs >= this.responseTimeoutMs / 2;
    // One dead bind among good ones is not a silent route, and a lost connection counts once for its window.
    if (timedOut ? nowMs - heardAtMs < waitedMs / 2 : nowMs - waitedMs < this.silenceAtMs) return;
    this.silenceAtMs = nowMs;
    if (++this.silences < SILENCES) return;
    this.extend(nowMs).takeOut(
      { fault: 'silent', reason: 'it does not answer the messages it is sent' },
      nowMs,
    );
  }

  forgetOld(nowMs: number): void {
    if (this.route && nowMs - this.route.lastAtMs >= FORGET_MS) this.route = undefined;
    for (const [id, { lastAtMs }] of this.campaigns)
      if (nowMs - lastAtMs >= FORGET_MS) this.campaigns.delete(id);
  }

  /**
   * Slow acceptances from before a route fell sick come between its refusals, and so hide their streak. It shows when
   * those have all come, and a message is refused again before it has used up its attempts.
   */
  private showsHiddenStreak({ isNew, sentAtMs }: RefusedPart): boolean {
    const { refusedLately, workedAtMs } = this;
    if (isNew || sentAtMs <= this.acceptedAtMs || refusedLately.length < REFUSALS.toTakeOut) return false;
    return refusedLately.every((refusedMs) => refusedMs > workedAtMs);
  }

  private extend(nowMs: number): Streak {
    this.route ??= new Streak(nowMs);
    this.route.lastAtMs = nowMs;
    return this.route;
  }

  private countForCampaign(part: RefusedPart, nowMs: number): void {
    const { kind, reason, status, campaignId, isNew, sentAtMs } = part;
    const streak = this.campaigns.get(campaignId) ?? new Streak(nowMs);
    this.campaigns.set(campaignId, streak);
    streak.lastAtMs = nowMs;
    streak.isOwnFault ||= this.workedAtMs > streak.outSinceMs && sentAtMs >= this.recoveredAtMs;
    if (!isNew || ++streak.messages !== REFUSALS.toTakeOut) return;
    const fault = kind === 'permanent' && blameOf(status) === 'message' ? 'refusing-campaign' : 'refusing';
    streak.takeOut({ fault, reason: `it refuses every message of a campaign: ${reason}` }, nowMs);
  }
}
