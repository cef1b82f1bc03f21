// A run is one attempt at each of up to a thousand messages, and the only form in which a result is kept. A message's
// state is that of its newest attempt, and with no attempt it is queued.
//
// The life of a run: a `RunWriter` packs it, and the transaction that records the intent to send it adds it to the store.
// The node that sends it then holds it in its `RunCache`. Only a run's holder changes it, through `RunChanges` and by the
// rules of `outcome.ts`. Responses are written to the store at once, and receipts go to the journal first. When nothing
// more is expected, or after a minute, the holder indexes the ids that still await a receipt, and lets the run go. Any
// node may hold it again for a late receipt or response. Cancelling, expiring, leaving out and `retry` change no run:
// they add one that has no PDUs, which any process may do.
//
// A run has no object for a message. Its buffers are the very columns of `runs`, in digits and text that plain SQL can
// read, so it costs next to nothing to write or to load.
import { Ids } from '../links/texts.js';
import type { Tariff } from '../store/campaigns/spending.js';
import { BLOCK_IDS, blockStart, campaignOf } from '../store/message-id.js';
import { type AttemptState, statesFromJson, statesToJson, stateWith } from './attempt-state.js';

// A slot's entry in `progress` is three numbers: its state's place in `states`, and the milliseconds from the run's
// creation until it was sent, and until it was done. A time of all nines has not come yet, or is kept in the state.
const STATE_DIGITS = 3;
const [SENT_AT, SENT_DIGITS, NOT_SENT] = [3, 6, 999_999];
const [DONE_AT, DONE_DIGITS, NOT_DONE] = [9, 9, 999_999_999];
const BLANK_ENTRY = Buffer.from(`000${NOT_SENT}${NOT_DONE}`);
const ENTRY = BLANK_ENTRY.length;
/** Parts in a new run. A part's position is its slot, and a message is known by the slot of its first part. */
export const MAX_SLOTS = 10 ** STATE_DIGITS;
const [SPACE, LINE_END, ZERO] = [0x20, 0x0a, 0x30];
/** Spaces pad an id, so this stands for one inside it. */
const INNER_SPACE = '\x01';
const INNER_SPACE_OCTET = INNER_SPACE.charCodeAt(0);
const NO_PHONES = new Float64Array();

/** Every number of an entry is whole groups of three digits. */
function readDigits(bytes: Buffer, start: number, digits: number): number {
  let value = 0;
  for (let at = start; at < start + digits; at += 3)
    value = value * 1000 + bytes[at] * 100 + bytes[at + 1] * 10 + bytes[at + 2] - 111 * ZERO;
  return value;
}

function writeDigits(bytes: Buffer, start: number, digits: number, value: number): void {
  for (let at = start + digits - 1, rest = value | 0; at >= start; at--) {
    const tens = (rest / 10) | 0;
    bytes[at] = ZERO + rest - tens * 10;
    rest = tens;
  }
}

/** Never a piece of Node's shared pool, which would keep the rest of the pool alive. */
function filled(size: number, pattern: Uint8Array | number): Buffer {
  return Buffer.allocUnsafeSlow(size).fill(pattern);
}

/** The column `offsets`: for each slot a space and four digits, the first of which is always 1. */
function listOffsets(offsets: Uint16Array): string {
  const text = Buffer.allocUnsafe(5 * offsets.length).fill(SPACE);
  for (let slot = 0; slot < offsets.length; slot++)
    writeDigits(text, 5 * slot + 1, 4, BLOCK_IDS + offsets[slot]);
  return text.toString('latin1');
}

const ownsAll = (bytes: Buffer, size: number): boolean =>
  bytes.length === size && bytes.buffer.byteLength === size;

/** How a run's messages were sent. A run without PDUs has no node. */
export interface RunOrigin extends Tariff {
  route: string;
  /** The login under which the store's index has the run's ids. */
  account: string;
  sender: string | null;
  nodeId: number | null;
  createdAtMs: number;
}

