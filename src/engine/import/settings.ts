// Reads a campaign's settings back as the options that would ask for them, and says how a replacement's differ.

import { looksLikePhone } from '../../recipients/phones/phone-text.js';
import { quoted } from '../../recipients/problem.js';
import type { Campaign, CampaignSpec, Priority, Rate } from '../../store/campaigns/campaigns.js';
import { type CampaignRequest, parseStart, type TextsByValue } from './campaign-request.js';
import { rateOf } from './plan.js';

/** By the names of the API's parameters. What a campaign leaves at its default is undefined. */
export type Settings = Record<string, string | string[] | boolean | undefined>;

const UNITS_MS = Object.entries({ h: 3_600_000, m: 60_000, s: 1000 });

/** Unlike `formatDuration`, it rounds nothing away. */
function exactly(durationMs: number | undefined): string | undefined {
  if (durationMs === undefined) return undefined;
  const [unit, sizeMs] = UNITS_MS.find(([, sizeMs]) => durationMs % sizeMs === 0) ?? ['ms', 1];
  return `${durationMs / sizeMs}${unit}`;
}

function writeRate({ parts, perMs }: Rate): string {
  return perMs % 1000 === 0 ? `${parts}/${exactly(perMs)}` : `${+((parts * 3_600_000) / perMs).toFixed(2)}/h`;
}

const ifAny = (values: readonly string[]): string[] | undefined =>
  values.length > 0 ? [...values].sort() : undefined;

/** The options that leave no other trace in a campaign's spec. */
export function askedOf({ options, allow, allowDuplicates }: CampaignRequest): CampaignSpec['asked'] {
  const { at, where = [], phoneColumn, countryColumn, sheet, encoding } = options;
  const conditions = [where].flat();
  // `erase` would not find a number here.
  const namesPerson = conditions.some((condition) => `${condition}`.split('=').some(looksLikePhone));
  return {
    at: at && new Date(parseStart(at)).toISOString(),
    where: namesPerson ? undefined : ifAny(conditions),
    allow: ifAny(allow),
    allowDuplicates: allowDuplicates || undefined,
    phoneColumn,
    countryColumn,
    sheet,
    encoding,
  };
}

/** A start that has passed by `nowMs` is left out. */
export function settingsOf(
  { spec, priority }: { spec: CampaignSpec; priority: Priority },
  nowMs: number,
): Settings {
  const { asked, options, columns, rowTimes, bounds, rate, series, trial } = spec;
  return {
    ...asked,
    at: asked?.at && Date.parse(asked.at) > nowMs ? asked.at : undefined,
    from: options.from || undefined,
    brand: spec.brand,
    country: spec.country,
    flash: options.flash,
    validity: exactly(options.validityMs),
    wapUrl: options.wapUrl,
    dltTemplate: options.dltTemplate,
    transliterate: spec.transliterate,
    onceEach: spec.onceEach,
    hours: spec.hours,
    zoneColumn: columns[spec.zoneColumn ?? -1],
    rate: rate && !rate.fromSpread ? writeRate(rate) : undefined,
    spread: rate?.fromSpread ? exactly(rate.perMs) : undefined,
    atColumn: rowTimes && columns[rowTimes.column],
    before: exactly(rowTimes?.beforeMs),
    dateOrder: rowTimes?.order,
    series: series?.name,
    keyColumn: series && columns[series.keyColumn],
    trial: trial && `${trial.messages ?? `${trial.percent}%`}`,
    trialWait: exactly(trial?.waitMs),
    pauseIf: ifAny([
      ...(bounds?.leastDelivered === undefined ? [] : [`delivered<${bounds.leastDelivered}%`]),
      ...(bounds?.mostOptOuts === undefined ? [] : [`optouts>${bounds.mostOptOuts}%`]),
    ]),
    priority: priority === 'normal' ? undefined : priority,
  };
}

/** The option `texts` that would ask for a campaign's several texts. */
export function textsOf({ texts, columns }: CampaignSpec): TextsByValue | undefined {
  return texts && { column: columns[texts.column], texts: texts.templates, fallback: texts.fallback };
}

function written(key: string, value: Settings[string]): string {
  const flag = `--${key.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
  if (value === undefined) return `no ${flag}`;
  return value === true
    ? flag
    : `${flag} ${[value]
        .flat()
        .map((one) => quoted(`${one}`))
        .join(' ')}`;
}

/** A warning for each safeguard that a repeated command asks for in vain. */
export function describeIgnored(existing: Campaign, request: CampaignRequest): string[] {
  const [was, is] = [existing, request].map((it) => settingsOf(it, 0));
  return ['trial', 'trialWait', 'pauseIf']
    .filter((key) => is[key] !== undefined && `${is[key]}` !== `${was[key]}`)
    .map(
      (key) =>
        `${written(key, is[key])} is ignored, since the campaign exists with ${written(key, was[key])}.`,
    );
}

/** A warning for each setting, other than the text, in which the request differs from the campaign that it replaces. */
export function describeDifferences(old: Campaign, request: CampaignRequest, nowMs: number): string[] {
  const { spec, priority, list } = request;
  // A campaign of an earlier release has no `asked` to compare.
  const asked = old.spec.asked && askedOf(request);
  const is = settingsOf({ spec: { ...spec, asked, rate: rateOf(request, old) }, priority }, nowMs);
  const was = settingsOf(old, nowMs);
  const pairs = Object.keys(is)
    .filter((key) => JSON.stringify(was[key]) !== JSON.stringify(is[key]))
    .filter((key) => !(old.spec.trial?.isOver && key.startsWith('trial')))
    .map((key) => [written(key, was[key]), written(key, is[key])]);
  const hadSelection = old.fingerprint.split(':').length > 2;
  if (!was.where && hadSelection && list.reading.selection === undefined)
    pairs.push(['a filter or another choice of rows', 'none']);
  if (old.spec.texts && !spec.texts) pairs.push(['several texts', 'one for everybody']);
  if (Object.keys(old.spec.tlvs ?? {}).some((tag) => spec.tlvs?.[tag] === undefined))
    pairs.push(['TLVs', 'not all of them']);
  return pairs.map(([before, now]) => `The replaced campaign has ${before}, and this one has ${now}.`);
}
