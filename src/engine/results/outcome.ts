// The rules by which a response, a receipt or a crash changes a message's result. It holds no state.
import type { Route } from '../../carriers/route.js';
import { explainStatus, type ReceiptVerdict } from '../../carriers/verdicts.js';
import { type Answer, UNANSWERED, UNSENT } from '../../links/link.js';
import type { StatusClass } from '../../smpp/status.js';
import { isFinal, type State } from '../../store/campaigns/counts.js';
import type { RunOrigin } from '../../store/results/packed-run.js';
import { awaitsReceipt, carrierIdsOf, Part, type Result } from '../../store/results/results.js';
import { CLOCK_SLACK_MS } from '../matching/matching.js';

/** A message's state is that of the first of these letters that any of its parts has. */
const ROLL_UP: readonly (readonly [string, State])[] = [
  [Part.sending, 'sending'],
  [Part.queued, 'queued'],
  [Part.rejected, 'rejected'],
  [Part.undelivered, 'undelivered'],
  [Part.doubtful, 'undelivered'],
  [Part.expired, 'expired'],
  [Part.unknown, 'unknown'],
  [Part.invalid, 'invalid'],
  [Part.skipped, 'skipped'],
  [Part.cancelled, 'cancelled'],
  [Part.accepted, 'accepted'],
  [Part.delivered, 'delivered'],
];
const STATE_OF_PART = new Map(ROLL_UP);
/** Whose reason a message shows when several parts have one: the worst last. */
const SEVERITY = 'adqcpikewur';

/** Throttling costs no attempt, but a queue that stays full for a message must end somewhere. */
const MAX_DEFERRALS = 12;
/** Being told to slow down lengthens the wait this many times, and leaves the rest to a full queue. */
const THROTTLED_DEFERRALS = 5;
const FIRST_DEFERRAL_MS = 250;
const MAX_DEFERRAL_MS = 10_000;
const MAX_RETRY_DELAY_MS = 15 * 60_000;

function rollUp(result: Result, nowMs: number): void {
  const { partStates } = result;
  const state = STATE_OF_PART.get(partStates) ?? ROLL_UP.find(([letter]) => partStates.includes(letter))?.[1];
  if (state === undefined || state === result.state) return;
  result.state = state;
  result.doneAtMs = isFinal(state) ? nowMs : null;
}

function setPart(
  result: Result,
  part: number,
  letter: string,
  reason: string,
  code: string,
  nowMs: number,
): void {
  let others = '';
  if (result.partStates.length === 1) result.partStates = letter;
  else {
    const before = result.partStates.slice(0, part);
    const after = result.partStates.slice(part + 1);
    others = before + after;
    result.partStates = before + letter + after;
    // Without a rejected part the rest cannot be shown, so they are not paid for.
    if (result.partStates.includes(Part.rejected)) {
      result.partStates = result.partStates.replaceAll(Part.queued, Part.cancelled);
    }
  }
  if (others === '' || [...others].every((other) => SEVERITY.indexOf(other) <= SEVERITY.indexOf(letter))) {
    result.reason = reason;
    result.errorCode = code;
  }
  rollUp(result, nowMs);
}

export function setCarrierId(result: Result, part: number, id: string): void {
  if (result.partStates.length === 1) result.carrierIds = id;
  else {
    const ids = carrierIdsOf(result);
    result.carrierIds = Array.from(result.partStates, (_, i) => (i === part ? id : (ids[i] ?? ''))).join(
      '\n',
    );
  }
}

/** Whether any part may have reached the carrier's queue. Such a message never changes route. */
export function hasLeft(result: Result): boolean {
  return /[^qs]/.test(result.partStates);
}

/** Records the intent to send the parts that are queued, or all `pdus` of them if none has left. */
export function markSending(result: Result, origin: RunOrigin, pdus: number, parts: number): void {
  if (result.partStates !== '' && hasLeft(result)) {
    result.partStates = result.partStates.replaceAll(Part.queued, Part.sending);
  } else {
    result.partStates = pdus === 1 ? Part.sending : Part.sending.repeat(pdus);
    result.parts = parts;
    result.submittedAtMs = null;
  }
  result.state = 'sending';
  result.route = origin.route;
  result.account = origin.account;
  result.nodeId = origin.nodeId;
  result.intentAtMs = origin.createdAtMs;
}

export type Dropped = 'cancelled' | 'expired' | 'skipped' | 'invalid';

/** Ends a queued message, or what is left of it, without sending. */
export function drop(result: Result, state: Dropped, reason: string, code: string, nowMs: number): void {
  if (result.state !== 'queued') return;
  result.partStates = (result.partStates || Part.queued).replaceAll(Part.queued, Part[state]);
  result.reason = reason;
  result.errorCode = code;
  rollUp(result, nowMs);
}

/** Makes a final message as new, for `retry`. */
export function reset(result: Result): void {
  Object.assign(result, {
    state: 'queued',
    route: '',
    account: '',
    parts: 0,
    partStates: '',
    carrierIds: '',
    errorCode: '',
    reason: '',
    submittedAtMs: null,
    doneAtMs: null,
    attempts: 0,
    deferrals: 0,
    byRecipient: false,
  } satisfies Partial<Result>);
}

type ReceiptRule = Pick<Route, 'receiptFor'>;

/** The letters that only a receipt gives. */
const RECEIPTED = /[duwe]/;

