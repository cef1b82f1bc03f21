// The keys of a route and a profile, as a user writes them: each with its comment, its check and its default.
// A key with a `.default` becomes a field of `Route` as it is. `resolve.ts` works out the fields for the others.
import { z } from 'zod';
import { DURATION_HINT } from '../../duration.js';
import { ALPHABET_NAMES } from '../../text/alphabets.js';
import { SHIFT_LANGUAGES } from '../../text/gsm-tables.js';
import { MAX_PARTS } from '../../text/splitter.js';
import { type ApiInput, apiSchema } from '../http/api.js';
import { pricesSchema } from '../prices.js';
import { MESSAGING_MODES } from './choices.js';
import { dltSchema } from './dlt-input.js';
import { documented, duration, keyedBy, matching, optionalKeys, whole } from './schema-parts.js';

const SHARE_HINT = 'expected a share above 0 and below 1, such as 0.5';
const octet = whole(0, 255);
const rate = z.number().positive({ error: 'expected PDUs a second, above zero' });
const urls = z.union([z.string(), z.array(z.string()).min(1)], {
  error: "expected a URL such as 'smpp://user:password@host:2775', or a list of them",
});

/** What a profile may set and a route may override. */
export const habits = {
  /** Default: `'3.4'`. 3.3 has no TLVs and no transceiver bind. */
  version: z.enum(['3.3', '3.4', '5.0']).default('3.4'),
  /** `'split'` is a transmitter and a receiver. Default: `'transceiver'`, or `'split'` on 3.3. */
  mode: z.enum(['transceiver', 'split', 'transmitter']).optional(),
  /** Sending binds. Default: 1. */
  binds: whole(1, 256).default(1),
  /** Unanswered PDUs allowed on each bind. Default: 10. */
  window: whole(1, 65_535).default(10),
  /** PDUs a second over the whole route. Left out: no cap of ours. */
  tps: rate.optional(),
  /** PDUs a second on each bind. Left out: no cap of ours. */
  bindTps: rate.optional(),
  /** After this an unanswered part is unknown. Default: `'30s'`. */
  responseTimeout: duration.optional(),
  /** The keep-alive interval. Default: `'30s'`. */
  enquireLink: duration.optional(),
  /** `system_type` in the bind. */
  systemType: matching(/^[ -~]{0,12}$/, 'at most 12 ASCII characters').default(''),
  /** `service_type` in each message. */
  serviceType: matching(/^[ -~]{0,5}$/, 'at most 5 ASCII characters').default(''),
  /** `addr_ton`, `addr_npi` and `address_range` in the bind. Default: 0, 0 and empty. */
  bind: documented({
    ton: octet.optional(),
    npi: octet.optional(),
    addressRange: matching(/^[ -~]{0,40}$/, 'at most 40 ASCII characters, in quotes').optional(),
  }).optional(),
  /** The low bits of `esm_class`: 0 to 3 in this order. `'default'` leaves it to the SMSC. */
  messagingMode: z.enum(MESSAGING_MODES).default('default'),
  /** `protocol_id` in each message. Default: 0. */
  protocolId: octet.default(0),
  /** `priority_flag` in each message. Default: 0. */
  priorityFlag: octet.default(0),
  /** `registered_delivery` in each message. Default: 1, or 0 without `receipts`. */
  registeredDelivery: octet.optional(),
  /** `'absolute'` sends a validity as the time, in UTC, at which it ends. Default: `'relative'`. */
  validityFormat: z.enum(['relative', 'absolute']).default('relative'),
  /** Whether to ask for receipts and wait for them. Default: true, unless `mode` is `'transmitter'`. */
  receipts: z.boolean().optional(),
  /** How the id in a response turns into the id in its receipt. Default: `'auto'`. */
  ids: z.enum(['auto', 'same', 'hex-to-decimal', 'decimal-to-hex']).default('auto'),
  /** `'any-part'`: one receipt stands for the whole of a long message. Default: `'every-part'`. */
  receiptFor: z.enum(['every-part', 'any-part']).default('every-part'),
  /** Reads a receipt's text as a receipt under `esm_class` 0 too, where a handset could write it. Default: false. */
  untypedReceipts: z.boolean().default(false),
  /** The carrier's own words for states, in any letter case, such as `{ '0': 'delivered' }`. */
  receiptStates: keyedBy(
    /^\S{1,128}$/,
    'the word after stat: in a receipt, which ends at a space',
    z.enum(['delivered', 'undelivered', 'expired', 'rejected', 'pending']),
  ).optional(),
  /** After a temporary error. */
  retry: documented({
    /** Sends of a part in all. Default: 5. */
    attempts: whole(1, 100).optional(),
    /** The first delay, which then doubles. Default: `'1s'`. */
    delay: duration.optional(),
  }).optional(),
  /** Sends a part again when its fate is unknown, at the risk of a duplicate. Default: false. */
  resendUnknown: z.boolean().default(false),
  /** What `data_coding` 0 means to this carrier. Default: `'gsm'`. */
  defaultAlphabet: z.enum(['gsm', 'gsm-packed', 'latin1', 'ascii']).default('gsm'),
  /** Further alphabets, each with its `data_coding`, such as `{ latin1: 3 }`. `false` takes one away. */
  alphabets: optionalKeys(
    ALPHABET_NAMES,
    z.union([octet, z.literal(false)], { error: 'expected a data_coding from 0 to 255, or false' }),
  ).optional(),
  /** National GSM tables to use where they save a part. A handset without them shows wrong letters. */
  shiftTables: z.array(z.enum(SHIFT_LANGUAGES)).default([]),
  /** A header with an 8- or 16-bit reference, SAR TLVs, or one `message_payload`. Default: `'udh8'`. */
  longMessages: z.enum(['udh8', 'udh16', 'sar', 'payload']).default('udh8'),
  /** `data_coding` 0x10 and 0x18, `data_coding` 0xF0, or the `dest_addr_subunit` TLV. Default: `'class'`. */
  flash: z.enum(['class', 'f0', 'tlv']).default('class'),
  /** With flash `'f0'`: sends a Unicode text as `data_coding` 0x18 instead of refusing it. Default: false. */
  unicodeFlash: z.boolean().default(false),
  /** A text that needs more parts is invalid. Default: 100, which holds the API's 3,000 characters in any script. */
  maxParts: whole(1, MAX_PARTS).default(100),
  /** A longer text is invalid. Default: `api.maxCharacters`, or else no limit but `maxParts`. */
  maxCharacters: z.int().min(1).optional(),
  /** The longest validity that the carrier takes, such as `'48h'`. */
  maxValidity: duration.optional(),
  /** The carrier queues what it has accepted, so each message is given a validity that ends with the sending hours. */
  ownQueue: z.boolean().default(false),
  /** `source_addr_ton` and `source_addr_npi`. Left out: detected from the sender. `numberTon` leaves names at 5. */
  sender: optionalKeys(['ton', 'numberTon', 'npi'], octet).optional(),
  /** How the recipient's number is written. Default: digits alone, TON 1, NPI 1. */
  address: documented({
    /** What goes before the number: `'+'`, or any digits. */
    prefix: matching(/^\+?\d{0,12}$/, "'+', or up to 12 digits in quotes").optional(),
    /** Leaves out the country code. Name the country with the route's `prefixes`. */
    national: z.boolean().optional(),
    ton: octet.optional(),
    npi: octet.optional(),
    /** The only length that the carrier takes, with the country code; `false` for any. */
    digits: z.union([whole(1, 15), z.literal(false)], { error: 'expected 1 to 15, or false' }).optional(),
  }).optional(),
  /** Sent with every part, by tag: `{ '0x1403': 'text', '0x1404': 'hex:0a0b', '0x1405': 'u16:7' }`. */
  tlvs: z
    .record(z.string(), z.string({ error: "expected text, or a typed value such as 'u16:7' or 'hex:0a0b'" }))
    .optional(),
  /** The carrier's own `command_status` values, such as `{ '0x401': { reason: 'out of credit' } }`. */
  statuses: keyedBy(
    /^(\d{1,10}|0x[\da-f]{1,8})$/i,
    "a status in decimal or as '0x401'",
    documented({
      reason: z.string().min(1).optional(),
      /** What to do about it. Left out: what the standard status of that number gets. */
      kind: z.enum(['throttled', 'queue-full', 'temporary', 'recipient', 'permanent']).optional(),
    }),
  ).optional(),
  /** The carrier's receipt error codes, singly or as a range such as `'604-609'`. */
  receiptErrors: keyedBy(
    /^([\da-z_]+|\d{1,5}-\d{1,5})$/i,
    "an error code, or a range such as '604-609'",
    documented({
      reason: z.string().min(1),
      /** The carrier is still trying, whatever the receipt's state says. */
      pending: z.boolean().optional(),
      /** Whose fault it is. The sender's or the account's would fail the next message too. */
      blame: z.enum(['number', 'sender', 'account']).optional(),
      /** What is wrong with the number, which Twilio's API then reports. */
      number: z.enum(['barred', 'dead', 'landline']).optional(),
      /** The recipient has opted out at the carrier, and so goes on our list. */
      optOut: z.boolean().optional(),
      /** The same as `blame: 'account'`. */
      accountWide: z.boolean().optional(),
    }),
  ).optional(),
  /** Describes an HTTP carrier: its requests, its answers and its errors. */
  api: (apiSchema as z.ZodType<ApiInput, ApiInput>).optional(),
  /** The currency of `price`. Default: `'EUR'`. */
  currency: matching(/^[A-Z]{3}$/, "a currency code such as 'EUR'").default('EUR'),
};