/** A message's country, and what a part of it costs us and its user. */
export type Charge = [country: string, price: string | null, userPrice: string | null];

/** What a run's messages are counted under. Stored as JSON, so keys are only ever added. */
export interface Charges {
  brand?: string;
  userCurrency?: string;
  list: Charge[];
}

/** What tells runs apart. `attempt` grows with each attempt at a message. */
export interface RunKey {
  firstId: number;
  attempt: number;
}

export const nameOf = ({ firstId, attempt }: RunKey): string => `${firstId} ${attempt}`;

/** A row of `runs`. `progress` is a single entry while all are the same, and `ids` is empty while there are none. */
export interface RunRow extends RunOrigin, RunKey {
  lastId: number;
  size: number;
  idWidth: number;
  states: string;
  offsets: string | null;
  progress: Buffer;
  ids: Buffer;
  charges: string | null;
  chargePlaces: Buffer | null;
}

export class Run implements RunKey {
  /** By slot, the recipient's digits. The store has them with the messages, and `readPhones` brings them. */
  phones: Float64Array = NO_PHONES;
  /** Missing in a run without PDUs, and in one from before usage was kept. */
  charges: Charges | undefined = undefined;
  /** By slot, three digits for its place in the list of charges. Null where that has one entry. */
  chargePlaces: Buffer | null = null;
  /** Caches the country of a run that has one charge, since each receipt asks for it. */
  private soleCountry: string | undefined = undefined;
  /** Where `Ledger` caches the key of the run's rows in the usage table. */
  usageKey: string | undefined = undefined;
  readonly lastId: number;
  readonly campaignId: number;
  private readonly createdAtMs: number;

  private constructor(
    readonly origin: RunOrigin,
    readonly attempt: number,
    readonly firstId: number,
    readonly size: number,
    /** By slot, its message's id less the start of its block. Undefined where the ids count up from `firstId`. */
    private readonly offsets: Uint16Array | undefined,
    /** Undefined is the state of a slot that is not a message's first. */
    private states: (AttemptState | undefined)[],
    readonly progress: Buffer,
    public ids: Buffer,
    public idWidth: number,
  ) {
    this.createdAtMs = origin.createdAtMs;
    this.lastId = this.messageId(size - 1);
    this.campaignId = campaignOf(firstId) | 0;
  }

  /** `messageIds` are by slot, and each slot is then to be given its state. `idLength` is a guess. */
  static create(origin: RunOrigin, attempt: number, messageIds: ArrayLike<number>, idLength: number): Run {
    const [firstId, size] = [messageIds[0], messageIds.length];
    const start = blockStart(firstId);
    let countingUp = 1;
    while (countingUp < size && messageIds[countingUp] === firstId + countingUp) countingUp++;
    const offsets = countingUp === size ? undefined : new Uint16Array(size);
    for (let slot = 0; offsets && slot < size; slot++) offsets[slot] = messageIds[slot] - start;
    const progress = filled(size * ENTRY, BLANK_ENTRY);
    const ids = filled(size * (idLength + 1), SPACE);
    return new Run(origin, attempt, firstId, size, offsets, [], progress, ids, idLength + 1);
  }

  static fromRow(row: RunRow): Run {
    const { route, account, sender, price, currency, nodeId, createdAtMs, size, idWidth } = row;
    const listed = row.offsets?.slice(1).split(' ');
    const run = new Run(
      { route, account, sender, price, currency, nodeId, createdAtMs },
      row.attempt,
      row.firstId,
      size,
      listed && new Uint16Array(listed.map((digits) => Number(digits) - BLOCK_IDS)),
      statesFromJson(row.states),
      ownsAll(row.progress, size * ENTRY) ? row.progress : filled(size * ENTRY, row.progress),
      ownsAll(row.ids, size * idWidth)
        ? row.ids
        : filled(size * idWidth, row.ids.length > 0 ? row.ids : SPACE),
      idWidth,
    );
    run.charges = row.charges ? JSON.parse(row.charges) : undefined;
    run.chargePlaces = row.chargePlaces;
    return run;
  }

