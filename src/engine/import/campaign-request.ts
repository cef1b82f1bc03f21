// Turns what a command or a program asks for into a campaign's settings, with the configuration's defaults. No state.

import type { Brand } from '../../config/brands-schema.js';
import type { Config } from '../../config/config.js';
import type { UserRules } from '../../config/user-rules.js';
import { durationOf } from '../../duration.js';
import { InputError } from '../../errors.js';
import { readAllowKinds } from '../../recipients/allow.js';
import type { ListOptions, RecipientList } from '../../recipients/open.js';
import { findHome } from '../../recipients/phones/phone.js';
import { readSender } from '../../recipients/phones/sender-number.js';
import { quoted } from '../../recipients/problem.js';
import {
  API_CAMPAIGN_PREFIX,
  type CampaignSpec,
  PRIORITIES,
  type Priority,
} from '../../store/campaigns/campaigns.js';
import { Refusal } from '../../text/refusal.js';
import { compileTemplate } from '../../text/templates/template.js';
import { keyOf, type TextChoice } from '../../text/templates/text-choice.js';
import { checkWording, refuseColumnAsSender } from '../../text/templates/wording.js';
import { readTrial, type TrialOptions } from '../campaigns/bounds.js';
import { checkPool, checkSender, laneUserOf, NotAllowed } from '../campaigns/user-limits.js';
import { findInvitedStopWord } from '../replies/invitations.js';
import { wordsFor } from '../replies/stop-words.js';
import { findBrand, sendersOf, sharedRoutes } from '../routing/brands.js';
import { MAX_LINKS } from '../routing/link-tokens.js';
import { Planner } from '../routing/planner.js';
import { Renderer, targetsOf, templatesOf } from '../routing/renderer.js';
import type { ScanRequest } from './list-scan.js';
import { columnOf, readTiming, type TimingOptions } from './timing.js';

/** A text for each value of a column, such as a language. */
export interface TextsByValue {
  column: string;
  texts: Record<string, string>;
  /** The value whose text a row gets if its own has none. */
  fallback?: string;
}

/** A campaign as a user asks for it. The keys are `send`'s flags. */
export interface CampaignOptions extends Omit<ListOptions, 'forOptOuts'>, TimingOptions, TrialOptions {
  /** The template; `{{column}}` inserts a cell. */
  text?: string;
  /** In place of `text`. */
  texts?: TextsByValue;
  from?: string;
  /** In place of `from`: the brand picks the sender by each recipient's country. */
  brand?: string;
  /** The same name again resumes. The default derives from the list and the text. */
  name?: string;
  /** The name of a campaign to end. Everyone whom it may have reached is left out. */
  replaces?: string;
  flash?: boolean;
  /** A duration such as `'6h'`, counted from the start. */
  validity?: string;
  wapUrl?: string;
  dltTemplate?: string;
  /** Tag to value; a value may hold `{{column}}`. */
  tlvs?: Record<string, string>;
  transliterate?: boolean;
  allowDuplicates?: boolean;
  /** One text for each number, even where its rows would give different texts. */
  onceEach?: boolean;
  /** ISO 8601. */
  at?: string;
  priority?: Priority;
  maxParts?: number;
  maxCost?: number;
}

export interface CampaignRequest extends Omit<ScanRequest, 'analyse'> {
  options: CampaignOptions;
  priority: Priority;
  spreadMs?: number;
  /** By route: the `tps` of the engine that will send it, where that has another configuration. */
  engineTps?: Map<string, number | undefined>;
  /** Whole sentences about what goes ahead but may be a slip. */
  warnings: string[];
  /** Why it cannot be imported. If it has been, it resumes all the same, so `findRepeated` throws this. */
  refusal?: InputError;
  /** The same command as the first release would have read it. `asToday`: with the very same cells. */
  asFirstRelease?(): Promise<{ request: CampaignRequest; asToday: boolean }[]>;
}

