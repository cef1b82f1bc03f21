// Turns a text into the request that a REST route's `api` describes. The carrier encodes and cuts the text.
import { countCodePoints, gsm, isGsm, isWellFormed } from '../../text/alphabets.js';
import { type About, Refusal } from '../../text/refusal.js';
import { BROKEN_TEXT, EMPTY_TEXT, tooManyParts } from '../../text/splitter.js';
import type { HttpApi } from '../http/api.js';
import { writeRecord } from '../http/record.js';
import {
  fillBody,
  fillHead,
  type Head,
  headVaries,
  placeholdersIn,
  requestOf,
  type Values,
} from '../http/request.js';
import type { RestRoute } from '../route.js';
import {
  alphabetsFor,
  type Composer,
  checkLength,
  checkPhone,
  lacksCharacter,
  type MessageOptions,
} from './message.js';

const NO_TLVS = new Refusal('list', 'A REST route cannot carry TLVs');
const NO_FORCED_UNICODE = new Refusal(
  'alphabet',
  "This route's carrier chooses the alphabet, so ucs2 cannot be forced",
);

/** Rounded up, so that a short validity is never zero. */
function validityValues(validityMs: number): Values {
  const minutes = Math.ceil(validityMs / 60_000);
  const clock = [Math.floor(minutes / 60), minutes % 60].map((value) => String(value).padStart(2, '0'));
  return {
    validityMs,
    validitySeconds: Math.ceil(validityMs / 1000),
    validityMinutes: minutes,
    validityHhMm: clock.join(':'),
  };
}

/** An option for which the request has no placeholder would be dropped without a word. */
function checkOptions(used: ReadonlySet<string>, options: MessageOptions): Refusal | undefined {
  const { from, wapUrl, flash, validityMs, alphabet, header } = options;
  if (alphabet === 'binary' || header)
    return new Refusal('alphabet', 'A REST route cannot carry a binary message or a header');
  if (Object.keys(options.tlvs ?? {}).length > 0) return NO_TLVS;
  // Class 1 is what a phone does anyway.
  if ((options.messageClass ?? 1) > 1)
    return new Refusal('text', 'An HTTP route cannot send a message class');
  const lacks = (about: About, what: string) => new Refusal(about, `This route's API cannot carry ${what}`);
  if (from !== '' && !used.has('from')) return lacks('sender', 'a sender');
  if (flash && !used.has('flash')) return lacks('flash', 'a flash message');
  if (wapUrl !== undefined && !(used.has('wapUrl') && used.has('wapTitle')))
    return lacks('text', 'a WAP Push');
  const hasValidity = [...used].some((name) => name.startsWith('validity'));
  return validityMs === undefined || hasValidity ? undefined : lacks('validity', 'a validity');
}

/** Whether the route may send a message that names no sender. */
export function suppliesSender({ suppliesSender, send }: HttpApi): boolean {
  return suppliesSender ?? !placeholdersIn(requestOf(send)).has('from');
}

export function createRestComposer(route: RestRoute, options: MessageOptions): Composer | Refusal {
  const { from, wapUrl, flash, validityMs } = options;
  const { api } = route;
  const { send, unicodePart = 67 } = api;
  const used = placeholdersIn(requestOf(send));
  const names = checkOptions(used, options) ?? alphabetsFor(route, options);
  if (names instanceof Refusal) return names;
  const allowsGsm = names.some(isGsm) && (used.has('text') || used.has('gsmText'));
  const allowsUnicode = names.includes('ucs2') && (used.has('text') || used.has('unicodeText'));
  const namesAlphabet = used.has('unicode') || used.has('unicodeText');
  const hasOwnHead = headVaries(send);
  const shared: Values = {
    systemId: route.systemId,
    password: route.password,
    ...(from !== '' && { from }),
    ...(flash && { flash }),
    ...(validityMs !== undefined && validityValues(validityMs)),
    ...(route.receipts && route.callback && api.callback?.status && { callbackUrl: route.callback.url }),
  };

  function contentOf(text: string, characters: number): { values: Values; parts: number } | Refusal {
    const partsOf = (size: number, single: number, part: number) =>
      size <= single ? 1 : Math.ceil(size / part);
    if (wapUrl !== undefined)
      return { values: { wapTitle: text, wapUrl }, parts: partsOf(characters, 130, 123) };
    const septets = gsm().size(text);
    if (septets >= 0 && options.alphabet === 'ucs2' && !namesAlphabet) return NO_FORCED_UNICODE;
    if (septets >= 0 && allowsGsm)
      return { values: { text, gsmText: text }, parts: partsOf(septets, 160, 153) };
    if (!allowsUnicode) return lacksCharacter(['gsm']);
    return {
      values: { text, unicodeText: text, unicode: true },
      parts: partsOf(text.length, 70, unicodePart),
    };
  }

  function plan(phone: string, text: string): { values: Values; head?: Head; parts: number } | Refusal {
    const refusal = checkPhone(route.address, phone);
    if (refusal) return refusal;
    if (text === '') return EMPTY_TEXT;
    if (!isWellFormed(text)) return BROKEN_TEXT;
    const characters = countCodePoints(text) + countCodePoints(wapUrl ?? '');
    const content = checkLength(route, characters) ?? contentOf(text, characters);
    if (content instanceof Refusal) return content;
    if (content.parts > route.maxParts) return tooManyParts(route.maxParts);
    const values: Values = { ...shared, ...content.values, to: phone, toDigits: phone.slice(1) };
    if (validityMs && used.has('validityEnd'))
      values.validityEnd = new Date(Date.now() + validityMs).toISOString();
    const head = hasOwnHead ? fillHead(send, values) : undefined;
    return head instanceof Refusal ? head : { values, head, parts: content.parts };
  }

  return {
    measure(phone, text) {
      const planned = plan(phone, text.toString());
      return planned instanceof Refusal ? planned : planned.parts;
    },
    write(out, phone, text, _reference, tlvs) {
      if (tlvs?.length) return NO_TLVS;
      const planned = plan(phone, text.toString());
      if (planned instanceof Refusal) return planned;
      writeRecord(out, fillBody(send, planned.values), planned.head);
      return 1;
    },
  };
}