  toRow(): RunRow {
    const { firstId, attempt, lastId, size, idWidth, progress, ids } = this;
    const repeats = (bytes: Buffer, every: number): boolean =>
      bytes.compare(bytes, every, bytes.length, 0, bytes.length - every) === 0;
    return Object.assign({ firstId, attempt, lastId, size, idWidth }, this.origin, {
      states: this.statesAsJson(),
      charges: this.charges ? JSON.stringify(this.charges) : null,
      chargePlaces: this.chargePlaces,
      offsets: this.offsets ? listOffsets(this.offsets) : null,
      progress: repeats(progress, ENTRY) ? progress.subarray(0, ENTRY) : progress,
      ids: ids[0] === SPACE && repeats(ids, 1) ? ids.subarray(0, 0) : ids,
    });
  }

  /** Padded, because SQLite rewrites only the changed pages of a row that keeps its size. */
  statesAsJson(): string {
    const json = statesToJson(this.states);
    return this.size < 100 || !this.origin.nodeId ? json : json.padEnd(Math.ceil(json.length / 256) * 256);
  }

  /** About how much memory it takes. */
  get octets(): number {
    return this.size * (ENTRY + this.idWidth + 10);
  }

  messageId(slot: number): number {
    return this.offsets ? blockStart(this.firstId) + this.offsets[slot] : this.firstId + slot;
  }

  /** Reads a little of all that is kept of a slot, which brings it into the CPU's cache. */
  touch(slot: number): number {
    const { progress, ids, idWidth, states, phones, offsets, origin } = this;
    const shared = (states[states.length - 1]?.parts ?? 0) + origin.route.length;
    return (
      progress[slot * ENTRY] + ids[slot * idWidth] + (phones[slot] | 0) + (offsets?.[slot] ?? 0) + shared
    );
  }

  /** Keeps the charges that its slots use, out of their batch's. `placesBySlot` is asked only if there are several. */
  setCharges(charges: Charges, placesBySlot: () => Uint16Array): void {
    this.charges = charges;
    if (charges.list.length === 1) return;
    const list: Charge[] = [];
    const kept = new Int16Array(charges.list.length).fill(-1);
    const digits = filled(this.size * STATE_DIGITS, ZERO);
    const places = placesBySlot();
    for (let slot = 0; slot < this.size; slot++) {
      const place = places[slot];
      if (kept[place] < 0) kept[place] = list.push(charges.list[place]) - 1;
      writeDigits(digits, slot * STATE_DIGITS, STATE_DIGITS, kept[place]);
    }
    this.charges = { ...charges, list };
    this.chargePlaces = list.length > 1 ? digits : null;
  }

  chargeAt(slot: number): Charge | undefined {
    const { charges, chargePlaces } = this;
    return charges?.list[chargePlaces ? readDigits(chargePlaces, slot * STATE_DIGITS, STATE_DIGITS) : 0];
  }

  countryAt(slot: number): string | undefined {
    if (this.chargePlaces) return this.chargeAt(slot)?.[0];
    this.soleCountry ??= this.chargeAt(0)?.[0];
    return this.soleCountry;
  }

  /** Which part of its message a slot is. */
  part(slot: number): number {
    const { offsets } = this;
    let first = slot;
    if (offsets) while (first > 0 && offsets[first - 1] === offsets[slot]) first--;
    return slot - first;
  }

  /** The message's slot, or -1 if it is not in this run. */
  slotOf(id: number): number {
    if (id < this.firstId || id > this.lastId) return -1;
    return this.offsets ? this.offsets.indexOf(id - blockStart(id)) : id - this.firstId;
  }

  state(slot: number): AttemptState | undefined {
    return this.states[readDigits(this.progress, slot * ENTRY, STATE_DIGITS)];
  }

