import { dirname } from 'node:path';
import { type Config, type ConfigInput, defaultConfig } from '../config/config.js';
import { type ConfigFile, findConfigFile, loadConfigFile } from '../config/load.js';
import { readUrlFlag } from '../config/secrets.js';
import { InputError, messageOf } from '../errors.js';
import { quoted } from '../recipients/problem.js';
import { type Campaign, findCampaign, listCampaigns } from '../store/campaigns/campaigns.js';
import {
  isPostgresUrl,
  nameStore,
  openExistingStore,
  openStore,
  REHEARSAL_SUFFIX,
  rehearsalLocation,
} from '../store/open.js';
import { spendReserve } from '../store/sqlite/reserve.js';
import type { Store } from '../store/store.js';
import { nearest } from '../text/nearest.js';
import type { CommonFlags, RouteFlags } from './flags.js';
import { say } from './output.js';

/** `--smsc` stands in for the file's routes. The other route flags override every route's keys. */
function withRouteFlags(
  input: ConfigInput,
  { smsc, binds, window, tps, profile }: Partial<RouteFlags>,
): ConfigInput {
  const overrides = Object.fromEntries(
    Object.entries({ binds, window, tps, profile }).filter(([, value]) => value !== undefined),
  );
  if (smsc === undefined && Object.keys(overrides).length === 0) return input;
  const routes = Object.entries(smsc === undefined ? (input.routes ?? {}) : { main: { url: smsc } });
  // A brand's routes are among those that --smsc replaces.
  const brands = Object.entries(input.brands ?? {}).map(([name, brand]) => [
    name,
    { ...brand, routes: undefined },
  ]);
  return {
    ...input,
    ...(smsc !== undefined && { brands: Object.fromEntries(brands) }),
    routes: Object.fromEntries(routes.map(([name, route]) => [name, { ...route, ...overrides }])),
  };
}

function readDbFlag(flags: CommonFlags): string | undefined {
  const db = flags.db && readUrlFlag('--db', flags.db);
  if (db === undefined || isPostgresUrl(db) || !/^(\w+:\/\/|$)/.test(db)) return db;
  throw new InputError('--db needs a file or a postgres:// URL.');
}

/** The configuration file with the flags laid over it. */
export async function readConfig(flags: CommonFlags & Partial<RouteFlags>): Promise<Config> {
  return configOf(await loadConfigFile(flags.config), flags);
}

/** `readConfig` for a file that has been loaded. `fallbackUrl` is for commands that need no real route. */
export async function configOf(
  file: ConfigFile | undefined,
  flags: CommonFlags & Partial<RouteFlags>,
  fallbackUrl?: string,
): Promise<Config> {
  const db = readDbFlag(flags);
  let input = (file ? file.input : {}) as ConfigInput;
  // What a flag replaces may need a secret that is not at hand.
  if (db !== undefined && input?.store) input = { ...input, store: undefined };
  const given = flags.smsc && readUrlFlag('--smsc', flags.smsc);
  const smsc = given ?? (Object.keys(input?.routes ?? {}).length > 0 ? undefined : fallbackUrl);
  let config = defaultConfig('.');
  if (file || smsc !== undefined) {
    const { resolveConfig } = await import('../config/resolve.js');
    const baseDir = file ? dirname(file.path) : '.';
    const flagged = withRouteFlags(input, { ...flags, smsc });
    if (file)
      config = resolveConfig(smsc === undefined ? input : { ...input, routes: {} }, baseDir, file.path);
    try {
      if (flagged !== input) config = resolveConfig(flagged, baseDir, 'A flag');
    } catch (error) {
      throw new InputError(messageOf(error).replace(/routes\..*\.(binds|window|tps):/g, '--$1:'));
    }
    await (await import('../config/price-sheets.js')).readPriceSheets(config);
  }
  return { ...config, store: db ?? config.store };
}

/** For commands that send nothing: `store` and `keys` are read, whatever is wrong with the rest of the file. */
export async function readStoreConfig<Key extends keyof Config & keyof ConfigInput = never>(
  flags: CommonFlags,
  keys: readonly Key[] = [],
): Promise<Pick<Config, 'store' | Key>> {
  const db = readDbFlag(flags);
  const wanted = db === undefined ? ['store', ...keys] : keys;
  const path = findConfigFile(flags.config);
  let config = defaultConfig('.');
  if (path !== undefined && wanted.length > 0) {
    const { readSomeKeys } = await import('../config/some-keys.js');
    config = await readSomeKeys(path, wanted, say);
  }
  return { ...config, store: db ?? config.store };
}

export function requireRoutes({ routes }: Config): void {
  if (routes.length > 0) return;
  throw new InputError(
    'There is no route. Give --smsc smpp://user:password@host:2775, or write a configuration with ' +
      '`sms-dispatch init`. `send --simulate` tries a campaign without a carrier.',
  );
}

/** Lets a command that stops sending or frees space work on a full disk. Opening the store needs room too. */
export async function makeRoom(location: string): Promise<void> {
  if (await spendReserve(location))
    say(`The disk is full, so the reserve of ${location} was used. Free some space, or run \`prune\`.`);
}

async function closingAfter<T>(store: Store, work: (store: Store) => Promise<T>): Promise<T> {
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

/** Creates the store if there is none, and then says so with `announce`. */
export async function withStore<T>(
  location: string,
  work: (store: Store) => Promise<T>,
  announce: (news: string) => void = say,
): Promise<T> {
  // The news warns of an empty opt-out list, but a rehearsal goes by the real store's list.
  const isRehearsal = location.endsWith(REHEARSAL_SUFFIX);
  return closingAfter(await openStore(location, isRehearsal ? undefined : announce), work);
}

type StoreWork<T> = (store: Store, exists: boolean) => Promise<T>;

/** For where it is normal to have no store yet, as in a dry run: it reads as empty, and none is made. */
export async function withStoreOrEmpty<T>(location: string, work: StoreWork<T>): Promise<T> {
  const found = await openExistingStore(location);
  return closingAfter(found ?? (await openStore(':memory:')), (store) => work(store, found !== undefined));
}

/** The same with a warning, for a command that would seem to work in the wrong folder. */
export function withExistingStore<T>(location: string, work: StoreWork<T>): Promise<T> {
  return withStoreOrEmpty(location, async (store, exists) => {
    if (!exists)
      say(
        `Warning: there is no store ${await nameStore(location)}. If yours is elsewhere, give --config or --db.`,
      );
    return work(store, exists);
  });
}

/** Runs `work` on the named campaign or, if there is only a rehearsal of that name, on that. */
export function withCampaign<T>(
  location: string,
  name: string,
  work: (store: Store, campaign: Campaign, simulated: boolean) => Promise<T>,
): Promise<T> {
  return withStoreOrEmpty(location, async (store) => {
    const campaign = await store.read((sql) => findCampaign(sql, name));
    if (campaign) return work(store, campaign, false);
    return withStoreOrEmpty(rehearsalLocation(location), async (rehearsals) => {
      const rehearsal = await rehearsals.read((sql) => findCampaign(sql, name));
      if (rehearsal) {
        say(`${quoted(name)} is a simulated campaign: no real message was sent.`);
        return work(rehearsals, rehearsal, true);
      }
      const names = (await store.read((sql) => listCampaigns(sql, 1000))).map((other) => other.name);
      const guess = nearest(name, names);
      const hint = guess ? `Did you mean ${quoted(guess)}?` : '`sms-dispatch status` lists them.';
      throw new InputError(`There is no campaign ${quoted(name)} in ${await nameStore(location)}. ${hint}`);
    });
  });
}
