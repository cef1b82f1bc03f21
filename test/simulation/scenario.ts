import type { Route } from '../../src/carriers/route.js';
import { CACHE_LIMITS } from '../../src/runs/run-cache.js';
import { testRoute } from '../support/route.js';
import type { Conditions } from './host.js';
import { LOSSES, SICKNESSES, type Sickness } from './moody-carrier.js';
import { Random } from './random.js';
import { phoneOf, type Row } from './world.js';

/** What can befall the machine, the network and the campaign. */
const EVENTS = [
  'kill',
  'power cut',
  'stop',
  'stop, then kill',
  'cut connection',
  'silent connection',
  'carrier unbinds',
  'carrier down',
  'already bound',
  'sick route',
  'store down',
  'clock set back',
  'pause',
  'retry',
  'cancel',
] as const;
/** What people, applications and those who look after them do meanwhile. */
const DOINGS = [
  'replies',
  'flood of replies',
  'single messages',
  'erase',
  'replace',
  'erase, then replace',
] as const;
export type Event = (typeof EVENTS)[number] | (typeof DOINGS)[number] | 'pause route';

/** A filler, and how long the text is made with it: from one part to three, in GSM and in UCS-2. */
export const TEXTS = [
  ['a', 20],
  ['@ü€', 40],
  ['😱', 30],
  ['b€', 190],
  ['c@', 380],
  ['я😱', 95],
] as const;

const BULK_ROWS = 300;
const LOSS_ROWS = 600;

export interface Scenario {
  routes: Route[];
  campaigns: {
    rows: Row[];
    from: string;
    priority: 'low' | 'normal' | 'high';
    rate?: string;
    hours?: string;
  }[];
  events: Event[];
  latencyMs: number;
  /** The share of parts that get a receipt with an unheard-of state word. */
  oddWords?: number;
  /** The configured one, which says whose a reply in national form is. */
  country?: string;
  /** The first route is sick from the start for this long, and the last campaign comes two minutes after that. */
  outage?: { sickness: Sickness; durationMs: number };
}

function drawRoute(random: Random, name: string, bulk: boolean): Route {
  return testRoute({
    name,
    hosts: [{ host: `${name}.invalid`, port: 2775 }],
    mode: random.pick(['transceiver', 'transceiver', 'split']),
    binds: random.pick([1, 1, 2, 3]),
    window: bulk ? 100 : random.pick([1, 2, 5, 10]),
    tps: bulk ? undefined : random.pick([undefined, undefined, 10, 50, 400]),
    ids: random.pick(['auto', 'auto', 'auto', 'same', 'hex-to-decimal', 'decimal-to-hex']),
    longMessages: random.pick(['udh8', 'udh16', 'sar']),
    receipts: random.chance(0.95),
    responseTimeoutMs: random.pick([2000, 5000]),
    enquireLinkMs: 10_000,
    retry: { attempts: 3, delayMs: 200 },
    price: random.pick([1, 1, 2]),
  });
}

/** Every part of it names the message, so the carrier can tell whose part it has. */
export function textOf(message: number, [filler, length]: (typeof TEXTS)[number]): string {
  let text = '';
  for (let word = 0; text.length < length; word++) text += `#${message};${word}${filler}`;
  return text;
}

/** More messages than a sick route may cost, and no other trouble, so that every loss is that route's doing. */
export function drawOutage(random: Random): Scenario {
  const routes = ['a', 'b'].slice(0, random.pick([1, 2, 2])).map((name, i) => ({
    ...drawRoute(random, name, false),
    ...{ binds: random.pick([1, 2]), window: random.pick([2, 5]), price: 1 + i * random.pick([0, 1, 1]) },
  }));
  let messages = 0;
  const campaigns = [200, 10].map((length) => ({
    rows: Array.from(
      { length },
      (): Row => [phoneOf(messages), textOf(messages++, TEXTS[random.chance(0.1) ? 3 : 0])],
    ),
    from: 'Shop',
    priority: 'normal' as const,
  }));
  const outage = { sickness: random.pick(SICKNESSES), durationMs: random.between(20_000, 90_000) };
  return { routes, campaigns, events: [], latencyMs: random.pick([0, 1, 10]), outage };
}

