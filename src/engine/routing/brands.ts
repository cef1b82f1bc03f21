// Says whose message a request is, and which of a brand's senders a person gets. It holds no state.
import { ANY_COUNTRY, type Brand } from '../../config/brands-schema.js';
import { internationalReading } from '../../recipients/phones/readings.js';
import { subscriberOf } from '../../recipients/phones/spellings.js';
import { quoted, quotedList } from '../../recipients/problem.js';
import type { LaneSpec, LaneUser } from '../../store/campaigns/queue.js';
import { Refusal } from '../../text/refusal.js';

/** The countries whose networks take no name as a sender. */
export const NUMBERS_ONLY = new Set(['US', 'CA']);

/** A number is the same sender with and without its `+`. */
export const plainSender = (sender: string): string => sender.replace(/^(\+|00)(?=\d+$)/, '');

/** A name, unlike a number or a short code, cannot be replied to. */
export const isName = (sender: string): boolean => !/^\+?\d*$/.test(sender);

export const sendersOf = ({ senders }: Brand): string[] => Object.values(senders).flat();

/** The country code of a `+digits` number. */
export function countryOf(phone: string): string {
  return internationalReading(phone.slice(1))?.range.region ?? '';
}

const owners = new WeakMap<readonly Brand[], Map<string, Brand[]>>();

export function brandsOwning(brands: readonly Brand[] | undefined, sender: string): readonly Brand[] {
  if (!brands) return [];
  let bySender = owners.get(brands);
  if (!bySender) {
    bySender = new Map();
    for (const brand of brands)
      for (const own of new Set(sendersOf(brand).map(plainSender)))
        bySender.set(own, [...(bySender.get(own) ?? []), brand]);
    owners.set(brands, bySender);
  }
  return bySender.get(plainSender(sender)) ?? [];
}

/** The list for a "no" to this brand. No new message heeds that of a renamed or removed one, so it is the list for all. */
export function listOf(
  brands: readonly Brand[] | undefined,
  brand: string | null | undefined,
): string | undefined {
  return brands?.find(({ name }) => name === brand)?.name;
}

export interface OptOuts {
  has(phone: number, brand?: string): boolean;
}

/** Whom a lane must not text. If its sender has passed to other brands, a STOP to that sender is on their lists. */
export function barredFrom(
  brands: readonly Brand[] | undefined,
  { brand, sender = '', picked }: LaneVoice,
  optOuts: OptOuts,
): (phone: number) => boolean {
  const own = brands?.find(({ name }) => name === brand);
  const owners = brandsOwning(brands, sender);
  // A brand that picked the sender picks another.
  const heirs = own && (picked || owners.includes(own)) ? [] : owners;
  if (brand === undefined || heirs.length === 0) return (phone) => optOuts.has(phone, brand);
  return (phone) => optOuts.has(phone, brand) || heirs.some(({ name }) => optOuts.has(phone, name));
}

/** The strictest of the limits that its brands set for a number. */
export function tpsOf(brands: readonly Brand[] | undefined, sender: string): number | undefined {
  const limits = isName(sender) ? [] : brandsOwning(brands, sender).flatMap(({ tps }) => tps ?? []);
  return limits.length > 0 ? Math.min(...limits) : undefined;
}

/**
 * The brand that a request names, or that its sender implies. `from` is empty where the brand is to choose.
 * `allowed` are the brands of a user who may send as no other.
 */
export function findBrand(
  brands: readonly Brand[] | undefined,
  { brand: name, from }: { brand?: string; from: string },
  allowed?: readonly string[],
): Brand | Refusal | undefined {
  const notAllowed = (): Refusal =>
    new Refusal(
      'senders',
      `This user may send only as the ${allowed?.length === 1 ? 'brand' : 'brands'} ${quotedList(allowed ?? [])}.`,
    );
  if (name === undefined && from !== '') {
    const owning = brandsOwning(brands, from).filter((brand) => allowed?.includes(brand.name) !== false);
    if (owning.length === 1) return owning[0];
    if (allowed && owning.length > 1)
      return new Refusal('sender', 'The sender belongs to several brands, so the brand must be named');
    return allowed ? notAllowed() : undefined;
  }
  const wanted = name ?? (allowed?.length === 1 ? allowed[0] : undefined);
  if (allowed && !allowed.includes(wanted ?? '')) return notAllowed();
  if (wanted === undefined) return undefined;
  const brand = brands?.find((known) => known.name === wanted);
  if (!brand) {
    const known = brands?.length
      ? `The brands are ${quotedList(brands.map((it) => it.name))}`
      : 'The configuration has no `brands`';
    return new Refusal('sender', `There is no brand ${quoted(wanted)}. ${known}`);
  }
  return from === '' || brandsOwning(brands, from).includes(brand)
    ? brand
    : new Refusal('sender', `The sender is not one of those of the brand ${quoted(wanted)}`);
}

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