type Habits = typeof habits;

/** The keys that have a default, as a route has them. */
export type PlainSettings = {
  [Key in keyof Habits as Habits[Key] extends z.ZodDefault ? Key : never]: z.output<Habits[Key]>;
};

/** Takes those keys from a route's and its profiles', and fills in the rest. */
export function plainSettings(keys: HabitsInput): PlainSettings {
  const plain = Object.entries(habits).flatMap(([key, schema]) =>
    schema instanceof z.ZodDefault ? [[key, keys[key as keyof Habits] ?? schema.def.defaultValue]] : [],
  );
  return Object.fromEntries(plain);
}

/** A default must not hide a profile's value, so a single route or profile is checked without any. */
const layer = Object.fromEntries(
  Object.entries(habits).map(([key, schema]) => [
    key,
    schema instanceof z.ZodDefault ? schema.unwrap().optional() : schema,
  ]),
);

const profileKeys = {
  /** The profile to start from, built-in or your own. Default: `'generic'`. */
  extends: z.string().optional(),
  /** Default: `'smpp'`, or `'rest'` with `api`. */
  transport: z.enum(['smpp', 'rest']).optional(),
  /** Whether a route with this profile must have `dlt`. */
  requiresDlt: z.boolean().optional(),
  /** Whether a route that waits for `outbind` is `'split'` unless it says otherwise, and so binds a receiver first. */
  splitsOutbind: z.boolean().optional(),
};