const MAX_NAME_LENGTH = 200;
const ISO_TIME = /^(\d{4})-(\d\d)-(\d\d)[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?$/i;

/** Without an offset it is this machine's local time. */
export function parseStart(text: string, option = '--at'): number {
  const [, year, month, day] = ISO_TIME.exec(text)?.map(Number) ?? [];
  const atMs = Date.parse(text.replace(' ', 'T'));
  // Date.parse reads 30 February as a day in March.
  if (Number.isNaN(atMs) || new Date(Date.UTC(year, month - 1, day)).getUTCDate() !== day) {
    throw new InputError(`${option} needs a time such as 2027-03-01T10:00+01:00, not ${quoted(text)}.`);
  }
  return atMs;
}

function checkName(flag: string, name: string | undefined): void {
  if (name === undefined) return;
  if (name.trim() === '' || name.length > MAX_NAME_LENGTH || /\p{Cc}/u.test(name)) {
    throw new InputError(`${flag} needs 1 to ${MAX_NAME_LENGTH} characters, without control characters.`);
  }
  if (name.startsWith(API_CAMPAIGN_PREFIX)) {
    throw new InputError(`Names that start with "${API_CAMPAIGN_PREFIX}" are kept for the API's messages.`);
  }
}

export function textChoiceOf(
  { column: name, texts, fallback }: TextsByValue,
  list: RecipientList,
): TextChoice {
  const column = columnOf(list, '--text-file', name) as number;
  const entries = Object.entries(texts).map(([value, text]) => [keyOf(value), text.normalize('NFC')]);
  const templates = Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
  if (Object.keys(templates).length < entries.length)
    throw new InputError(
      `Two texts are for the same ${list.columns[column]}, as case does not count. Remove one.`,
    );
  if (fallback !== undefined && !Object.hasOwn(templates, keyOf(fallback)))
    throw new InputError(`There is no text for the fallback ${quoted(fallback)}.`);
  return { column, templates, fallback: fallback && keyOf(fallback) };
}

function readBrand(
  { brands }: Config,
  { brand: name }: CampaignOptions,
  from: string,
  owner?: UserRules,
): Brand | undefined {
  const brand = findBrand(brands, { brand: name, from }, owner?.brands);
  if (!(brand instanceof Refusal)) return brand;
  throw brand.about === 'senders'
    ? new NotAllowed('senders', brand.reason)
    : new InputError(`${brand.reason}.`);
}

/** Throws NotAllowed for a sender that the request's owner may not use. `country` is the configuration's. */
export function checkOwner({ owner, spec, brands }: CampaignRequest, country: string | undefined): void {
  const brand = brands?.find(({ name }) => name === spec.brand);
  if (brand && spec.options.from === '') checkPool(owner, brand, country);
  else checkSender(owner, spec.options.from, country);
}

/** Refuses what no route can do, whatever the rows hold. */
function checkRoutes(config: Config, spec: CampaignSpec, brand: Brand | undefined): void {
  const planner = new Planner(config.routes).within(sharedRoutes(brand?.routes, spec.user));
  const { routes } = planner;
  if (spec.user?.routes && routes.length === 0)
    throw new InputError("None of this user's `routes` may carry this sender's messages. Nothing was sent.");
  if (spec.options.dltTemplate !== undefined && !routes.some((route) => route.dlt)) {
    throw new InputError('--dlt-template needs a route with `dlt` in its configuration.');
  }
  const senders = brand && spec.options.from === '' ? sendersOf(brand) : [spec.options.from];
  const refusals = senders.flatMap((from) =>
    routes.map((route) => planner.composer(route, { ...spec.options, from })),
  );
  if (!refusals.every((refusal) => refusal instanceof Refusal)) return;
  const reasons = new Set(refusals.map(({ reason, code }) => (code ? `${reason} (code ${code})` : reason)));
  throw new InputError(`${[...reasons].join('; ')}. Nothing was sent.`);
}

const NO_LINKS =
  "The text has a {{link:…}}, which needs `links: { url: 'https://…' }` in the configuration. Nothing was sent.";

function linksOf({ links }: Config, spec: CampaignSpec): CampaignSpec['links'] {
  const targets = new Set(
    templatesOf(spec).flatMap((text) => targetsOf(compileTemplate(text, spec.columns))),
  );
  if (targets.size > MAX_LINKS)
    throw new InputError(`A campaign can have ${MAX_LINKS} different links at most.`);
  return targets.size === 0 ? undefined : { url: links?.url ?? '', targets: [...targets] };
}

/** Checks everything about a campaign that can be checked without reading its rows. */
export function resolveCampaign(
  config: Config,
  list: RecipientList,
  options: CampaignOptions,
  nowMs: number,
  owner?: UserRules,
): CampaignRequest {
  const { from = '', flash, validity, wapUrl, dltTemplate, priority = 'normal' } = options;
  checkName('--name', options.name);
  checkName('--series', options.series);
  if (options.replaces !== undefined && typeof options.replaces !== 'string')
    throw new InputError("--replaces needs a campaign's name.");
  if (
    typeof from !== 'string' ||
    (options.from === undefined && options.brand === undefined && !owner?.brands)
  )
    throw new InputError('The sender is missing.');
  if (options.texts && options.text !== undefined)
    throw new InputError('Give either one text, or a text for each value.');
  const texts = options.texts && textChoiceOf(options.texts, list);
  const sources = texts ? Object.values(texts.templates) : [options.text as string];
  if (sources.length === 0 || sources.some((text) => typeof text !== 'string' || text.trim() === ''))
    throw new InputError(texts ? 'One of the texts is empty.' : 'The text is empty.');
  if (!PRIORITIES.includes(priority)) throw new InputError(`--priority is one of ${PRIORITIES.join(', ')}.`);
  if (options.onceEach && options.allowDuplicates)
    throw new InputError('--once-each cannot go with --allow-duplicates.');
  for (const [flag, limit] of [
    ['--max-parts', options.maxParts],
    ['--max-cost', options.maxCost],
  ] as const) {
    if (limit !== undefined && !(limit >= 0)) throw new InputError(`${flag} needs a number, zero or more.`);
  }
  const validityMs = durationOf('--validity', validity);
  const country = options.country ?? config.country;
  const sender = readSender(from, country);
  const brand = readBrand(config, options, sender, owner);
  const allow = readAllowKinds(options.allow);
  const timing = readTiming(config, list, options, allow.includes('any-hour'));
  const usable = config.routes.filter(({ name }) => brand?.routes?.includes(name) !== false);
  const hasReceipts = usable.every(
    ({ receipts, registeredDelivery = 1 }) => receipts && (registeredDelivery & 1) === 1,
  );
  const spec: CampaignSpec = {
    template: (texts?.fallback ? texts.templates[texts.fallback] : sources[0]).normalize('NFC'),
    texts,
    brand: brand?.name,
    user: laneUserOf(owner),
    columns: list.columns,
    options: { from: sender, flash: flash || undefined, validityMs, wapUrl, dltTemplate },
    tlvs: options.tlvs,
    transliterate: options.transliterate || undefined,
    onceEach: options.onceEach || undefined,
    ...timing.spec,
    ...readTrial(options, (options.atColumn ?? options.series) !== undefined, hasReceipts),
    country: country === undefined ? undefined : findHome(country).country,
  };
  spec.links = linksOf(config, spec);
  new Renderer(spec);
  refuseColumnAsSender(from);
  checkRoutes(config, spec, brand);
  const toCheck = allow.includes('wording') ? [] : templatesOf(spec);
  const wordings = toCheck.map((text) => checkWording({ text, from, wapUrl }, spec.columns));
  const invitations = toCheck
    .flatMap((text) => findInvitedStopWord(text, wordsFor(config.optOut, brand)) ?? [])
    .map(
      (word) =>
        `The text invites the reply ${word}, which is a stop word: whoever sends it is opted out. Ask for another word.`,
    );
  const refusal =
    spec.links && !config.links ? NO_LINKS : wordings.find((wording) => wording.refusal)?.refusal;
  const atMs = options.at === undefined ? nowMs : parseStart(options.at);
  const templates = [...templatesOf(spec), ...Object.values(spec.tlvs ?? {})];
  const used = [
    templates.flatMap((source) => compileTemplate(source, list.columns).columns),
    timing.columns,
    texts?.column ?? [],
  ].flat();
  return {
    list: { ...list, batches: () => list.batches(used) },
    spec,
    brands: config.brands,
    owner,
    options,
    priority,
    allow,
    warnings: [...new Set([...[...wordings, timing].flatMap(({ warnings }) => warnings), ...invitations])],
    refusal: refusal === undefined ? undefined : new InputError(refusal),
    startAtMs: Math.max(nowMs, atMs),
    // A row with a time of its own counts its validity from that.
    expiresAtMs: validityMs && !spec.rowTimes ? atMs + validityMs : undefined,
    spreadMs: timing.spreadMs,
    allowDuplicates: options.allowDuplicates === true,
  };
}