interface SenderPool {
  senders: readonly string[];
  seeds: Int32Array;
}

/** The senders listed for the country. Without any, those for any country: its local numbers, else names, else all. */
function poolIn({ name, senders }: Brand, country: string): SenderPool | Refusal {
  const numbersOnly = NUMBERS_ONLY.has(country);
  const [own, rest] = [country, ANY_COUNTRY].map((key) =>
    (senders[key] ?? []).filter((it) => !(numbersOnly && isName(it))),
  );
  const local = rest.filter(
    (it) => !isName(it) && countryOf(`+${plainSender(it)}`) === country && it.length > 8,
  );
  const found = [own, local, rest.filter(isName), rest].find(({ length }) => length > 0);
  if (!found) {
    const why =
      numbersOnly && (senders[country] ?? senders[ANY_COUNTRY])
        ? ': names do not work in the US or Canada'
        : '';
    return new Refusal('sender', `the brand ${name} has no sender for ${country}${why}`);
  }
  const seedOf = (sender: string): number =>
    [...plainSender(sender)].reduce((seed, character) => mix(seed ^ character.charCodeAt(0)), 1);
  return { senders: found, seeds: Int32Array.from(found, seedOf) };
}

const pools = new WeakMap<Brand, Map<string, SenderPool | Refusal>>();

function addPool(brand: Brand, country: string): SenderPool | Refusal {
  const pool = poolIn(brand, country);
  pools.set(brand, (pools.get(brand) ?? new Map()).set(country, pool));
  return pool;
}

/**
 * Each sender of the pool gets a score for the person, and the highest wins. So every node chooses alike, and a change
 * to the pool moves only those whom the changed sender wins or had won. The scores must never change between releases.
 */
export function pickSender(brand: Brand, digits: number, country: string): string | Refusal {
  const pool = pools.get(brand)?.get(country) ?? addPool(brand, country);
  if (pool instanceof Refusal) return pool;
  const { senders, seeds } = pool;
  if (senders.length === 1) return senders[0];
  const subscriber = subscriberOf(digits);
  const person = mix((subscriber | 0) ^ mix((subscriber / 2 ** 32) | 0));
  let winner = 0;
  let highest = mix(person ^ seeds[0]);
  for (let i = 1; i < seeds.length; i++) {
    const score = mix(person ^ seeds[i]);
    if (score > highest || (score === highest && senders[i] > senders[winner])) {
      highest = score;
      winner = i;
    }
  }
  return senders[winner];
}

export type LaneVoice = Pick<LaneSpec, 'brand' | 'sender' | 'picked' | 'only' | 'tps'>;

/** What a lane says of who is speaking. Nothing, for a sender that no brand owns. */
export function voiceOf(
  brands: readonly Brand[] | undefined,
  brand: Brand | undefined,
  sender: string,
  picked: boolean,
): LaneVoice {
  if (brandsOwning(brands, sender).length === 0) return {};
  return {
    brand: brand?.name,
    sender,
    picked: picked || undefined,
    only: brand?.routes,
    tps: tpsOf(brands, sender),
  };
}

/** The routes that both a brand and a user may use. Undefined: any. */
export function sharedRoutes(
  ofBrand: string[] | undefined,
  user: Pick<LaneUser, 'routes'> | undefined,
): string[] | undefined {
  return user?.routes?.filter((name) => ofBrand?.includes(name) !== false) ?? ofBrand;
}
