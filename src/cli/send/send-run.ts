// What the `send` command does, from its flags to the campaign's outcome.

import { existsSync } from 'node:fs';
import type { ArgumentsCamelCase } from 'yargs';
import { accountOf } from '../../carriers/account.js';
import type { Config } from '../../config/config.js';
import { loadConfigFile } from '../../config/load.js';
import { resumeIfPaused, setRate } from '../../engine/campaigns/control.js';
import { readHold } from '../../engine/campaigns/schedule.js';
import { readSummary } from '../../engine/follow.js';
import {
  type CampaignOptions,
  type CampaignRequest,
  parseStart,
} from '../../engine/import/campaign-request.js';
import { dryRun } from '../../engine/import/dry-run.js';
import { type ImportHooks, importCampaign } from '../../engine/import/importer.js';
import { summarise } from '../../engine/import/list-summary.js';
import { openCampaign } from '../../engine/import/open-campaign.js';
import { describeIgnored } from '../../engine/import/settings.js';
import { importTest } from '../../engine/import/test-message.js';
import { MAX_TEXT_FILE_KIB, namesColumn, readTextFiles } from '../../engine/import/text-files.js';
import type { Services } from '../../engine/services.js';
import { InputError } from '../../errors.js';
import { readTextFile } from '../../recipients/formats/text-file.js';
import { quoted } from '../../recipients/problem.js';
import type { Campaign, Priority } from '../../store/campaigns/campaigns.js';
import { rehearsalLocation } from '../../store/open.js';
import type { Store } from '../../store/store.js';
import { configOf, requireRoutes, withStore, withStoreOrEmpty } from '../context.js';
import { answer, describeHold, plural, say } from '../output.js';
import { Progress } from '../progress.js';
import { withServices } from '../services.js';
import { warningsOfFormerBrands } from '../setup/former-brands.js';
import { warningsOfRoutes } from '../setup/route-warnings.js';
import { checkAccounts, leaveToEngine, takeOverAccounts } from './accounts.js';
import { shellWord } from './advice.js';
import { describeDryRun } from './dry-run-view.js';
import { checkLinkPort } from './link-check.js';
import { describeList } from './list-summary-view.js';
import { confirmOverlaps } from './overlap-prompt.js';
import { PLACEHOLDER_URL, rehearse } from './rehearsal.js';
import { printOutcome, type RunSettings, runCampaign, runSettings } from './run-campaign.js';
import type { SendFlags } from './send-flags.js';

/** A start that is this far back is more likely a slip than a slow typist. */
const LONG_PAST_MS = 10 * 60_000;

async function textOf(flags: SendFlags): Promise<Pick<CampaignOptions, 'text' | 'texts'>> {
  const { text, 'text-file': path } = flags;
  if (text !== undefined && path === undefined) return { text };
  if (text !== undefined || path === undefined) {
    throw new InputError("Give the message with either --text 'Hi {{name}}' or --text-file.");
  }
  const onEncoding = (file: string, encoding: string): void =>
    say(`${file} is not UTF-8, and is read as ${encoding}.`);
  if (namesColumn(path) && !existsSync(path)) return { texts: await readTextFiles(path, onEncoding) };
  const file = await readTextFile(path, MAX_TEXT_FILE_KIB);
  if (!file.encoding.startsWith('utf')) onEncoding(path, file.encoding);
  return { text: file.text };
}

function tlvsOf(given: readonly string[]): Record<string, string> {
  return Object.fromEntries(
    given.map((pair) => {
      const at = pair.indexOf('=');
      if (at < 1) throw new InputError(`--tlv needs TAG=VALUE, such as 0x1403=abc, not ${quoted(pair)}.`);
      return [pair.slice(0, at), pair.slice(at + 1)];
    }),
  );
}

/** An option has its flag's name in camel case, under which yargs gives each flag too. */
async function campaignOptions(flags: SendFlags): Promise<CampaignOptions> {
  // These two may hold a password.
  const { smsc: _smsc, db: _db, ...options } = flags as ArgumentsCamelCase<SendFlags>;
  const text = await textOf(flags);
  if (flags.from === undefined && flags.brand === undefined)
    throw new InputError('Give the sender with --from, or a --brand.');
  return {
    ...options,
    ...text,
    tlvs: flags.tlv && tlvsOf(flags.tlv),
    dateOrder: options.dateOrder as CampaignOptions['dateOrder'],
    priority: (flags.priority === '' ? 'high' : flags.priority) as Priority | undefined,
  };
}

function describeImport(
  { name, status, spec, total, parts }: Campaign,
  repeated: boolean,
  replaces?: string,
): string {
  const size = `${plural(total, 'row')}, ${plural(parts, 'part')}`;
  if (!repeated)
    return `Imported ${name}: ${size}.${spec.replaces && !spec.series ? ` It replaces ${replaces}, which has ended.` : ''}`;
  if (spec.replacedBy) return `${name} was replaced by ${spec.replacedBy}, so nothing is sent.`;
  return status === 'cancelled'
    ? `${name} was cancelled, so nothing is sent. \`retry --state cancelled\` queues it again.`
    : `Resuming ${name} (${size}) with its first schedule and priority. Nobody is texted again.`;
}

interface SendSettings extends RunSettings {
  detach?: boolean;
  trace?: string;
  testTo?: string;
}

/** One `send`, once its store is open. */
interface Sending {
  services: Services;
  request: CampaignRequest;
  settings: SendSettings;
  progress: Progress;
  hooks: Pick<ImportHooks, 'real' | 'beforePublish'>;
}

