// What the store's other campaigns mean for one import: whether it repeats or replaces one, and whom it leaves out.

import type { Config } from '../../config/config.js';
import { InputError } from '../../errors.js';
import { subscriberOf } from '../../recipients/phones/spellings.js';
import { quoted } from '../../recipients/problem.js';
import { readNumberCounts } from '../../store/applications/number-counts.js';
import { type Campaign, listLastOfSeries } from '../../store/campaigns/campaigns.js';
import type { Sql, Store } from '../../store/store.js';
import { OVER_PER_NUMBER } from '../campaigns/allowance.js';
import { findFailingNumbers } from '../campaigns/failing-numbers.js';
import { FrequencyCap } from '../campaigns/frequency-cap.js';
import { findReplaced, Replacement } from '../campaigns/replacement.js';
import { Series } from '../campaigns/series.js';
import { dailyPartsIn, mayText, OUTSIDE_COUNTRIES, OUTSIDE_PREFIXES } from '../campaigns/user-limits.js';
import { brandsOwning, countryOf } from '../routing/brands.js';
import { type CampaignRequest, checkOwner } from './campaign-request.js';
import { defaultName, textPrint } from './identity.js';
import type { ScanRequest } from './list-scan.js';
import { findRepeated, isOfFormerBrand, readFingerprint } from './repeats.js';
import { describeDifferences } from './settings.js';

export interface EarlierCampaigns {
  /** The campaign that the request repeats. */
  existing?: Campaign;
  replacement?: Replacement;
  /** The same, if it is in the request's own store. A rehearsal only looks at a real campaign. */
  toEnd?: Replacement;
  cap?: FrequencyCap;
  series?: Series;
  /** Reads whom `skipAfterFailures` leaves out. */
  failing?: { reason: string; find(): Promise<Set<number>> };
}

/** With the list and the text of a campaign that it replaces, a request needs a default name of its own. */
async function nameApart(request: CampaignRequest, { lineage, old }: Replacement): Promise<void> {
  const alike = lineage.filter(({ fingerprint }) => fingerprint.startsWith(textPrint(request.spec)));
  if (request.options.name !== undefined || alike.length === 0) return;
  const fingerprint = await readFingerprint(request);
  if (!alike.some(({ name }) => name === defaultName(fingerprint))) return;
  request.options = { ...request.options, name: defaultName(`${fingerprint} replaces ${old.name}`) };
}

function checkReplaceable({ id, name, spec }: Campaign, existing: Campaign | undefined): void {
  if (existing?.spec.replaces === id) return;
  if (spec.replacedBy) {
    throw new InputError(
      `The campaign ${quoted(name)} has already been replaced by ${quoted(spec.replacedBy)}, so nothing was sent. ` +
        'To change the text again, give that name to --replaces.',
    );
  }
  if (!existing) return;
  throw new InputError(
    `This campaign exists already as ${quoted(existing.name)}, which did not replace ${quoted(name)} and may text ` +
      'the same people. Nothing was sent. `cancel` the one that is wrong, and `resume` the other.',
  );
}

/** Whether the request is the last list of its series over again, with the same text and options. */
async function repeatsLast(request: CampaignRequest, last: Campaign): Promise<boolean> {
  return (
    last.fingerprint === (await readFingerprint(request)) &&
    JSON.stringify(last.spec.tlvs) === JSON.stringify(request.spec.tlvs) &&
    describeDifferences(last, request, 0).length === 0
  );
}

/** Each user and brand has series of its own. One without a brand goes on under the brand that has got its sender. */
export async function findLastOfSeries(sql: Sql, request: CampaignRequest): Promise<Campaign | undefined> {
  const {
    spec: { series, brand },
    owner,
    brands,
  } = request;
  const lasts = series ? await listLastOfSeries(sql, series.name, owner?.name ?? null) : [];
  const isBrands = (from: string): boolean => brandsOwning(brands, from).some(({ name }) => name === brand);
  return (
    lasts.find(({ spec }) => spec.brand === brand) ??
    lasts.find(({ spec }) => !spec.brand && isBrands(spec.options.from)) ??
    lasts.find((last) => isOfFormerBrand(last, request))
  );
}

