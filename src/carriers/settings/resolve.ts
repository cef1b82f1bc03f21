// Merges a route's keys over its profile's, into the settings that the engine uses.
import { parseDuration } from '../../duration.js';
import { InputError } from '../../errors.js';
import type { Tlv } from '../../smpp/tlvs.js';
import { ALPHABET_NAMES, isGsm } from '../../text/alphabets.js';
import { nearest } from '../../text/nearest.js';
import { Refusal } from '../../text/refusal.js';
import { resolveAddress } from '../address-form.js';
import { parseTag, parseTlvValue } from '../composing/custom-tlvs.js';
import { resolveDlt } from '../dlt/dlt-settings.js';
import { refusingOf, statusOfCode } from '../http/meanings.js';
import { checkLogin, resolveApi } from '../http/resolve-api.js';
import { resolvePrices } from '../prices.js';
import { BUILT_IN_PROFILES, DEFAULT_PROFILES, REST_BASE } from '../profiles/profiles.js';
import { TYNTEC_API } from '../profiles/tyntec-api.js';
import type { Route } from '../route.js';
import { errorKey } from '../verdicts.js';
import { type Connection, type Fail, resolveCallback, resolveConnection } from './connection.js';
import { type ProfileInput, plainSettings, type RouteInput } from './route-input.js';

export interface ResolveContext {
  /** The user's own profiles. One may take a built-in profile's name, and extend it. */
  profiles?: Record<string, ProfileInput>;
  /** What the paths under `tls` are relative to. */
  baseDir?: string;
  /** The calling code of the configuration's `country`. */
  homeCode?: string;
}

/** The bits of `registered_delivery` that ask for a final receipt (SMPP 3.4 5.2.17). */
const RECEIPT_BITS = 0b11;

/** A profile and those that it extends, the most basic first. */
function profileLayers(name: string, own: Record<string, ProfileInput>, fail: Fail): ProfileInput[] {
  const layers: ProfileInput[] = [];
  const seen = new Set<string>();
  for (let next: string | undefined = name; next !== undefined; next = layers[0].extends) {
    if (Object.hasOwn(own, next) && !seen.has(next)) layers.unshift(own[next]);
    else if (Object.hasOwn(BUILT_IN_PROFILES, next)) layers.unshift(BUILT_IN_PROFILES[next]);
    else if (seen.has(next)) fail('profile', `leads to "${next}", which extends itself`);
    else {
      const names = Object.keys({ ...BUILT_IN_PROFILES, ...own });
      const guess = nearest(next, names);
      const hint = guess ? ` Did you mean "${guess}"?` : '';
      fail('profile', `needs "${next}", which is no profile.${hint} There are: ${names.join(', ')}.`);
    }
    seen.add(next);
  }
  return layers;
}

/** Later layers win, but not with a key that is set to undefined. */
function merge<Layer extends object>(layers: (Layer | undefined)[]): Partial<Layer> {
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Partial<Layer>;
}

function resolveAlphabets(layers: ProfileInput[], fallback: Route['defaultAlphabet'], fail: Fail) {
  const given = merge([{ [fallback]: 0, ucs2: 8, binary: 4 }, ...layers.map((layer) => layer.alphabets)]);
  const alphabets: Route['alphabets'] = {};
  for (const name of ALPHABET_NAMES) {
    const dataCoding = given[name];
    if (typeof dataCoding !== 'number') continue;
    if (dataCoding === 0 && name !== fallback) {
      fail(`alphabets.${name}`, `cannot be 0, which means ${fallback} here. Set defaultAlphabet instead.`);
    }
    const rival = ALPHABET_NAMES.find((other) => alphabets[other] === dataCoding);
    if (rival)
      fail('alphabets', `gives ${dataCoding} to both ${rival} and ${name}. Set one of them to false.`);
    alphabets[name] = dataCoding;
  }
  if (Object.keys(alphabets).every((name) => name === 'binary')) fail('alphabets', 'leaves none for text');
  return alphabets;
}

function resolveTlvs(layers: ProfileInput[], fail: Fail): Tlv[] {
  const byTag = new Map<number, Tlv>();
  for (const [key, text] of layers.flatMap((layer) => Object.entries(layer.tlvs ?? {}))) {
    const tag = parseTag(key);
    const tlv = tag instanceof Refusal ? tag : parseTlvValue(tag, text);
    if (tlv instanceof Refusal) fail(`tlvs.${key}`, `cannot be sent. ${tlv.reason}.`);
    byTag.set(tlv.tag, tlv);
  }
  return [...byTag.values()];
}