export const profileSchema: z.ZodType<ProfileInput> = z.strictObject({ ...profileKeys, ...layer });

const routeKeys = {
  /**
   * `smpp://user:password@host:2775`, `smpps://` for TLS, or `https://` for a REST route.
   * Several SMPP URLs are tried in turn.
   */
  url: urls.optional(),
  /** Where the receivers of a `'split'` route bind. Credentials that it leaves out are the route's. */
  receiveUrl: urls.optional(),
  /** The IP address of this machine to connect from. */
  localAddress: z.string().optional(),
  /** Outranks the user in `url`. */
  systemId: z.string().optional(),
  /** Outranks the password in `url`. */
  password: z.string().optional(),
  /** Any name. Routes that give the same one are one carrier account, and may get each other's receipts. */
  account: z.string().min(1, { error: 'expected a name' }).optional(),
  /** Defaults for the other keys: `'generic'`, a carrier's such as `'sinch'` or `'twilio'`, or your own. */
  profile: z.string().optional(),
  /** With `smpps://`, `https://` or `outbind`. Certificates and keys are PEM text or the path of a PEM file. */
  tls: documented({
    /** A private certificate authority to trust. */
    ca: z.string().min(1).optional(),
    /** Our own certificate. */
    cert: z.string().min(1).optional(),
    /** Its key. */
    key: z.string().min(1).optional(),
    /** The name that the carrier's certificate must show, if not the host's. */
    servername: z.string().min(1).optional(),
    /** Default: true. Without it anyone on the path can read the password. */
    verify: z.boolean().optional(),
  }).optional(),
  /** Waits for the carrier to connect and send `outbind`: for the receivers, or without `url` for every bind. */
  outbind: documented({
    /** The address to listen on. Default: `'127.0.0.1'`. */
    host: z.string().min(1).optional(),
    port: whole(1, 65_535),
    /** What the carrier must show. */
    systemId: z.string().min(1),
    password: z.string().min(1),
  }).optional(),
  /** On a REST route: has the carrier post each status, and each reply, to us. */
  callback: documented({
    /** As the carrier reaches us. Unless it signs its callbacks, the last path segment is a secret of 16 characters or more. */
    url: z.string(),
    /** The address to listen on, in plain HTTP. Default: `'127.0.0.1'`. */
    host: z.string().min(1).optional(),
    port: whole(1, 65_535),
  }).optional(),
  /** On a REST route: when a status is first asked for. Default: `'2s'`, or `'10m'` with `callback`. */
  poll: z.union([duration, z.literal(false)], { error: `expected ${DURATION_HINT}, or false` }).optional(),
  /** The numbers that this route takes, such as `['49', '4366']`. Left out: all. */
  prefixes: z
    .array(matching(/^\+?[1-9]\d{0,14}$/, "the first digits of a number in quotes: '49'"))
    .optional(),
  /** Its share among routes that fit equally well. Default: 1. */
  weight: z.number().positive({ error: 'expected a number above zero' }).optional(),
  /** For one part: a number, `{ '44': 0.02, DE: 0.07 }`, or the path of the carrier's CSV or xlsx sheet. */
  price: pricesSchema.optional(),
  /** When the route counts as not delivering. Left out: after 200 failures with no delivery. */
  delivery: documented({
    /** The least share of its messages that must be delivered. Default: 0.1. */
    share: z.number(SHARE_HINT).gt(0, SHARE_HINT).lt(1, SHARE_HINT).optional(),
    /** A message with no receipt after so long counts as lost. Left out: only failures count. */
    within: duration.optional(),
  }).optional(),
  /** India's DLT registration. Each text is checked against it before it is sent. */
  dlt: dltSchema.optional(),
};

export const routeSchema: z.ZodType<RouteInput> = z.strictObject({ ...routeKeys, ...layer });

export interface HabitsInput extends z.input<z.ZodObject<Habits, z.core.$strict>> {}

/** A carrier's habits: defaults for the routes that name it. */
export interface ProfileInput extends HabitsInput, z.input<z.ZodObject<typeof profileKeys, z.core.$strict>> {}

/** A carrier account, as the configuration gives it. */
export interface RouteInput extends HabitsInput, z.input<z.ZodObject<typeof routeKeys, z.core.$strict>> {}
