// Turns a page of stored messages into finished PDUs for one route. It runs in the pool, but for single messages.

import { MINUTE_MS } from '../../calendar/zone-clock.js';
import type { MessageOptions } from '../../carriers/composing/composer.js';
import type { Prices } from '../../carriers/prices.js';
import type { Route } from '../../carriers/route.js';
import { NEVER } from '../../clock.js';
import type { Brand } from '../../config/brands-schema.js';
import { messageOf } from '../../errors.js';
import { type Ending, ERASED } from '../../runs/outcome.js';
import type { Charge } from '../../runs/run.js';
import { ByteWriter } from '../../smpp/byte-writer.js';
import type { CampaignSpec } from '../../store/campaigns/campaigns.js';
import type { LaneSpec } from '../../store/campaigns/queue.js';
import { type PageEntry, readEntries } from '../../store/messages/messages.js';
import { Refusal } from '../../text/refusal.js';
import type { RowCells } from '../../text/row-cells.js';
import { OPT_OUT_LINK } from '../../text/templates/template.js';
import { countryOf, pickSender } from '../routing/brands.js';
import { makeTokens } from '../routing/link-tokens.js';
import { Places } from '../routing/places.js';
import type { Planner } from '../routing/planner.js';
import { destinationOf, priceAt } from '../routing/prices.js';
import { type Content, Renderer } from '../routing/renderer.js';
import { expiryOf, storedTimesOf, TIME_PASSED } from '../routing/row-times.js';

export interface EncodeTask {
  route: string;
  campaignId: number;
  spec: CampaignSpec;
  lane: LaneSpec;
  /** The routes that the lane's brand and user allow. */
  only?: string[];
  /** Messages to these countries go to lanes of their own, which take another route. */
  setsApart?: string[];
  /** Given where the brand had picked the lane's sender, and no longer has it. */
  repicks?: Brand;
  /** What the campaign's user pays. */
  userPrice?: Prices;
  /** The key that encrypts tokens, for a campaign with web links. */
  linkKey?: string;
  rows: Int32Array;
  /** From `readPage`. */
  page: Uint8Array;
  expiresAtMs: number | null;
  /** When the lane's sending hours close. */
  closesAtMs?: number;
  nowMs: number;
  urgent: boolean;
}

/** A message that this route will not send: it ends here, or belongs in another lane or at another time. */
type Setback = Ending | { lane: Partial<LaneSpec>; notBeforeMs?: number };

/** Finished PDUs for a task's rows. The arrays are by row. */
export interface Encoded {
  pdus: Uint8Array;
  /** Where in `pdus` each message ends. */
  ends: Uint32Array;
  pduCounts: Uint8Array;
  /** SMS parts billed. */
  parts: Uint16Array;
  phones: Float64Array;
  /** The senders that occur, and each message's place among them. */
  senders: string[];
  senderPlaces: Uint16Array;
  /** The same for their countries and prices. */
  charges: Charge[];
  chargePlaces: Uint16Array;
  setbacks: Map<number, Setback>;
  /** When the first row's own time runs out. */
  expiresAtMs: number;
}

/** Odd, so that 256 campaigns in a row start on different references, and far from small multiples of 256. */
const REFERENCE_STRIDE = 157;
/** So many rows show how much room a page's PDUs will need. */
const SAMPLE_ROWS = 50;
/** No carrier keeps a message in its own queue for longer. */
const LONGEST_QUEUE_MS = 48 * 60 * MINUTE_MS;
const SHORTEST_VALIDITY_MS = 5000;

/** Single messages come a few at a time, with the same spec. */
const renderers = new WeakMap<CampaignSpec, Renderer>();

/** The number that joins a long message's parts. Every attempt has the same, and the person's next message another. */
function referenceOf(campaignId: number, ordinal: number): number {
  return (campaignId * REFERENCE_STRIDE + ordinal) % 0x10000;
}

/** The carrier is given what is left of the validity, so that time in our queue counts. */
function withValidityLeft(
  options: MessageOptions,
  expiresAtMs: number | null,
  nowMs: number,
): MessageOptions {
  if (!expiresAtMs || options.validityMs === undefined) return options;
  const leftMs = Math.max(1, Math.ceil((expiresAtMs - nowMs) / MINUTE_MS)) * MINUTE_MS;
  return leftMs < options.validityMs ? { ...options, validityMs: leftMs } : options;
}