export function accept(
  result: Result,
  part: number,
  carrierId: string,
  route: ReceiptRule,
  nowMs: number,
): void {
  setCarrierId(result, part, carrierId);
  // The one receipt for the whole message may have overtaken this part's response.
  const settled = route.receiptFor === 'any-part' ? RECEIPTED.exec(result.partStates)?.[0] : undefined;
  if (settled) setPart(result, part, settled, result.reason, result.errorCode, nowMs);
  else setPart(result, part, Part.accepted, '', '', nowMs);
}

export function noteSent(result: Result, sentAtMs: number, nowMs: number): void {
  const known = result.submittedAtMs;
  // A time that is yet to come is from before the clock was set back, and so the earlier one.
  if (known === null || (sentAtMs < known && known <= nowMs + CLOCK_SLACK_MS))
    result.submittedAtMs = sentAtMs;
}

/** Parts of one message that fail together cost it one attempt. */
function isFirstFailure(result: Result): boolean {
  return !result.partStates.includes(Part.queued);
}

/** A part may or may not have gone out. It is queued again only if the route says so. */
export function lose(
  result: Result,
  part: number,
  route: Route | undefined,
  reason: string,
  nowMs: number,
): void {
  if (route?.resendUnknown && isFirstFailure(result)) result.attempts++;
  const again = route?.resendUnknown && result.attempts < route.retry.attempts;
  setPart(result, part, again ? Part.queued : Part.unknown, reason, '', nowMs);
}

/** Counts a refusal against its message, and returns whether the part is to be sent again. */
function mayRetry(result: Result, kind: StatusClass, route: Route): boolean {
  const first = isFirstFailure(result);
  if (kind === 'temporary') {
    if (first) result.attempts++;
    return result.attempts < route.retry.attempts;
  }
  if (kind === 'throttled') {
    if (first && result.deferrals < THROTTLED_DEFERRALS) result.deferrals++;
    return true;
  }
  if (kind !== 'queue-full') return false;
  if (first) result.deferrals++;
  return result.deferrals < MAX_DEFERRALS;
}

/** Applies a part's answer. A response also settles a part that had been given up as unknown. */
export function applyAnswer(
  result: Result,
  part: number,
  { status, carrierId, reason: said }: Pick<Answer, 'status' | 'carrierId' | 'reason'>,
  route: Route,
  nowMs: number,
): void {
  const letter = result.partStates[part];
  const late = status >= 0 && (letter === Part.unknown || (status === 0 && letter === Part.queued));
  if (result.route !== route.name || (letter !== Part.sending && !late)) return;
  if (status === 0) accept(result, part, carrierId, route, nowMs);
  else if (status === UNANSWERED) lose(result, part, route, said ?? 'the carrier did not answer', nowMs);
  else if (status === UNSENT) {
    // The refusal of another part still decides the back-off.
    const { reason, errorCode } = isFirstFailure(result) ? { reason: '', errorCode: '' } : result;
    setPart(result, part, Part.queued, reason, errorCode, nowMs);
  } else {
    const { kind, reason } = explainStatus(route, status);
    setPart(
      result,
      part,
      mayRetry(result, kind, route) ? Part.queued : Part.rejected,
      said ?? reason,
      `${status}`,
      nowMs,
    );
  }
}

/**
 * How long a message that is queued again waits. It is read from the result, because a long message is queued
 * only when its last part has been answered, which may be well after the part that failed.
 */
export function backOffMs({ reason, errorCode, attempts, deferrals }: Result, route: Route): number {
  if (reason === '') return 0;
  const { kind } = explainStatus(route, Number(errorCode));
  const deferred = kind === 'throttled' || kind === 'queue-full' || attempts === 0;
  return Math.ceil(
    deferred
      ? Math.min(FIRST_DEFERRAL_MS * 2 ** (deferrals - 1), MAX_DEFERRAL_MS)
      : Math.min(route.retry.delayMs * 2 ** (attempts - 1), MAX_RETRY_DELAY_MS),
  );
}

/** Applies a receipt to a part. The first definite outcome stands. Returns whether anything changed. */
export function applyReceipt(
  result: Result,
  part: number,
  { outcome, reason }: ReceiptVerdict,
  code: string,
  { receiptFor }: ReceiptRule,
  nowMs: number,
): boolean {
  if (outcome === 'pending' || !awaitsReceipt(result.partStates[part])) return false;
  const letter = outcome === 'unrecognised' ? Part.doubtful : Part[outcome];
  for (let other = 0; other < result.partStates.length; other++) {
    const covered = other === part || (receiptFor === 'any-part' && awaitsReceipt(result.partStates[other]));
    if (covered) setPart(result, other, letter, reason, code, nowMs);
  }
  return true;
}

/** Undelivered only by a word that we do not know, which may as well mean delivered. */
export function isDoubtful({ state, partStates }: Result): boolean {
  return state === 'undelivered' && !partStates.includes(Part.undelivered);
}

/** Whether the carrier has answered every part and taken none, so that the message may be sent anew. */
export function isRefusedWhole({ partStates, carrierIds, byRecipient }: Result): boolean {
  // A receipt can reject a part too, but that part has an id or was matched by its recipient.
  return /^[rcq]+$/.test(partStates) && carrierIds.trim() === '' && !byRecipient;
}

/** Takes back the rejection of a message that was refused whole. It keeps its reason while it waits. */
export function queueAgain(result: Result, nowMs: number): void {
  result.partStates = Part.queued.repeat(result.partStates.length);
  rollUp(result, nowMs);
}
