// Judges some rows of a list for its import, in the pool: each gets a lane, or the reason why it cannot be sent.
// It holds no state.

import type { Openings } from '../../calendar/openings.js';
import type { MessageOptions } from '../../carriers/composing/composer.js';
import { planContent } from '../../carriers/composing/content.js';
import type { Prices } from '../../carriers/prices.js';
import type { Route } from '../../carriers/route.js';
import type { Brand } from '../../config/brands-schema.js';
import { digitsOf } from '../../recipients/phones/digits.js';
import { createRowReader, type PhoneRules } from '../../recipients/phones/row-phones.js';
import type { CampaignSpec } from '../../store/campaigns/campaigns.js';
import { laneKey } from '../../store/campaigns/queue.js';
import { Refusal } from '../../text/refusal.js';
import { RowCells } from '../../text/row-cells.js';
import { replaceNonGsm } from '../../text/transliterate.js';
import { unicodeCauses } from '../../text/unicode-causes.js';
import {
  isName,
  type LaneVoice,
  NUMBERS_ONLY,
  pickSender,
  sharedRoutes,
  voiceOf,
} from '../routing/brands.js';
import { type Place, Places } from '../routing/places.js';
import type { Placement, Planner } from '../routing/planner.js';
import { lacks, NO_PRICE, priceAt } from '../routing/prices.js';
import { type Content, Renderer } from '../routing/renderer.js';
import { RowTimeReader } from '../routing/row-times.js';
import { openingsOf, rulesOf } from '../routing/sending-hours.js';

export interface PrepareTask {
  spec: CampaignSpec;
  brands?: readonly Brand[];
  /** What the list's user pays, which stands in for the routes' prices. */
  userPrice?: Prices;
  phoneRules: PhoneRules;
  /** How many rows came before these. */
  offset: number;
  rows: number;
  /** The rows, as `PackedRows` has them. */
  octets: Uint8Array;
  startAtMs: number;
  /** Also work out what forces UCS-2, for a dry run. */
  analyse: boolean;
}

export interface RowFault {
  reason: string;
  code: string;
  /** The number itself is at fault. */
  ofPhone: boolean;
  state: 'invalid' | 'expired';
}

/** What the pool found out about some rows. The arrays are by row. */
export interface Prepared {
  /** The digits, or 0 where the number is invalid. */
  phones: Float64Array;
  /** The id of the number's country and kind. */
  ranges: Uint16Array;
  textHashes: Int32Array;
  parts: Uint16Array;
  /** The price of one part, where it is not simply the route's one price. */
  prices?: Float64Array;
  /** Where rows have times of their own: each one's time, and when it is due. Both are 0 until they are known. */
  times?: { timesMs: Float64Array; duesMs: Float64Array };
  /** The position in `lanes` or, as -1 - position, in `faults`. */
  verdicts: Int32Array;
  lanes: { key: string; route: string; from: string }[];
  faults: RowFault[];
  /** Rows that can be sent but may hold a slip, by the sentence that says so. */
  warnings: Map<string, number[]>;
  /** For rows that GSM cannot carry: the characters or the script at fault, and the parts that they add. */
  unicode: Map<number, { characters: string[]; extraParts: number }>;
}

const NEVER_OPEN = new Refusal(
  'list',
  'its sending hours, from --hours and the configuration, are never all open',
);
const NO_HOURS = new Refusal(
  'list',
  'no time fits the sending hours in every zone of this number; use --zone-column',
);

const NAME_THERE =
  'The sender is a name, and names do not work in the US or Canada, where such rows may not arrive. Send those from a number.';

const UNSURE_ZONE =
  'The number may be in several time zones, so its time was read in the safest. A `timezone` column settles that.';
const OVERDUE = 'The time has passed, so the text leaves at once. With --before it would expire instead.';
const OVERDUE_MS = 10 * 60_000;

/** The last row's lane, where that depended on no more than its route, prefix and place. */
interface LastLane {
  placement: Placement;
  verdict: number;
}