/** A carrier with a queue of its own is told to give up within `leftMs`. A batch may wait for a minute before it leaves. */
function withDeadline(
  planner: Planner,
  route: Route,
  options: MessageOptions,
  leftMs: number,
): MessageOptions {
  if (!route.ownQueue || leftMs > (options.validityMs ?? route.maxValidityMs ?? LONGEST_QUEUE_MS))
    return options;
  const withMarginMs = Math.max(Math.min(leftMs, SHORTEST_VALIDITY_MS), leftMs - MINUTE_MS, 1000);
  const limited = { ...options, validityMs: Math.floor(withMarginMs / 1000) * 1000 };
  return planner.composer(route, limited) instanceof Refusal ? options : limited;
}

function invalid({ reason, code }: Omit<Ending, 'state'>): Ending {
  return { state: 'invalid', reason, code };
}

/** The tokens of all the page's links, and the number of each row's first. */
function tokensOf(task: EncodeTask, renderer: Renderer): { tokens: Uint8Array; firsts: Uint32Array } {
  const optOut = task.spec.links?.targets.indexOf(OPT_OUT_LINK);
  const firsts = new Uint32Array(task.rows.length);
  const links: number[] = [];
  const subjects: number[] = [];
  readEntries(task.page, task.rows, (entry, i) => {
    firsts[i] = links.length;
    if (!entry) return;
    for (const link of renderer.linksOf(entry.cells)) {
      links.push(link);
      subjects.push(link === optOut ? entry.digits : entry.row);
    }
  });
  if (task.linkKey === undefined) throw new Error('the store has no key for links');
  return { tokens: makeTokens(task.linkKey, task.campaignId, links, subjects), firsts };
}

