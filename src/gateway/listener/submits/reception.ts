// Takes a client's submit to the intake, and answers it.
import { randomInt } from 'node:crypto';
import { readConcat } from '../../../carriers/incoming.js';
import { type ListenerSettings, storedUser } from '../../../config/listener-schema.js';
import type { PduInit } from '../../../smpp/codec.js';
import { type Destination, type FailedDestination, MAX_ADDRESS_LENGTH } from '../../../smpp/commands.js';
import { Status } from '../../../smpp/status.js';
import type { GatewayContext } from '../../context.js';
import { logLimit } from '../../log-limit.js';
import { UserRates } from '../../logins.js';
import type { Limits } from '../limits.js';
import { readContent } from './content.js';
import { Denial, denialOf } from './denial.js';
import { readEnvelope, readRecipient, type Submit } from './envelope.js';
import { Assembler, type Piece, speakerOf } from './piece.js';
import { Reassembly } from './reassembly.js';

const RECEIPT_BITS = 0x03;
const COMPLAIN_MS = 60_000;

const THROTTLED = new Denial(Status.ESME_RTHROTTLED, 'the user is over `smpp.rate`');
const NO_RECIPIENTS = new Denial(Status.ESME_RINVNUMDESTS, 'the submit_multi has no recipient');
const NO_LISTS = new Denial(Status.ESME_RINVDLNAME, 'there are no distribution lists');

/** 19 random digits that fit a signed 64-bit integer, since some clients keep ids as numbers. */
function newId(): string {
  return `${randomInt(1e9, 9e9)}${String(randomInt(1e9)).padStart(9, '0')}`;
}

function failureOf(destination: Destination, { status }: Denial): FailedDestination {
  const address =
    'dl_name' in destination
      ? { dest_addr_ton: 0, dest_addr_npi: 0, destination_addr: destination.dl_name }
      : destination;
  return {
    ...address,
    destination_addr: address.destination_addr.slice(0, MAX_ADDRESS_LENGTH),
    error_status_code: status,
  };
}

/** Turns the clients' submits into stored messages. */
export class Reception {
  readonly reassembly: Reassembly;
  private readonly assembler: Assembler;
  private readonly rates: UserRates;
  private readonly mayLog = logLimit(COMPLAIN_MS);

  constructor(
    private readonly context: GatewayContext,
    private readonly settings: ListenerSettings,
    limits: Limits,
  ) {
    this.assembler = new Assembler(context.intake, settings);
    this.reassembly = new Reassembly(context, this.assembler, limits);
    this.rates = new UserRates(settings.rate);
  }

  /** After a reload, which has changed `settings` in place. */
  refresh(): void {
    this.rates.perSecond = this.settings.rate;
  }

  /** Resolves to the response, once all that it accepts is on disk. Never rejects. */
  async submit(user: string, pdu: Submit): Promise<PduInit> {
    const { sequence } = pdu;
    const destinations = pdu.command === 'submit_multi' ? pdu.dest_address : [pdu];
    const nowMs = this.context.runtime.engine.nowMs;
    const shared = this.read(user, pdu, destinations.length, nowMs);
    if (shared instanceof Denial) {
      this.count(user, shared);
      return { command: `${pdu.command}_resp`, sequence, status: shared.status };
    }
    const outcomes = await Promise.all(
      destinations.map(async (destination) => {
        const outcome = await this.store(user, pdu, shared, destination, nowMs).catch(denialOf);
        this.count(user, outcome);
        return outcome;
      }),
    );
    const id = outcomes.find((outcome) => typeof outcome === 'string');
    const status = id === undefined ? (outcomes[0] as Denial).status : Status.ESME_ROK;
    if (pdu.command !== 'submit_multi' || id === undefined) {
      return { command: `${pdu.command}_resp`, sequence, status, message_id: id };
    }
    const failures = outcomes.flatMap((outcome, i) =>
      outcome instanceof Denial ? failureOf(destinations[i], outcome) : [],
    );
    return { command: 'submit_multi_resp', sequence, message_id: id, unsuccess_sme: failures };
  }

  /** What all the recipients of a submit share. */
  private read(
    user: string,
    pdu: Submit,
    recipients: number,
    nowMs: number,
  ): Omit<Piece, 'addresses' | 'phone'> | Denial {
    if (recipients === 0) return NO_RECIPIENTS;
    if (!this.rates.take(user, recipients)) return THROTTLED;
    const envelope = readEnvelope(pdu, nowMs, this.settings.tlvs);
    if (envelope instanceof Denial) return envelope;
    const content = readContent(this.settings, pdu);
    if (content instanceof Denial) return content;
    return { envelope, content, ticket: { id: newId(), receipts: pdu.registered_delivery & RECEIPT_BITS } };
  }

  private async store(
    user: string,
    pdu: Submit,
    shared: Omit<Piece, 'addresses' | 'phone'>,
    destination: Destination,
    nowMs: number,
  ): Promise<string | Denial> {
    if ('dl_name' in destination) return NO_LISTS;
    const phone = readRecipient(destination);
    if (phone instanceof Denial) return phone;
    const { source_addr, source_addr_ton, source_addr_npi } = pdu;
    const { destination_addr, dest_addr_ton, dest_addr_npi } = destination;
    const source = { source_addr, source_addr_ton, source_addr_npi };
    const addresses = { ...source, destination_addr, dest_addr_ton, dest_addr_npi };
    const piece = { ...shared, addresses, phone };
    const concat = readConcat(piece.content.part);
    const { intake } = this.context;
    if (concat) {
      piece.phone = intake.permit(storedUser(user), speakerOf(intake, piece.envelope), phone);
      return this.reassembly.add(user, piece, concat);
    }
    const planned = this.assembler.plan(user, [piece], nowMs);
    if (planned instanceof Denial) return planned;
    await intake.submit(planned);
    return piece.ticket.id;
  }

  /** The client gets only a status, so the log has the words: once a minute for each user and reason. */
  private count(user: string, outcome: string | Denial): void {
    const { stats, log } = this.context;
    stats.listener[outcome instanceof Denial ? 'refused' : 'accepted']++;
    if (outcome instanceof Denial && this.mayLog(`${user} ${outcome.reason}`))
      log.warn({ user }, `Refused a message from an SMPP client: ${outcome.reason}`);
  }
}