/** A rehearsal's series is one of its own. */
async function findInSeries(store: Store, request: CampaignRequest): Promise<EarlierCampaigns> {
  const last = await store.read((sql) => findLastOfSeries(sql, request));
  let existing: Campaign | undefined;
  if (request.options.name !== undefined) existing = await findRepeated(store, request);
  else if (request.refusal) throw request.refusal;
  else if (last && (await repeatsLast(request, last))) existing = last;
  const replacement = last && !existing ? await Replacement.of(store, last) : undefined;
  return { existing, replacement, toEnd: replacement, series: existing ? undefined : new Series(request) };
}

async function findByName(store: Store, request: CampaignRequest, real: Store): Promise<EarlierCampaigns> {
  const { replaces, name } = request.options;
  if (replaces === undefined) return { existing: await findRepeated(store, request) };
  if (replaces === name) throw new InputError('A replacement needs a --name of its own. Nothing was sent.');
  const { brand } = request.spec;
  const endsOld = real === store || !(await real.read((sql) => findReplaced(sql, replaces, brand)));
  const replacement = await Replacement.find(endsOld ? store : real, replaces, brand);
  await nameApart(request, replacement);
  const existing = await findRepeated(store, request);
  if (endsOld) checkReplaceable(replacement.old, existing);
  if (!existing) {
    const nowMs = await store.read(async (sql) => sql.nowMs);
    request.warnings = [
      ...new Set([...request.warnings, ...describeDifferences(replacement.old, request, nowMs)]),
    ];
  }
  return { existing, replacement, toEnd: endsOld ? replacement : undefined };
}

/** Changes nothing in the store. `real` is the real store, when `store` is that of rehearsals. */
export async function findEarlierCampaigns(
  { config, store }: { config: Config; store: Store },
  request: CampaignRequest,
  real = store,
): Promise<EarlierCampaigns> {
  const earlier = await (request.spec.series
    ? findInSeries(store, request)
    : findByName(store, request, real));
  if (!earlier.existing) checkOwner(request, config.country);
  const replacedId = real === store || !earlier.toEnd ? earlier.replacement?.old.id : undefined;
  const cap =
    config.frequencyCap && !request.spec.test
      ? new FrequencyCap(real, config.frequencyCap, request, replacedId)
      : undefined;
  const least = request.spec.test ? undefined : config.skipAfterFailures;
  if (least === undefined) return { ...earlier, cap };
  const failing = {
    reason: `the last ${least === 1 ? 'message' : `${least} messages`} to this number failed`,
    find: () => findFailingNumbers(real, config.routes, least, request.owner?.brands),
  };
  return { ...earlier, cap, failing };
}

/**
 * Whom the owner may not text, and whom the other campaigns have texted. Undefined when that is nobody.
 * Without the `store`, `perNumber` counts only this list.
 */
export async function readLeaveOut(
  { replacement, cap, series, failing }: EarlierCampaigns,
  { owner }: CampaignRequest,
  store?: Store,
): Promise<ScanRequest['leaveOut']> {
  const { prefixes, countries, perNumber, name = '' } = owner ?? {};
  if (!(replacement ?? cap ?? series ?? failing ?? prefixes ?? countries ?? perNumber)) return undefined;
  await (series && store ? series.read(store, replacement?.lineage ?? []) : replacement?.readReached());
  await cap?.catchUp();
  const failed = await failing?.find();
  const earlier = perNumber && (await store?.read((sql) => readNumberCounts(sql, name, perNumber.perMs)));
  const counts = new Map(earlier?.map(({ subscriber, messages }) => [subscriber, messages]));
  return (phone, dueMs, keyed) => {
    if (prefixes && !mayText(owner, `${phone}`)) return OUTSIDE_PREFIXES;
    if (countries && dailyPartsIn({ countries }, countryOf(`+${phone}`)) === 0) return OUTSIDE_COUNTRIES;
    const messages = perNumber ? (counts.get(subscriberOf(phone)) ?? 0) : 0;
    const reason =
      replacement?.reasonFor(phone) ??
      (keyed && series?.reasonFor(phone, keyed)) ??
      (failed?.has(subscriberOf(phone)) ? failing?.reason : undefined) ??
      (perNumber && messages >= perNumber.messages ? OVER_PER_NUMBER : cap?.admit(phone, dueMs));
    if (perNumber && reason === undefined) counts.set(subscriberOf(phone), messages + 1);
    return reason;
  };
}
