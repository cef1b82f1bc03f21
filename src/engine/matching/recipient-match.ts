// The rules for a receipt whose id no part has: it may be for a part that never got an id, or have its id cut short.
// Either way the recipient that it names must leave no doubt. It holds no state.

import type { Respelling } from '../../carriers/route.js';
import { idKey } from '../../links/texts.js';
import { Part } from '../../runs/attempt-state.js';
import { namelessParts } from '../../runs/id-keys.js';
import type { Attempt } from '../../runs/run.js';
import type { Receipt } from '../../smpp/receipt.js';
import { addressFit, Fit, isCounter, isCutFrom, RESPELLINGS, readAs } from './carrier-ids.js';
import { CLOCK_SLACK_MS } from './matching.js';

/** No carrier keeps a message longer, so an older part is not what a receipt is about. */
export const FITTING_MS = 96 * 3_600_000;
/** What a receipt's text has room for, by the specification. A longer id is unlikely to have been cut. */
const TEXT_ID_LENGTH = 10;

/** The one of `attempts` that the receipt can be for, if there is just one. */
export function findNameless(
  receipt: Receipt,
  receivedAtMs: number,
  attempts: readonly Attempt[],
  nowMs: number,
): Attempt | undefined {
  const ageOf = ({ submittedAtMs }: Attempt): number => receivedAtMs - submittedAtMs;
  // An attempt that seems younger than the receipt still counts as a rival, as the clock may have been set back.
  const fitting = attempts.filter(
    (attempt) =>
      ageOf(attempt) <= FITTING_MS &&
      addressFit(receipt, attempt.phone) > Fit.silent &&
      namelessParts(attempt).length > 0,
  );
  if (fitting.length !== 1) return undefined;
  const [attempt] = fitting;
  // A time that is yet to come is from before the clock was set back.
  if (ageOf(attempt) < -CLOCK_SLACK_MS && attempt.submittedAtMs <= nowMs) return undefined;
  // Accepted parts all went out, so a receipt may settle any. For an unknown part it is the only proof, and must be sure.
  const certain =
    !attempt.state.partStates.includes(Part.unknown) ||
    (receipt.id !== '' && namelessParts(attempt).length === 1);
  return certain ? attempt : undefined;
}

/** Whether another attempt in `history`, the recipient's, explains the receipt: it has that id, or may yet get it. */
export function isExplained(
  receipt: Receipt,
  history: readonly Attempt[],
  names: readonly string[],
  known: Respelling | undefined,
): boolean {
  const key = idKey(receipt.id);
  const keys = (known && isCounter(key) ? [known] : RESPELLINGS).map((respelling) => readAs(respelling, key));
  // An id that was taken from a receipt before the respelling was known is still in the receipt's spelling.
  const hasId = ({ ids, state }: Attempt): boolean =>
    ids.some(
      (id) =>
        id !== '' &&
        (keys.includes(idKey(id)) || (state.byRecipient && idKey(id) === key) || isCutFrom(receipt.id, id)),
    );
  return history.some(
    (attempt) =>
      attempt.state.state === 'sending' || (names.includes(attempt.run.origin.account) && hasId(attempt)),
  );
}

/** The id in the recipient's `history` from which the receipt's was cut, if there is just one. */
export function findWholeId(
  receipt: Receipt,
  history: readonly Attempt[],
  names: readonly string[],
): string | undefined {
  if (history.some(({ state }) => state.state === 'sending')) return undefined;
  const own = history.filter(({ run }) => names.includes(run.origin.account));
  const ids = own.flatMap((attempt) => attempt.ids);
  // The id may be whole: that of a settled part, which is in no index, or of a part whose response never came.
  const keys = RESPELLINGS.map((respelling) => readAs(respelling, idKey(receipt.id)));
  if (ids.some((id) => keys.includes(idKey(id)))) return undefined;
  if (receipt.id.length > TEXT_ID_LENGTH && own.some((it) => namelessParts(it).length > 0)) return undefined;
  const [whole, ...others] = new Set(ids.filter((id) => isCutFrom(receipt.id, id)));
  return others.length === 0 ? whole : undefined;
}

/** The id as the response would have spelt it, so that further receipts for the part match by id. */
export function responseIdOf({ id }: Receipt, known: Respelling = 'same'): string {
  return known === 'same' ? id : (readAs(known, idKey(id)) ?? id);
}