/** What the rows that share a sender have in common. */
interface Speaker {
  options: MessageOptions;
  voice: LaneVoice;
  isName: boolean;
  previous?: LastLane;
  previousIn: Map<Place, LastLane>;
}

/** Validates, renders, routes and measures rows of a file. */
export async function prepare(anyRoute: Planner, task: PrepareTask): Promise<Prepared> {
  const { spec, rows, octets } = task;
  const cells = new RowCells(Buffer.from(octets.buffer, octets.byteOffset, octets.length));
  const brand = task.brands?.find(({ name }) => name === spec.brand);
  const planner = anyRoute.within(sharedRoutes(brand?.routes, spec.user));
  const readPhone = createRowReader(task.phoneRules);
  const places = Places.areNeeded(spec) ? new Places(spec) : undefined;
  const rowTimes = spec.rowTimes && new RowTimeReader(spec, spec.rowTimes, task.startAtMs);
  const renderer = new Renderer(spec, Math.max(1, ...planner.routes.map(({ maxParts }) => maxParts)));
  const prepared: Prepared = {
    phones: new Float64Array(rows),
    ranges: new Uint16Array(rows),
    textHashes: new Int32Array(rows),
    parts: new Uint16Array(rows),
    prices: task.userPrice !== undefined || planner.router.hasPriceLists ? new Float64Array(rows) : undefined,
    times: rowTimes && { timesMs: new Float64Array(rows), duesMs: new Float64Array(rows) },
    verdicts: new Int32Array(rows),
    lanes: [],
    faults: [],
    warnings: new Map(),
    unicode: new Map(),
  };
  const verdicts = new Map<string, number>();
  /** By the position in `lanes`. */
  const calendars: { openings: Openings; hasHours: boolean }[] = [];
  const routePrices = new Map(planner.routes.map(({ name, price }) => [name, price]));
  const speakers = new Map<string, Speaker>();
  const picks = brand !== undefined && spec.options.from === '';
  const fixed = picks ? undefined : speakerOf(spec.options.from);

  function speakerOf(from: string | Refusal): Speaker | Refusal {
    if (from instanceof Refusal) return from;
    let speaker = speakers.get(from);
    if (!speaker) {
      const voice = voiceOf(task.brands, brand, from, picks);
      speaker = {
        options: { ...spec.options, from },
        voice,
        isName: isName(from),
        previous: undefined,
        previousIn: new Map(),
      };
      speakers.set(from, speaker);
    }
    return speaker;
  }

  function refuse({ reason, code }: Refusal, ofPhone = false, state: RowFault['state'] = 'invalid'): number {
    const verdict = verdicts.get(reason) ?? -prepared.faults.push({ reason, code, ofPhone, state });
    verdicts.set(reason, verdict);
    return verdict;
  }

  function warn(i: number, warning: string | undefined): void {
    if (warning === undefined) return;
    if (!prepared.warnings.get(warning)?.push(i)) prepared.warnings.set(warning, [i]);
  }

  function laneOf(speaker: Speaker, placement: Placement, place: Place | undefined): number {
    const { voice, options } = speaker;
    const previous = place ? speaker.previousIn.get(place) : speaker.previous;
    const plain = !placement.avoid;
    if (
      plain &&
      previous?.placement.route === placement.route &&
      previous.placement.prefix === placement.prefix &&
      previous.placement.promotional === placement.promotional
    ) {
      return previous.verdict;
    }
    const lane = { ...placement, ...voice, ...place?.lane, user: spec.user };
    const key = laneKey(lane);
    let verdict = verdicts.get(key);
    if (verdict === undefined) {
      const openings = openingsOf(lane, spec);
      if (openings.next(task.startAtMs)) {
        verdict = prepared.lanes.push({ key, route: placement.route, from: options.from }) - 1;
        calendars.push({ openings, hasHours: rulesOf(lane, spec).length > 0 });
      } else {
        const opensIn = (zone: string) => openingsOf({ ...lane, zones: [zone] }, spec).next(task.startAtMs);
        verdict = refuse(lane.zones?.some(opensIn) ? NO_HOURS : NEVER_OPEN);
      }
      verdicts.set(key, verdict);
    }
    if (plain && place) speaker.previousIn.set(place, { placement, verdict });
    else if (plain) speaker.previous = { placement, verdict };
    return verdict;
  }

  /** Reads the row's own time. Returns `lane`, or the verdict that refuses the row. */
  function readTime(i: number, reader: RowTimeReader, { zones }: Place, lane: number): number {
    const { timesMs, duesMs } = prepared.times as NonNullable<Prepared['times']>;
    const { openings, hasHours } = calendars[lane];
    const timeMs = reader.timeOf(cells, zones, hasHours);
    if (timeMs instanceof Refusal) return refuse(timeMs);
    timesMs[i] = timeMs;
    // The same words for another time are another text.
    prepared.textHashes[i] ^= timeMs / 1000;
    const dueMs = reader.dueOf(timeMs, openings);
    if (dueMs instanceof Refusal) return refuse(dueMs, false, 'expired');
    duesMs[i] = dueMs;
    if (reader.isUnsure) warn(i, UNSURE_ZONE);
    if (timeMs < task.startAtMs - OVERDUE_MS) warn(i, OVERDUE);
    return lane;
  }

  function analyse(
    i: number,
    phone: string,
    content: Content,
    options: MessageOptions,
    { route: name, parts }: Placement,
  ): void {
    const text = content.text.toString();
    const characters = unicodeCauses(text);
    if (characters.length === 0 || spec.options.wapUrl) return;
    const route = planner.routes.find((other) => other.name === name) as Route;
    if (route.shiftTables.length > 0) {
      const planned = planContent(route, options);
      const splitter = planned instanceof Refusal ? undefined : planned.splitter;
      if (typeof splitter?.split(content.text) === 'number' && splitter.coding.shiftTable) return;
    }
    const plain = planner.measure(route, phone, { text: replaceNonGsm(text, '?') }, options);
    const extraParts = plain instanceof Refusal ? 0 : Math.max(0, parts - plain);
    prepared.unicode.set(i, { characters, extraParts });
  }

  function judge(i: number): number {
    const reading = readPhone(cells);
    if (reading instanceof Refusal) return refuse(reading, true);
    const { phone } = reading;
    prepared.phones[i] = digitsOf(phone);
    const content = renderer.renderNew(cells);
    if (content instanceof Refusal) return refuse(content);
    const { region } = reading.range;
    const speaker = fixed ?? speakerOf(pickSender(brand as Brand, prepared.phones[i], region));
    if (speaker instanceof Refusal) return refuse(speaker);
    const placement = planner.place(phone, content, speaker.options, task.offset + i);
    if (placement instanceof Refusal) return refuse(placement);
    if (lacks(task.userPrice, phone)) return refuse(NO_PRICE);
    if (prepared.prices)
      prepared.prices[i] = priceAt(task.userPrice ?? routePrices.get(placement.route), phone) ?? 0;
    const place = places?.of(phone, region, cells);
    if (place instanceof Refusal) return refuse(place);
    prepared.ranges[i] = reading.range.id;
    prepared.textHashes[i] = content.text.hash();
    prepared.parts[i] = placement.parts;
    warn(i, reading.warning);
    if (speaker.isName && NUMBERS_ONLY.has(region)) warn(i, NAME_THERE);
    warn(i, renderer.linkWarning(cells));
    if (task.analyse) analyse(i, phone, content, speaker.options, placement);
    const lane = laneOf(speaker, placement, place);
    return rowTimes && place && lane >= 0 ? readTime(i, rowTimes, place, lane) : lane;
  }

  for (let i = 0, at = 0; i < rows; i++, at = cells.end + 1) {
    cells.moveTo(at);
    prepared.verdicts[i] = judge(i);
  }
  return prepared;
}