function resolveStatuses(layers: ProfileInput[], api: Route['api']): Route['statuses'] {
  const statuses: Route['statuses'] = {};
  for (const { code, means, reason } of api?.errors ?? []) {
    const [status, refusing] = [statusOfCode(code), refusingOf(means)];
    if (status && refusing) statuses[status] ??= { kind: refusing.kind, reason: reason ?? refusing.reason };
  }
  for (const [key, meaning] of layers.flatMap((layer) => Object.entries(layer.statuses ?? {}))) {
    statuses[Number(key)] = merge([statuses[Number(key)], meaning]);
  }
  return statuses;
}

function resolveReceiptErrors(layers: ProfileInput[], fail: Fail): Route['receiptErrors'] {
  const errors: Route['receiptErrors'] = {};
  for (const layer of layers) {
    const entries = Object.entries(layer.receiptErrors ?? {});
    // Within a layer, a single code outranks a range that covers it.
    for (const [key, meaning] of entries.filter(([key]) => key.includes('-'))) {
      const [first, last] = key.split('-').map(Number);
      if (first > last) fail(`receiptErrors.${key}`, 'must run from the lower code to the higher');
      for (let code = first; code <= last; code++) errors[code] = meaning;
    }
    for (const [key, meaning] of entries.filter(([key]) => !key.includes('-')))
      errors[errorKey(key)] = meaning;
  }
  return errors;
}

function resolveReceiptStates(layers: ProfileInput[]): Route['receiptStates'] {
  const entries = layers.flatMap((layer) => Object.entries(layer.receiptStates ?? {}));
  if (entries.length === 0) return undefined;
  return Object.fromEntries(entries.map(([word, outcome]) => [word.toUpperCase(), outcome]));
}

function resolveMode(input: RouteInput, keys: ProfileInput, fail: Fail): Route['mode'] {
  const receivesApart = (input.receiveUrl && 'receiveUrl') || (input.url && input.outbind && 'outbind');
  if (receivesApart && (input.mode ?? 'split') !== 'split') {
    fail(receivesApart, "beside url is for the receivers of mode 'split'. Leave mode out.");
  }
  if (input.mode) return input.mode;
  if (receivesApart || (input.outbind && keys.splitsOutbind)) return 'split';
  const { mode = 'transceiver', version } = keys;
  return version === '3.3' && mode === 'transceiver' ? 'split' : mode;
}

function resolveRest(input: RouteInput, layers: ProfileInput[], connection: Connection, fail: Fail) {
  const described = layers.flatMap((layer) => layer.api ?? []);
  const api = resolveApi(described.length > 0 ? described : [TYNTEC_API], fail);
  checkLogin(api, connection, fail);
  if (input.poll && !api.status) fail('poll', 'needs api.status, the request that asks for a status');
  // The whole address of the request is taken for the base URL too.
  const { restUrl = '' } = connection;
  const { path } = api.send;
  return {
    api,
    restUrl:
      new URL(restUrl).pathname.endsWith(path) && path !== '/' ? restUrl.slice(0, -path.length) : restUrl,
    ...(input.callback && { callback: resolveCallback(input.callback, api, fail) }),
  };
}

function checkConsistency(route: Route, fail: Fail): void {
  const needingTlvs = [
    route.dlt && 'dlt',
    route.tlvs.length > 0 && 'tlvs',
    (route.longMessages === 'sar' || route.longMessages === 'payload') && 'longMessages',
    route.flash === 'tlv' && 'flash',
  ].find(Boolean);
  if (needingTlvs && route.transport === 'rest') fail(needingTlvs, 'needs TLVs, which a REST route lacks');
  if (needingTlvs && route.version === '3.3') {
    fail(needingTlvs, "needs TLVs, which SMPP 3.3 lacks. Use version '3.4'.");
  }
  if (route.version === '3.3' && route.mode === 'transceiver') {
    fail('mode', "cannot be 'transceiver' on SMPP 3.3, which has no such bind. Leave it out.");
  }
  if (route.shiftTables.length === 0) return;
  if (route.transport === 'rest' || route.longMessages === 'payload') {
    fail('shiftTables', 'needs a header on each part, and on this route the carrier cuts the parts');
  }
  if (!ALPHABET_NAMES.some((name) => isGsm(name) && name in route.alphabets)) {
    fail('shiftTables', 'needs gsm or gsm-packed among the alphabets');
  }
}