async function sendTest(
  { services, request, settings, progress, hooks }: Sending,
  number: string,
): Promise<void> {
  const { campaign, route, rowRoute, ...test } = await importTest(services, request, number, hooks);
  await request.list.close();
  say(`Testing: the text of row ${test.row} goes to ${test.to} now, and nothing to the list.`);
  say(test.text.replace(/^/gm, '    '));
  if (route !== rowRoute)
    say(`That number is served by route ${route}; row ${test.row} will go by ${rowRoute}.`);
  for (const warning of request.warnings) say(`Warning: ${warning}`);
  await runCampaign(services, campaign, { ...settings, test }, progress);
}

async function sendList({ services, request, settings, progress, hooks }: Sending): Promise<void> {
  const { store } = services;
  let held: string | undefined;
  const { campaign, repeated, scan, plan } = await importCampaign(services, request, {
    ...hooks,
    onProgress: progress.importing,
    onPause({ name }) {
      held = name;
      progress.say(`${name} is paused while the list is read. If this command is killed, it stays paused.`);
    },
    async onOverlap(overlaps) {
      progress.clear();
      if (!settings.simulated) await confirmOverlaps(overlaps, settings);
    },
  }).catch((error) => {
    progress.clear();
    if (held) say(`${held} was not replaced, and goes on as before. \`pause\` holds it.`);
    throw error;
  });
  progress.clear();
  await request.list.close();
  say(describeImport(campaign, repeated, request.options.replaces));
  if (scan?.total && plan) say(describeList(summarise(request, scan, plan)).join('\n'));
  const isOver =
    settings.detach && ['cancelled', 'finished'].includes((await readSummary(store, campaign.id)).status);
  if (campaign.spec.replacedBy || isOver) return printOutcome(services, campaign, settings);
  if (repeated) await takeOverAccounts(services, campaign, settings);
  if (repeated) for (const warning of describeIgnored(campaign, request)) say(`Warning: ${warning}`);
  const { rate } = request.spec;
  if (repeated && rate?.fromTps) await setRate(store, campaign, rate);
  else if (repeated && rate && JSON.stringify(rate) !== JSON.stringify(campaign.spec.rate))
    say(
      `It keeps its pace. \`resume ${shellWord(campaign.name)} --rate ${request.options.rate}\` changes that.`,
    );
  const hold = await readHold(store, campaign);
  if (hold) say(describeHold(hold));
  if (settings.detach) {
    const account = request.spec.accounts ? ` with the account ${request.spec.accounts}` : '';
    say(`Detached: \`serve\`${account} sends it, and so does \`resume\`.`);
  }
  await resumeIfPaused(store, campaign);
  if (settings.detach) await printOutcome(services, campaign, settings);
  else await runCampaign(services, campaign, settings, progress);
}

async function importAndRun(
  config: Config,
  request: CampaignRequest,
  settings: SendSettings,
  real?: Store,
): Promise<void> {
  const progress = new Progress();
  await withStore(config.store, (store) =>
    withServices(
      config,
      store,
      progress.log,
      async (services) => {
        const { recheck } = await checkAccounts(services, settings);
        await leaveToEngine(services, request, settings.routeFlags.tps, settings.detach);
        const sending = { services, request, settings, progress, hooks: { real, beforePublish: recheck } };
        return settings.testTo === undefined ? sendList(sending) : sendTest(sending, settings.testTo);
      },
      settings.trace,
    ),
  );
}

export async function runSend(flags: SendFlags): Promise<void> {
  const { simulate = false, detach, 'test-to': testTo } = flags;
  if (testTo !== undefined && detach)
    throw new InputError('--test-to cannot go with --detach: a test is sent at once.');
  if (simulate && detach)
    throw new InputError('--simulate cannot go with --detach: `serve` sends only real campaigns.');
  const options = await campaignOptions(flags);
  const configFile = await loadConfigFile(flags.config);
  const settings = { ...runSettings(flags, simulate), configFile, detach, testTo, trace: flags.trace };
  const config = await configOf(
    configFile,
    flags,
    simulate || flags['dry-run'] ? PLACEHOLDER_URL : undefined,
  );
  // So that a STOP from a national number is understood too.
  config.country ??= options.country;
  requireRoutes(config);
  const request = await openCampaign(config, flags.file, options, Date.now());
  if (flags.smsc !== undefined && !simulate) request.spec.accounts = config.routes.map(accountOf);
  try {
    if (options.at !== undefined && parseStart(options.at) < Date.now() - LONG_PAST_MS)
      say(`Warning: --at ${options.at} has passed, so the campaign starts now.`);
    const { text = '' } = flags;
    if (/\.\w+$/.test(text) && existsSync(text) && !flags.allow?.includes('wording'))
      request.warnings.push(
        `The text is only the name of the file ${quoted(text)}. To send what it holds, use --text-file.`,
      );
    if (request.spec.brand)
      request.warnings.push(
        ...(await withStoreOrEmpty(config.store, (store) => warningsOfFormerBrands(store, config))),
      );
    if (!simulate) request.warnings.push(...warningsOfRoutes(config.routes));
    if (request.spec.links && config.links && !simulate)
      request.warnings.push(...(await checkLinkPort(config.links)));
    if (flags['dry-run']) {
      const result = await withStoreOrEmpty(config.store, (store) =>
        withServices(config, store, undefined, async (services) => {
          await leaveToEngine(services, request, flags.tps, detach);
          return dryRun(services, request);
        }),
      );
      answer(flags, result, describeDryRun(result));
    } else if (simulate) {
      say('Simulating: every message goes to a simulator on this machine, and none to a phone.');
      await withStoreOrEmpty(config.store, (real) =>
        rehearse({ ...config, store: rehearsalLocation(config.store) }, (rehearsal) =>
          importAndRun(rehearsal, request, settings, real),
        ),
      );
    } else await importAndRun(config, request, settings);
  } finally {
    await request.list.close();
  }
}
