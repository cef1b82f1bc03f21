// The way from a file and a user's options to a request that can be imported or tried in a dry run.

import type { Config } from '../../config/config.js';
import type { UserRules } from '../../config/user-rules.js';
import { InputError } from '../../errors.js';
import { ListFile, type RecipientList } from '../../recipients/open.js';
import { explained, quoted } from '../../recipients/problem.js';
import { chooseText, keyOf } from '../../text/templates/text-choice.js';
import {
  type CampaignOptions,
  type CampaignRequest,
  resolveCampaign,
  textChoiceOf,
} from './campaign-request.js';
import { unlessInputError } from './repeats.js';
import { findDateOrder } from './timing.js';

/**
 * Without the texts that no row gets, so that another file in their folder does not make it another campaign.
 * It adds to `warnings` the first row whose value has no text of its own, as `German` has none beside `de`.
 */
async function withUsedTexts(
  list: RecipientList,
  options: CampaignOptions,
  warnings: string[],
): Promise<CampaignOptions> {
  if (!options.texts) return options;
  const choice = textChoiceOf(options.texts, list);
  const used = new Set([choice.fallback]);
  let last: string | undefined;
  for await (const { rows, cells } of list.batches([choice.column])) {
    for (let at = 0; at < rows.length; at++) {
      const cell = cells.row(at).at(choice.column);
      if (cell === last) continue;
      last = cell;
      const own = chooseText({ templates: choice.templates }, cell);
      used.add(own);
      if (own === undefined && cell !== '' && choice.fallback && warnings.length === 0)
        warnings.push(
          `Some values under ${quoted(list.columns[choice.column])} have no text of their own, and get that for ${quoted(choice.fallback)}. The first is in row ${rows[at]}.`,
        );
    }
  }
  const kept = Object.entries(options.texts.texts).filter(([value]) => used.has(keyOf(value)));
  return kept.length === 0
    ? options
    : { ...options, texts: { ...options.texts, texts: Object.fromEntries(kept) } };
}

/**
 * What the first release would have taken is not refused here, since it may have a campaign to resume. The
 * request then carries its `refusal` to `findRepeated`. The caller closes the request's `list`.
 */
export async function openCampaign(
  config: Config,
  path: string,
  options: CampaignOptions,
  nowMs: number,
  owner?: UserRules,
): Promise<CampaignRequest> {
  const file = await ListFile.open(path);
  const listOptions = { ...options, country: options.country ?? config.country };

  async function asFirstRelease(): Promise<{ request: CampaignRequest; asToday: boolean }[]> {
    // It had none of these options, so with one the command is a new one.
    const { where = [], countryColumn, texts, atColumn, series } = options;
    if ([where].flat().length > 0 || (countryColumn ?? texts ?? atColumn ?? series) !== undefined) return [];
    const readings = await unlessInputError(async () =>
      (await file.readAsFirstRelease(listOptions)).map(({ list, asToday }) => ({
        request: resolveCampaign(config, list, options, nowMs, owner),
        asToday,
      })),
    );
    return readings instanceof InputError ? [] : readings;
  }

  try {
    const today = await unlessInputError(async () => {
      const list = await file.read(listOptions);
      const dateOrder = await findDateOrder(list, options);
      const warnings: string[] = [];
      const request = resolveCampaign(
        config,
        list,
        { ...(await withUsedTexts(list, options, warnings)), dateOrder },
        nowMs,
        owner,
      );
      request.warnings.push(...warnings);
      if (options.series && dateOrder !== options.dateOrder)
        request.warnings.push(
          `Add --date-order ${dateOrder}, since another day's list may not show it and would be refused.`,
        );
      return request;
    });
    if (!(today instanceof InputError)) return { ...today, asFirstRelease };
    const earlier = await asFirstRelease();
    if (earlier.length === 0) throw today;
    const { request } = earlier[0];
    const refuse = (): never => {
      throw today;
    };
    return {
      ...request,
      list: { ...request.list, batches: refuse },
      refusal: today,
      asFirstRelease: async () => earlier,
    };
  } catch (error) {
    await file.close();
    throw explained(error, path);
  }
}
