// Why a submit is refused, as an SMPP status.
import { messageOf } from '../../../errors.js';
import { Status } from '../../../smpp/status.js';
import { type About, Refused } from '../../../text/refusal.js';

/** Why the listener does not take a message: a status for the client, and words for the log. */
export class Denial {
  constructor(
    readonly status: number,
    readonly reason: string,
  ) {}
}

/** `reason` stands in where the refusal's own quotes the request, which would fill the log. */
const REFUSALS: Record<About, [status: number, reason?: string]> = {
  number: [Status.ESME_RINVDSTADR],
  route: [Status.ESME_RINVDSTADR],
  destination: [Status.ESME_RINVDSTADR],
  sender: [Status.ESME_RINVSRCADR],
  length: [Status.ESME_RINVMSGLEN],
  alphabet: [Status.ESME_RINVDCS],
  flash: [Status.ESME_RINVDCS],
  header: [Status.ESME_RINVESMCLASS],
  validity: [Status.ESME_RINVEXPIRY],
  text: [Status.ESME_RSUBMITFAIL],
  dltTemplate: [Status.ESME_RSUBMITFAIL],
  callback: [Status.ESME_RSUBMITFAIL],
  idempotencyKey: [Status.ESME_RSUBMITFAIL],
  list: [Status.ESME_RSUBMITFAIL],
  senders: [Status.ESME_RINVSRCADR, "the sender is not of the user's `senders` or `brands`"],
  prefixes: [Status.ESME_RINVDSTADR, "the number is outside the user's `prefixes`"],
  countries: [Status.ESME_RINVDSTADR],
  'opted-out': [Status.ESME_RINVDSTADR, 'the recipient has opted out'],
  // Not ESME_RTHROTTLED, after which a client would try again and again until midnight.
  allowance: [Status.ESME_RSUBMITFAIL, "the message does not fit what is left of the user's `dailyParts`"],
  'country-allowance': [Status.ESME_RSUBMITFAIL],
  'per-number': [Status.ESME_RSUBMITFAIL],
  rate: [Status.ESME_RTHROTTLED],
};

export function denialOf(error: unknown): Denial {
  if (!(error instanceof Refused)) return new Denial(Status.ESME_RSYSERR, messageOf(error));
  const [status, reason] = REFUSALS[error.refusal.about];
  return new Denial(
    status,
    reason ?? error.refusal.explain({ country: '`country`', dltTemplate: 'TLV 0x1401' }),
  );
}