  /** The messages whose states pass the test. It counts no further than `enough`. */
  count(test: (state: AttemptState) => boolean, enough = this.size): number {
    const passes = this.states.map((state) => state !== undefined && test(state));
    let count = 0;
    // From the end, where what is still open mostly is.
    for (let slot = this.size - 1; slot >= 0 && count < enough; slot--) {
      if (passes[readDigits(this.progress, slot * ENTRY, STATE_DIGITS)]) count++;
    }
    return count;
  }

  /** Whether any of its parts still awaits an answer. */
  get isSending(): boolean {
    return this.count(({ state }) => state === 'sending', 1) > 0;
  }

  /** `doneAtMs` is 0 for a state that is not final. */
  setState(slot: number, given: AttemptState | undefined, doneAtMs: number): void {
    const delayMs = doneAtMs === 0 ? NOT_DONE : Math.max(0, doneAtMs - this.createdAtMs);
    const doneAt = delayMs < NOT_DONE ? 0 : doneAtMs;
    const state = given && given.doneAt !== doneAt ? stateWith(given, { doneAt }) : given;
    let place = this.states.indexOf(state);
    if (place < 0) {
      if (this.states.length >= MAX_SLOTS) this.dropStatesBut(slot);
      place = this.states.push(state) - 1;
    }
    writeDigits(this.progress, slot * ENTRY, STATE_DIGITS, place);
    writeDigits(this.progress, slot * ENTRY + DONE_AT, DONE_DIGITS, Math.min(delayMs, NOT_DONE));
  }

  /** How many messages from the one at `slot` on, each of `pdus` slots, are in its state with its times. */
  countAlike(slot: number, pdus: number, most: number): number {
    const { progress } = this;
    const [start, size] = [slot * ENTRY, pdus * ENTRY];
    let count = Math.min(most, Math.floor((this.size - slot) / pdus));
    // Entries that are all alike equal themselves when shifted by one message.
    while (
      count > 1 &&
      progress.compare(progress, start + size, start + count * size, start, start + (count - 1) * size)
    )
      count >>= 1;
    return count;
  }

  /** Copies the state and times of the message at `slot` to those after it, up to `messages` in all. */
  repeat(slot: number, pdus: number, messages: number): void {
    if (messages === 1) return;
    const [start, end] = [slot * ENTRY, (slot + pdus) * ENTRY];
    this.progress.fill(this.progress.subarray(start, end), end, start + messages * (end - start));
  }

  /** 0 while the state is not final. */
  doneAtMs(slot: number): number {
    const delayMs = readDigits(this.progress, slot * ENTRY + DONE_AT, DONE_DIGITS);
    return delayMs === NOT_DONE ? (this.state(slot)?.doneAt ?? 0) : this.createdAtMs + delayMs;
  }

  /** When the first of the message's parts was written, or 0. */
  submittedAtMs(slot: number): number {
    const delayMs = readDigits(this.progress, slot * ENTRY + SENT_AT, SENT_DIGITS);
    return delayMs === NOT_SENT ? (this.state(slot)?.submittedAt ?? 0) : this.createdAtMs + delayMs;
  }

  /** Keeps the earliest time. Returns the state to give the message, which has the time if the digits cannot. */
  noteSent(slot: number, state: AttemptState, sentAtMs: number): AttemptState {
    if (state.submittedAt > 0) return state;
    const delayMs = Math.max(0, sentAtMs - this.createdAtMs);
    const knownMs = readDigits(this.progress, slot * ENTRY + SENT_AT, SENT_DIGITS);
    if (delayMs < knownMs) writeDigits(this.progress, slot * ENTRY + SENT_AT, SENT_DIGITS, delayMs);
    return Math.min(delayMs, knownMs) < NOT_SENT ? state : stateWith(state, { submittedAt: sentAtMs });
  }

