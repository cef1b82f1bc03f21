// A route as the engine has it: a carrier account, with every default filled in.
import type { Tlv } from '../smpp/tlvs.js';
import type { AlphabetName } from '../text/alphabets.js';
import type { HttpApi } from './http/api.js';
import type { Prices } from './prices.js';
import type { DLT_VARIABLE_TYPES } from './settings/choices.js';
import type { HabitsInput, PlainSettings } from './settings/route-input.js';

/** How a receipt's id relates to the id in the response. */
export type Respelling = 'same' | 'hex-to-decimal' | 'decimal-to-hex';

export interface Endpoint {
  host: string;
  port: number;
}

/** PEM text, already read from its files. */
export interface TlsSettings {
  ca?: string;
  cert?: string;
  key?: string;
  servername?: string;
  verify: boolean;
}

/** How a recipient's number is written in `destination_addr`. */
export interface AddressForm {
  /** Digits, a `+`, or both. */
  prefix: string;
  /** The calling code is left out. */
  national?: true;
  /** With `national`: the only one that the route takes, if the configuration tells. */
  callingCode?: string;
  ton: number;
  npi: number;
  /** The only length that the carrier takes, with the country code. */
  digits?: number;
}

/** Where a REST carrier is to post statuses and replies, and where we listen for them. */
export interface Callback extends Endpoint {
  url: string;
  /** What ends that URL, unless the carrier signs its callbacks. */
  secret?: string;
}

/** Where and as whom a bind connects. */
export interface Login {
  /** Tried in turn. */
  hosts: Endpoint[];
  systemId: string;
  password: string;
}

/** Whose fault a failure is: the recipient's number's, or else the sender's or the account's. */
export type Blame = 'number' | 'sender' | 'account';

export type DltVariableType = (typeof DLT_VARIABLE_TYPES)[number];

export interface RegisteredLink {
  /** Empty when it was registered without one, and then any will do. */
  scheme: string;
  address: string;
  /** Whether anything may follow the address. */
  isPrefix: boolean;
}

export interface DltTemplate {
  /** The fixed text around the variables: one piece more than there are variables. */
  fixed: string[];
  variables: { type: DltVariableType; maxLength: number }[];
  headers: string[];
  promotional: boolean;
  /** Where it belongs to another entity than the route's. */
  owner?: Pick<DltSettings, 'entityId' | 'chain'>;
  /** Undefined when links are not checked. */
  links?: RegisteredLink[];
}

/** An account's registration under India's DLT rules. */
export interface DltSettings {
  entityId: string;
  /** By id. */
  templates: Record<string, DltTemplate>;
  /** The telemarketer chain as it is sent. */
  chain?: string;
  /** Whether the values of the TLVs end in NUL. */
  nulTerminated: boolean;
}

/** Plain data: it is cloned into worker threads. */
export interface Route extends PlainSettings {
  name: string;
  profile: string;
  transport: 'smpp' | 'rest';
  /** Tried in turn. Empty on a route whose binds all wait for `outbind`. */
  hosts: Endpoint[];
  /** The REST route's base URL, without credentials. */
  restUrl?: string;
  /** What a REST route's carrier speaks. */
  api?: HttpApi;
  callback?: Callback;
  /** How long after accepting a message a REST carrier is first asked for its status. */
  pollMs?: number;
  tls?: TlsSettings;
  systemId: string;
  password: string;
  /** The user's name for the carrier account, which routes with different hosts may share. */
  account?: string;
  /** For the receivers of a `split` route, if they do not bind as its transmitters do. */
  receiver?: Login;
  /** The address of this machine that connections are made from. */
  localAddress?: string;
  /** `addr_ton`, `addr_npi` and `address_range` in each bind. */
  bind: { ton: number; npi: number; addressRange: string };
  /** Where to wait for the carrier's `outbind`, and the credentials that it must show. */
  outbind?: Endpoint & { systemId: string; password: string };
  mode: 'transceiver' | 'split' | 'transmitter';
  /** Over the whole route, and never more than its binds may send together. */
  tps?: number;
  bindTps?: number;
  responseTimeoutMs: number;
  enquireLinkMs: number;
  /** Whether receipts are asked for and will come. Without them `accepted` is a message's last state. */
  receipts: boolean;
  /** Below this share of deliveries it is not delivering. A message with no receipt after `withinMs` counts as lost. */
  delivery?: { share: number; withinMs?: number };
  /** The carrier's own words for states, in capitals. */
  receiptStates?: HabitsInput['receiptStates'];
  /** For temporary errors: sends of a part in all, and the first delay, which then doubles. */
  retry: { attempts: number; delayMs: number };
  /** Digits without `+`. Empty: every number. */
  prefixes: string[];
  weight: number;
  /** For one part. A route with a list carries only what the list has. */
  price?: Prices;
  /** Left out: what `receipts` calls for. */
  registeredDelivery?: number;
  /** The alphabets allowed, the default one included, each with the `data_coding` it is sent under. */
  alphabets: Partial<Record<AlphabetName, number>>;
  maxCharacters?: number;
  maxValidityMs?: number;
  /** Overrides what is detected from the sender. */
  sender: { ton?: number; numberTon?: number; npi?: number };
  address: AddressForm;
  /** Sent with every part. */
  tlvs: Tlv[];
  /** By `command_status`; what is not here has its standard meaning. */
  statuses: Record<number, NonNullable<HabitsInput['statuses']>[string]>;
  /** By a receipt's error code, as `errorKey` spells it. */
  receiptErrors: NonNullable<HabitsInput['receiptErrors']>;
  dlt?: DltSettings;
}

export type RestRoute = Route & Required<Pick<Route, 'restUrl' | 'api'>>;

export function isRestRoute(route: Route): route is RestRoute {
  return route.transport === 'rest';
}
