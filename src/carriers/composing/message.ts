// A message's options, and what every composer offers and checks.

import type { ByteWriter } from '../../smpp/byte-writer.js';
import type { Tlv } from '../../smpp/tlvs.js';
import { type AlphabetName, isGsm } from '../../text/alphabets.js';
import type { Characters } from '../../text/code-units.js';
import { Refusal } from '../../text/refusal.js';
import type { AddressForm, Route } from '../route.js';

/** What the messages of a campaign share. */
export interface MessageOptions {
  from: string;
  flash?: boolean;
  /** Where the phone keeps it (TS 23.038 4): 1 itself, 2 the SIM, 3 a device behind it. Class 0 is `flash`. */
  messageClass?: number;
  validityMs?: number;
  /** Sends a WAP Push link to this address, with the text as its title. */
  wapUrl?: string;
  /** Left out: the one in `tlvs`, or else the only registered template that fits the text. */
  dltTemplate?: string;
  /** A single message's own, written as a route's `tlvs`. */
  tlvs?: Record<string, string>;
  /** Forces the alphabet. With `binary` the text is hex. A route without GSM treats `gsm` as not given. */
  alphabet?: 'gsm' | 'ucs2' | 'binary';
  /** Header elements for every part, such as ports, in hex and without the header's length octet. */
  header?: string;
  /** It is one segment of a text that its sender has cut: `header` may number it, and it must fit one part. */
  segment?: boolean;
}

/** Turns texts into what one route sends. `phone` is `+digits`. The same arguments give the same bytes. */
export interface Composer {
  /** The parts billed. Runs every check that `write` runs on the same phone and text. */
  measure(phone: string, text: Characters): number | Refusal;
  /**
   * Appends the finished PDUs and returns how many; appends nothing on a refusal. `reference`, from 0 to
   * 65535, tells the parts of two long messages apart. `tlvs` override the route's of the same tag.
   */
  write(
    out: ByteWriter,
    phone: string,
    text: Characters,
    reference: number,
    tlvs?: readonly Tlv[],
  ): number | Refusal;
}

const MAX_DIGITS = 15;
const BAD_LENGTH = new Refusal('destination', `A number has from 1 to ${MAX_DIGITS} digits`);

/** Among alphabets that need as many parts: GSM and UCS-2 reach the handset as sent, the rest are converted. */
const PREFERENCE: readonly AlphabetName[] = [
  'gsm',
  'gsm-packed',
  'ucs2',
  'ascii',
  'latin1',
  'latin9',
  'windows1252',
  'cyrillic',
  'hebrew',
  'utf8',
];

export function checkPhone({ digits }: AddressForm, phone: string): Refusal | undefined {
  if (phone.length < 2 || phone.length > MAX_DIGITS + 1) return BAD_LENGTH;
  if (digits === undefined || phone.length === digits + 1) return undefined;
  return new Refusal(
    'destination',
    `This route takes only numbers of ${digits} digits with the country code`,
  );
}

/** The alphabets that these options may use on this route, the preferred one first. */
export function alphabetsFor(route: Route, options: MessageOptions): AlphabetName[] | Refusal {
  const forced = options.wapUrl === undefined ? options.alphabet : 'binary';
  const allowed = (name: AlphabetName) => route.alphabets[name] !== undefined;
  if (forced === 'ucs2' || forced === 'binary') {
    return allowed(forced)
      ? [forced]
      : new Refusal('alphabet', `This route's alphabets do not include ${forced}`);
  }
  const names = [
    route.defaultAlphabet,
    ...PREFERENCE.filter((name) => name !== route.defaultAlphabet),
  ].filter(allowed);
  return forced === 'gsm' && names.some(isGsm) ? names.filter(isGsm) : names;
}

export function lacksCharacter(names: readonly AlphabetName[]): Refusal {
  return new Refusal(
    'alphabet',
    `The text has a character outside the alphabets allowed (${names.join(', ')})`,
  );
}

export function checkLength({ maxCharacters }: Route, characters: number): Refusal | undefined {
  if (maxCharacters === undefined || characters <= maxCharacters) return undefined;
  return new Refusal('length', `This route takes texts of at most ${maxCharacters} characters`);
}
