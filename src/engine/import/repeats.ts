// Finds the campaign that a request repeats, so that nobody is texted twice.
import { InputError } from '../../errors.js';
import {
  type Campaign,
  findBySource,
  findCampaign,
  findCampaignOf,
  hasFingerprintLike,
} from '../../store/campaigns/campaigns.js';
import type { Sql, Store } from '../../store/store.js';
import { listOf } from '../routing/brands.js';
import type { CampaignRequest } from './campaign-request.js';
import { checkSameCampaign, defaultName, fingerprintOf, textPrint } from './identity.js';
import { ListDigest } from './list-scan.js';

/** The work's result, or the InputError that it threw. */
export function unlessInputError<T>(work: () => Promise<T>): Promise<T | InputError> {
  return work().catch((error) => (error instanceof InputError ? error : Promise.reject(error)));
}

export async function readFingerprint(request: CampaignRequest): Promise<string> {
  const digest = new ListDigest(request.list);
  for await (const batch of request.list.batches()) digest.add(batch);
  return fingerprintOf(request, digest);
}

/** Whether it is the same user's, under a brand that is no longer configured and so may have been renamed. */
export function isOfFormerBrand({ spec, owner }: Campaign, request: CampaignRequest): boolean {
  return !!spec.brand && !listOf(request.brands, spec.brand) && owner === (request.owner?.name ?? null);
}

async function findOwn(sql: Sql, name: string, request: CampaignRequest): Promise<Campaign | undefined> {
  const own = await findCampaignOf(sql, name, request.spec.brand);
  return own ?? findCampaign(sql, name, (it) => it.name === name && isOfFormerBrand(it, request));
}

/** The campaign of that name which was imported from the very same bytes. The rows need not be read for this. */
async function findSameFile(
  store: Store,
  { list, spec, options }: CampaignRequest,
): Promise<Campaign | undefined> {
  const source = await list.hashSource?.();
  const found = source ? await store.read((sql) => findBySource(sql, textPrint(spec), source)) : [];
  const same = found.find(
    (it) => it.name === (options.name ?? defaultName(it.fingerprint)) && it.spec.brand === spec.brand,
  );
  if (same) checkSameCampaign(same, spec, same.fingerprint);
  return same;
}

async function findEarlier(store: Store, request: CampaignRequest): Promise<Campaign | undefined> {
  const { name } = request.options;
  const named = (fingerprint: string) =>
    store.read((sql) => findOwn(sql, name ?? defaultName(fingerprint), request));
  const today = await unlessInputError(() => readFingerprint(request));
  const existing = today instanceof InputError ? undefined : await named(today);

  if (existing?.fingerprint !== today) {
    for (const { request: earlier, asToday } of (await request.asFirstRelease?.()) ?? []) {
      if (asToday && !(today instanceof InputError)) continue;
      const fingerprint = await unlessInputError(() => readFingerprint(earlier));
      const campaign = fingerprint instanceof InputError ? undefined : await named(fingerprint);
      if (!campaign || campaign.fingerprint !== fingerprint) continue;
      checkSameCampaign(campaign, earlier.spec, campaign.fingerprint);
      Object.assign(request, earlier);
      return campaign;
    }
  }
  if (today instanceof InputError) throw today;
  if (existing) checkSameCampaign(existing, request.spec, today);
  return existing;
}

/**
 * The campaign that the request repeats, if it does; the list is read for this only when it might. Where the
 * first release read the file another way and imported it, the request is changed to read it that way too.
 * A request that repeats nothing is a new import, so its `refusal` is thrown.
 */
export async function findRepeated(store: Store, request: CampaignRequest): Promise<Campaign | undefined> {
  const { name } = request.options;
  const possible = await store.read(async (sql) =>
    name === undefined
      ? hasFingerprintLike(sql, textPrint(request.spec))
      : (await findOwn(sql, name, request)) !== undefined,
  );
  const existing = possible
    ? ((await findSameFile(store, request)) ?? (await findEarlier(store, request)))
    : undefined;
  if (!existing && request.refusal) throw request.refusal;
  if (existing) {
    // Its rows were chosen when it was imported, so nothing about them is left to settle.
    request.warnings = [];
    request.list.reading.notices.length = 0;
  }
  return existing;
}