export function encode(anyRoute: Planner, task: EncodeTask): Encoded {
  const { rows, lane, spec, nowMs } = task;
  const planner = anyRoute.within(task.only);
  const route = anyRoute.routes.find(({ name }) => name === task.route) as Route;
  const renderer = renderers.get(spec) ?? new Renderer(spec);
  renderers.set(spec, renderer);
  const linked = spec.links && tokensOf(task, renderer);
  const laneOptions = { ...spec.options, from: lane.sender ?? spec.options.from };
  const optionsUntil = (expiresAtMs: number | null): MessageOptions => {
    const leftMs = Math.min(task.closesAtMs ?? NEVER, spec.rowTimes ? (expiresAtMs ?? NEVER) : NEVER) - nowMs;
    return withDeadline(planner, route, withValidityLeft(laneOptions, expiresAtMs, nowMs), leftMs);
  };
  const campaignOptions = optionsUntil(task.expiresAtMs);
  // If the configuration got its `hours` after the import, rows move to their places' lanes, unless they are half sent.
  const places =
    spec.hoursByPlace && lane.country === undefined && !lane.pinned ? new Places(spec) : undefined;
  const where = { zones: lane.zones, country: lane.country, region: lane.region };
  const prefix = planner.router.refresh(lane.prefix);
  const servesLane = planner.router.ranked(prefix).includes(route) && !lane.avoid?.includes(route.name);
  // The route that a lane is pinned to has been removed, and its brand or user may not use this one.
  const isAstray = route.name !== lane.route && !planner.routes.includes(route);
  let firstExpiryMs = NEVER;
  const onePduForAll = route.transport === 'rest' || route.longMessages === 'payload';
  const out = new ByteWriter();
  const ends = new Uint32Array(rows.length);
  const pduCounts = new Uint8Array(rows.length);
  const parts = new Uint16Array(rows.length);
  const phones = new Float64Array(rows.length);
  const senders = [campaignOptions.from];
  const senderPlaces = new Uint16Array(rows.length);
  const setbacks = new Map<number, Setback>();
  const charges: Charge[] = [];
  const chargePlaces = new Uint16Array(rows.length);
  const placesOfCharges = new Map<string, number>();
  const hasPriceList = typeof route.price === 'object' || typeof task.userPrice === 'object';

  function chargeOf(phone: string): number {
    const country = destinationOf(phone);
    const price = priceAt(route.price, phone);
    const userPrice = priceAt(task.userPrice, phone);
    const key = hasPriceList ? `${country} ${price} ${userPrice}` : country;
    let place = placesOfCharges.get(key);
    if (place === undefined) {
      place = charges.push([country, price?.toString() ?? null, userPrice?.toString() ?? null]) - 1;
      placesOfCharges.set(key, place);
    }
    return place;
  }

  /** Routes a message anew. The configuration may have changed since the import, or this route be a less able spare. */
  function elsewhere(phone: string, content: Content, options: MessageOptions, row: number): Setback {
    const placed = planner.place(phone, content, options, row);
    if (placed instanceof Refusal) return invalid(placed);
    const avoid = planner.routes
      .filter((other) => planner.measure(other, phone, content, options) instanceof Refusal)
      .map(({ name }) => name);
    return { lane: { route: placed.route, prefix: placed.prefix, avoid, ...where } };
  }

  /** The options of a row with a time of its own, or why it does not leave now. */
  function inTime(cells: RowCells): { options: MessageOptions } | Setback {
    const [timeMs, dueMs] = storedTimesOf(spec, cells);
    const ownExpiryMs = expiryOf(spec, timeMs);
    if (ownExpiryMs <= nowMs) return { state: 'expired', reason: TIME_PASSED.reason };
    if (dueMs > nowMs && !lane.pinned) return { lane, notBeforeMs: dueMs };
    firstExpiryMs = Math.min(firstExpiryMs, ownExpiryMs);
    return {
      options: spec.options.validityMs || route.ownQueue ? optionsUntil(ownExpiryMs) : campaignOptions,
    };
  }

  function add(
    i: number,
    { row, phone, digits, cells, ordinal, options: own, expiresAtMs }: PageEntry,
  ): Setback | undefined {
    phones[i] = digits;
    // A late refusal can queue a message again after its text has been dropped.
    if (own && 'isDropped' in own) return { state: 'cancelled', reason: 'its text was not kept' };
    if (places) {
      const place = places.of(phone, countryOf(phone), cells);
      return place instanceof Refusal ? invalid(place) : { lane: { ...lane, ...place.lane } };
    }
    const destination = task.setsApart?.length ? destinationOf(phone) : '';
    if (destination && task.setsApart?.includes(destination)) return { lane: { ...lane, destination } };
    const timed = spec.rowTimes && inTime(cells);
    if (timed && !('options' in timed)) return timed;
    const content = linked
      ? renderer.renderToSend(cells, linked.tokens, linked.firsts[i])
      : renderer.render(cells);
    if (content instanceof Refusal) return invalid(content);
    if (task.repicks) {
      const sender = pickSender(task.repicks, digits, countryOf(phone));
      return sender instanceof Refusal ? invalid(sender) : { lane: { sender, ...where } };
    }
    // A single message's options have the sender that was first picked. Its lane has the one that holds now.
    if (own && lane.picked) (own as MessageOptions).from = campaignOptions.from;
    const options = own
      ? withValidityLeft(own as MessageOptions, expiresAtMs, nowMs)
      : (timed?.options ?? campaignOptions);
    if (lane.pinned ? isAstray : !(servesLane && planner.router.prefixOf(phone) === prefix)) {
      return elsewhere(phone, content, options, row);
    }
    const composer = planner.composer(route, options);
    const reference = referenceOf(task.campaignId, ordinal);
    const pdus =
      composer instanceof Refusal
        ? composer
        : composer.write(out, phone, content.text, reference, content.tlvs);
    if (pdus instanceof Refusal) return lane.pinned ? invalid(pdus) : elsewhere(phone, content, options, row);
    pduCounts[i] = pdus;
    chargePlaces[i] = chargeOf(phone);
    if (own && !senders.includes(options.from)) senders.push(options.from);
    if (own) senderPlaces[i] = senders.indexOf(options.from);
    parts[i] = onePduForAll ? (planner.measure(route, phone, content, options) as number) : pdus;
    return undefined;
  }

  /** A message on which the encoder throws would do so every time, and must not hold up those behind it. */
  function addSafely(i: number, entry: PageEntry): Setback | undefined {
    if (!entry.digits) return ERASED;
    const { length } = out;
    try {
      return add(i, entry);
    } catch (error) {
      out.length = length;
      pduCounts[i] = 0;
      return invalid({ reason: `it could not be encoded: ${messageOf(error)}` });
    }
  }

  readEntries(task.page, rows, (entry, i) => {
    const setback = entry ? addSafely(i, entry) : invalid({ reason: 'its row is missing from the store' });
    if (setback) setbacks.set(i, setback);
    ends[i] = out.length;
    if (i === SAMPLE_ROWS) out.reserve(Math.ceil((1.1 * out.length * (rows.length - i)) / i));
  });
  return {
    pdus: out.buffer,
    ends,
    pduCounts,
    parts,
    phones,
    senders,
    senderPlaces,
    charges,
    chargePlaces,
    setbacks,
    expiresAtMs: firstExpiryMs,
  };
}
