// The `check` command: tries the configuration and each route's login.
import { accountOf } from '../../carriers/account.js';
import { isRestRoute, type Route } from '../../carriers/route.js';
import { RunError } from '../../errors.js';
import { quotedList } from '../../recipients/problem.js';
import { defineCommand, ROUTE_FLAGS } from '../flags.js';
import { answer, say, table } from '../output.js';
import { TRACE_FLAGS, withTrace } from '../trace.js';
import { warningsOfRoutes } from './route-warnings.js';

function warnOfUnknownCountry({ name, transport, address }: Route): void {
  if (transport !== 'smpp' || !address.national || address.callingCode) return;
  say(
    `Route "${name}" sends numbers without their country code, and takes those of any country: a foreign one ` +
      "would reach a stranger. Name its country, as in prefixes: ['44'].",
  );
}

/** Few carriers allow one account more binds. */
const MANY_BINDS = 4;

function warnOfManyBinds(routes: readonly Route[]): void {
  const accounts = new Map<string, Route[]>();
  for (const route of routes.filter(({ transport }) => transport === 'smpp')) {
    const account = route.account ?? accountOf(route);
    accounts.set(account, [...(accounts.get(account) ?? []), route]);
  }
  for (const [account, own] of accounts) {
    const binds = own.reduce((sum, route) => sum + route.binds * (route.mode === 'split' ? 2 : 1), 0);
    if (own.length === 1 || binds <= MANY_BINDS) continue;
    say(
      `${own.length} routes on the account ${account} add up to ${binds} binds, which may be more than the carrier ` +
        'allows. If they differ only in price, one route can take a `price` for each prefix or country.',
    );
  }
}

export const check = defineCommand()({
  command: 'check',
  describe: 'Validate the configuration, open the store and log in to each route',
  flags: { ...ROUTE_FLAGS, ...TRACE_FLAGS },
  examples: [
    ['check', 'By dispatch.config.ts'],
    ['check --smsc smpp://user:password@host:2775', 'One account'],
    ['check --trace bind.pcap', "Record the binds for the carrier's support"],
  ],
  async run(flags) {
    const { readConfig, requireRoutes, withStoreOrEmpty } = await import('../context.js');
    const { probeRoute } = await import('../../links/smpp/probe.js');
    const { systemEnvironment } = await import('../../links/network/system-network.js');
    const { probeRestRoute } = await import('../../links/rest/probe.js');
    const config = await readConfig(flags);
    requireRoutes(config);
    if (config.country) (await import('../../recipients/phones/phone.js')).createPhoneReader(config.country);
    const { readIdentity } = await import('../../gateway/tls.js');
    for (const section of ['http', 'smpp'] as const) {
      const tls = config[section]?.tls;
      if (tls) readIdentity(section, tls, config.baseDir);
    }
    const { warningsOfFormerBrands } = await import('./former-brands.js');
    const ofBrands = await withStoreOrEmpty(config.store, (store) => warningsOfFormerBrands(store, config));
    config.routes.forEach(warnOfUnknownCountry);
    warnOfManyBinds(config.routes);
    for (const { key, list } of (await import('../../config/price-sheets.js')).priceListsOf(config))
      if (list.unread?.length)
        say(`${key}: these name no country or prefix, and were left out: ${quotedList(list.unread)}.`);
    const { warningsOfKeys } = await import('../../config/http-schema.js');
    for (const warning of [...warningsOfRoutes(config.routes), ...warningsOfKeys(config), ...ofBrands])
      say(`Warning: ${warning}`);
    const routes = await withTrace(flags.trace, async (trace) => {
      const environment =
        trace && (await import('../../links/trace/traced-network.js')).traced(systemEnvironment, trace);
      return Promise.all(
        config.routes.map(async (route) => ({
          route: route.name,
          ...(await (isRestRoute(route) ? probeRestRoute(route) : probeRoute(route, environment))),
        })),
      );
    });
    const failed = routes.filter(({ ok }) => !ok).length;
    const lines = table(
      routes.map(({ route, ok, detail }) => [route, ok ? 'ok' : 'FAILED', detail]),
      '  ',
    );
    answer(
      flags,
      { ok: failed === 0, routes },
      `The configuration and the store are fine. Routes:\n${lines}`,
    );
    if (failed > 0) throw new RunError(`${failed} of ${routes.length} routes cannot send.`);
  },
});