/** The cheaper of two routes accepts all and delivers nothing. */
export function drawLoss(random: Random): Scenario {
  const { campaigns, latencyMs } = drawOutage(random);
  const sickness = random.pick(LOSSES);
  const delivery = sickness === 'swallows' ? { share: 0.2, withinMs: 3000 } : undefined;
  const routes = ['a', 'b'].map((name, i) => ({
    ...drawRoute(random, name, false),
    ...{
      receipts: true,
      ids: 'same' as const,
      tps: 50,
      price: 1 + i,
      delivery: i === 0 ? delivery : undefined,
    },
  }));
  let messages = 0;
  const lists = [LOSS_ROWS, 10].map((length, i) => ({
    ...campaigns[i],
    rows: Array.from({ length }, (): Row => [phoneOf(messages), textOf(messages++, TEXTS[0])]),
  }));
  return { routes, campaigns: lists, events: [], latencyMs, outage: { sickness, durationMs: 30_000 } };
}

/**
 * Lists and trouble, with nobody writing back. Each seed leaves most kinds of trouble out: a bug that needs two of them
 * hides behind a third. Tests name seeds of this, so whatever is new is drawn after it.
 */
export function drawLists(random: Random): Scenario {
  if (random.chance(0.01)) return drawOutage(random);
  const kinds = EVENTS.filter(() => random.chance(0.3));
  const events = Array.from({ length: kinds.length && random.between(1, 6) }, () => random.pick(kinds));
  const texts = random.chance(0.4) ? TEXTS.slice(0, 3) : TEXTS;
  const namesakes = !events.includes('retry') && random.chance(0.4);
  // Large commits take other paths than small ones.
  const bulk = random.chance(0.03);
  let messages = 0;
  const drawRow = (_: unknown, row: number): Row => {
    const phone =
      row > 3 && row % 11 === 0 ? 'none' : phoneOf(namesakes ? random.between(0, bulk ? 200 : 15) : messages);
    return [phone, textOf(messages++, random.pick(texts))];
  };
  return {
    routes: ['a', 'b', 'c'].slice(0, random.pick([1, 1, 2, 3])).map((name) => drawRoute(random, name, bulk)),
    campaigns: Array.from({ length: random.pick([1, 1, 2]) }, () => ({
      rows: Array.from({ length: bulk ? BULK_ROWS : random.between(1, 30) }, drawRow),
      from: random.pick(['Shop', '+447400555000']),
      priority: random.pick(['low', 'normal', 'normal', 'high'] as const),
    })),
    events,
    latencyMs: random.pick([0, 1, 10, 40]),
  };
}

/** Puts these in at random places, mostly early, while there is still something to send. */
function withEvents(scenario: Scenario, random: Random, added: readonly Event[]): Scenario {
  const events = [...scenario.events];
  for (const event of added) events.splice(random.skewed(events.length), 0, event);
  return { ...scenario, events };
}

/** Gives the rows to a few people, so that each has several messages. */
function withNamesakes(scenario: Scenario, random: Random): Scenario {
  const campaigns = scenario.campaigns.map(({ rows, ...rest }) => {
    const someone = (): string => phoneOf(random.between(0, Math.max(15, rows.length >> 1)));
    return { ...rest, rows: rows.map(([phone, text]): Row => [phone === 'none' ? phone : someone(), text]) };
  });
  return { ...scenario, campaigns };
}

/** A seed begins at noon on a Sunday in London. By sending hours, when they are shut, in seconds after that. */
export const CLOSURES: Record<string, [from: number, to: number]> = {
  '00:00-24:00; 2026-03-01 00:00-12:00,12:01-24:00': [0, 60],
  'Mon-Sat; Sun 00:00-12:01,12:02-24:00': [60, 120],
};