  carrierId(slot: number): string {
    const { ids, idWidth } = this;
    const start = slot * idWidth;
    let end = start;
    while (end < start + idWidth - 1 && ids[end] !== SPACE) end++;
    const id = end === start ? '' : ids.toString('utf8', start, end);
    return id.includes(INNER_SPACE) ? id.replaceAll(INNER_SPACE, ' ') : id;
  }

  /** Whether the slot has the id at `index` of `given`. It never matches an id with a space: use `carrierId` for those. */
  hasCarrierId(slot: number, given: Ids, index: number): boolean {
    const { ids, idWidth } = this;
    const { octets } = given;
    const [start, from] = [slot * idWidth, given.startOf(index)];
    const length = given.startOf(index + 1) - from;
    if (length >= idWidth || ids[start + length] > SPACE || ids[start + length] === INNER_SPACE_OCTET)
      return false;
    for (let i = 0; i < length; i++) if (ids[start + i] !== octets[from + i]) return false;
    return true;
  }

  /** Gives a part of the message at `slot`, which has `pdus` parts, its id. */
  setCarrierId(slot: number, part: number, pdus: number, id: string): void {
    this.copyCarrierId(slot, part, pdus, Ids.of(id), 0);
  }

  /** As `setCarrierId`, with the id at `index` of `given`. */
  copyCarrierId(slot: number, part: number, pdus: number, given: Ids, index: number): void {
    const from = given.startOf(index);
    const length = given.startOf(index + 1) - from;
    if (length >= this.idWidth) this.widen(length + 1);
    const { ids, idWidth } = this;
    const { octets } = given;
    const start = (slot + part) * idWidth;
    for (let i = 0; i < length; i++) {
      const octet = octets[from + i];
      ids[start + i] = octet === SPACE ? INNER_SPACE_OCTET : octet;
    }
    for (let i = length; i < idWidth - 1; i++) ids[start + i] = SPACE;
    for (let i = 1; i <= pdus; i++) ids[(slot + i) * idWidth - 1] = LINE_END;
  }

  /** The ids of the message at `slot` as the views give them: a line for each part, or nothing. */
  carrierIds(slot: number, pdus: number): string {
    if (pdus < 2 || this.ids[(slot + 1) * this.idWidth - 1] !== LINE_END) return this.carrierId(slot);
    return Array.from({ length: pdus }, (_, part) => this.carrierId(slot + part)).join('\n');
  }

  private widen(width: number): void {
    const { ids, idWidth } = this;
    this.ids = filled(this.size * width, SPACE);
    this.idWidth = width;
    for (let slot = 0; slot < this.size; slot++) {
      for (let i = 0; i < idWidth - 1; i++) this.ids[slot * width + i] = ids[slot * idWidth + i];
      this.ids[(slot + 1) * width - 1] = ids[(slot + 1) * idWidth - 1];
    }
  }

  /** Makes room in the list of states, by keeping only those that the other slots are in. */
  private dropStatesBut(changing: number): void {
    const places = new Map<AttemptState | undefined, number>();
    for (let slot = 0; slot < this.size; slot++) {
      if (slot === changing) continue;
      const state = this.state(slot);
      if (!places.has(state)) places.set(state, places.size);
      writeDigits(this.progress, slot * ENTRY, STATE_DIGITS, places.get(state) as number);
    }
    this.states = [...places.keys()];
  }
}

/** One try at a message: its place in a run. It shows the run as it is now. */
export class Attempt {
  constructor(
    readonly run: Run,
    readonly slot: number,
  ) {}

  get messageId(): number {
    return this.run.messageId(this.slot);
  }

  get phone(): number {
    return this.run.phones[this.slot];
  }

  get state(): AttemptState {
    return this.run.state(this.slot) as AttemptState;
  }

  /** By part; empty where it has none. */
  get ids(): string[] {
    const ids: string[] = [];
    for (let part = 0; part < this.state.partStates.length; part++)
      ids.push(this.run.carrierId(this.slot + part));
    return ids;
  }

  get submittedAtMs(): number {
    return this.run.submittedAtMs(this.slot);
  }
}