/** Lays a route's keys over its profile and the defaults. The input has passed `routeSchema`. */
export function resolveRoute(name: string, input: RouteInput, context: ResolveContext = {}): Route {
  const fail: Fail = (key, problem) => {
    throw new InputError(`Route "${name}": ${key} ${problem}`);
  };
  const milliseconds = (key: string, text: string) => parseDuration(text) ?? fail(key, 'is not a duration');

  const layersOf = (profile: string) => profileLayers(profile, context.profiles ?? {}, fail);
  const hasApi = [...(input.profile ? layersOf(input.profile) : []), input].some((layer) => layer.api);
  const connection = resolveConnection(input, hasApi, context.baseDir ?? '.', fail);
  const isRest = connection.transport === 'rest';
  const profile = input.profile ?? (hasApi ? 'generic' : DEFAULT_PROFILES[connection.transport]);
  const layers: ProfileInput[] = [isRest ? REST_BASE : {}, ...layersOf(profile), input];
  const keys = merge(layers);
  const transport = keys.api ? 'rest' : (keys.transport ?? 'smpp');
  if (transport !== connection.transport) {
    const scheme = transport === 'rest' ? 'https://' : 'smpp:// or smpps://';
    fail(
      'url',
      `must start with ${scheme} for ${input.api ? 'a route with api' : `the profile "${profile}"`}`,
    );
  }
  const rest = isRest ? resolveRest(input, layers, connection, fail) : undefined;
  if (keys.requiresDlt && !input.dlt) {
    fail('dlt', `is missing. The profile "${profile}" needs your entityId and registered templates.`);
  }

  const plain = plainSettings(keys);
  const { bindTps } = keys;
  const mode = resolveMode(input, keys, fail);
  const { attempts = 5, delay = '1s' } = merge(layers.map((layer) => layer.retry));
  const prefixes = (input.prefixes ?? []).map((digits) => digits.replace('+', ''));
  const { share = 0.1, within } = input.delivery ?? {};
  const withinMs = within === undefined ? undefined : milliseconds('delivery.within', within);
  const isCalledBack = Boolean(input.callback && rest?.api.callback?.status);
  const poll = rest?.api.status && (input.poll ?? (isCalledBack ? '10m' : '2s'));
  const canHear = !isRest || Boolean(poll) || isCalledBack;
  const isAsked = keys.receipts ?? ((keys.registeredDelivery ?? 1) & RECEIPT_BITS) !== 0;
  const receipts = input.receipts ?? (canHear && mode !== 'transmitter' && isAsked);
  if (receipts && !canHear) fail('receipts', 'needs callback or poll on a REST route');
  if (!receipts && input.callback && !rest?.api.callback?.reply)
    fail('callback', 'is of no use while receipts is false');
  const route: Route = {
    name,
    profile,
    ...plain,
    ...connection,
    ...rest,
    ...(input.account && { account: input.account }),
    bind: { ton: 0, npi: 0, addressRange: '', ...merge(layers.map((layer) => layer.bind)) },
    // A profile's value must not ask for receipts that the route has turned off.
    registeredDelivery: (receipts ? keys : input).registeredDelivery,
    mode,
    tps: bindTps ? Math.min(keys.tps ?? Infinity, bindTps * plain.binds) : keys.tps,
    bindTps,
    responseTimeoutMs: milliseconds('responseTimeout', keys.responseTimeout ?? '30s'),
    enquireLinkMs: milliseconds('enquireLink', keys.enquireLink ?? '30s'),
    receipts,
    ...(receipts && poll && { pollMs: milliseconds('poll', poll) }),
    ...(input.delivery && { delivery: { share, withinMs } }),
    receiptStates: resolveReceiptStates(layers),
    retry: { attempts, delayMs: milliseconds('retry.delay', delay) },
    prefixes,
    weight: input.weight ?? 1,
    price: input.price === undefined ? undefined : resolvePrices(input.price),
    alphabets: resolveAlphabets(layers, plain.defaultAlphabet, fail),
    maxCharacters: keys.maxCharacters ?? rest?.api.maxCharacters,
    maxValidityMs: keys.maxValidity ? milliseconds('maxValidity', keys.maxValidity) : undefined,
    sender: merge(layers.map((layer) => layer.sender)),
    address: resolveAddress(merge(layers.map((layer) => layer.address)), prefixes, context.homeCode, fail),
    tlvs: resolveTlvs(layers, fail),
    statuses: resolveStatuses(layers, rest?.api),
    receiptErrors: resolveReceiptErrors(layers, fail),
    dlt: input.dlt && resolveDlt(input.dlt, fail),
  };
  checkConsistency(route, fail);
  return route;
}