/** By chance of its own, so that the rest of a seed is the same with and without. */
function withTiming(scenario: Scenario): Scenario {
  const random = new Random(
    [...JSON.stringify(scenario)].reduce((sum, it) => (31 * sum + it.charCodeAt(0)) | 0, 0),
  );
  if (scenario.campaigns[0].rows.length === BULK_ROWS || !random.chance(0.12)) return scenario;
  const campaigns = scenario.campaigns.map((campaign) => ({
    ...campaign,
    rate: random.pick([undefined, '1/s', '1/s', '6/s', '30/10s']),
    hours: random.pick([undefined, ...Object.keys(CLOSURES)]),
  }));
  return { ...scenario, campaigns };
}

export function drawScenario(random: Random): Scenario {
  let scenario = drawLists(random);
  // A bulk seed costs ten of the others, so half of them make way.
  if (scenario.campaigns[0].rows.length === BULK_ROWS && random.chance(0.5)) scenario = drawLists(random);
  // By chance of its own, so that other seeds stay as they are.
  const aside = new Random(scenario.latencyMs + scenario.campaigns[0].rows.map(String).join().length);
  if (scenario.outage) return aside.chance(0.2) ? drawLoss(random) : scenario;
  const kinds = DOINGS.filter((kind) => random.chance(kind === 'flood of replies' ? 0.03 : 0.13));
  const added = Array.from({ length: kinds.length && random.between(1, 4) }, () => random.pick(kinds));
  scenario = withEvents(scenario, random, added);
  // Late, so that some single messages have run out of validity by then.
  if (added.includes('single messages') && random.chance(0.3)) scenario.events.push('retry');
  if (scenario.events.includes('retry') && random.chance(0.4)) scenario = withNamesakes(scenario, random);
  if (scenario.events.includes('pause') && aside.chance(0.5)) scenario.events.push('pause route');
  const oddWords = random.chance(0.25) ? 0.6 * random.next() : 0;
  return withTiming({ ...scenario, oddWords, country: random.pick(['GB', undefined]) });
}

export function drawConditions(random: Random): Omit<Conditions, 'tamper' | 'country' | 'onCommit'> {
  const [latenessMs, storeMs, encoderMs] = [8, 40, 100].map((most) => random.pick([0, 1, most]));
  const [storeFaults, encoderCrashes] = [0.1, 0.3].map((most) =>
    random.chance(0.3) ? most * random.next() : 0,
  );
  // Not drawn, since another draw would give each of the kept seeds another story.
  const isCrowded = latenessMs === 1 && storeMs === 1 && encoderMs > 0;
  return {
    // Small limits make a few messages take the ways of millions: the journal, and the store's index of ids.
    cacheLimits: {
      ageMs: random.pick([200, 3000, CACHE_LIMITS.ageMs]),
      octets: random.pick([0, 10_000, CACHE_LIMITS.octets]),
      crowdedOctets: isCrowded ? 5000 : CACHE_LIMITS.crowdedOctets,
      quietMs: 100,
      writeBackMs: random.pick([50, CACHE_LIMITS.writeBackMs, CACHE_LIMITS.writeBackMs]),
      writeAtOnce: random.pick([0, 0, 2, CACHE_LIMITS.writeAtOnce]),
      finishedOctets: random.pick([0, CACHE_LIMITS.finishedOctets]),
    },
    random: random.next,
    timerLatenessMs: () => random.skewed(latenessMs),
    storeDelayMs: () => random.skewed(storeMs),
    storeFault: () =>
      random.chance(storeFaults) ? random.pick(['locked', 'undone', 'in doubt']) : undefined,
    encoderDelayMs: () => random.skewed(encoderMs),
    encoderCrashes: () => random.chance(encoderCrashes),
  };
}
