// The checks of a list's counts, and what it will cost on each route. No state.

import { readHours } from '../../calendar/hours.js';
import type { Route } from '../../carriers/route.js';
import { InputError } from '../../errors.js';
import { rangeWithId } from '../../recipients/phones/numbering-plans.js';
import { findHome } from '../../recipients/phones/phone.js';
import { EMPTY } from '../../recipients/phones/phone-text.js';
import { quoted } from '../../recipients/problem.js';
import { type Allowance, OVER_PER_NUMBER, overPerNumber } from '../campaigns/allowance.js';
import { NO_KEY } from '../campaigns/series.js';
import {
  OUTSIDE_COUNTRIES,
  OUTSIDE_PREFIXES,
  outsideCountries,
  outsidePrefixes,
} from '../campaigns/user-limits.js';
import { NO_HOLIDAYS } from '../routing/places.js';
import type { CampaignOptions, CampaignRequest } from './campaign-request.js';
import type { ListScan } from './list-scan.js';

/** In a list shorter than this, a few rows with their own faults can be most of it by chance. */
const FEW_ROWS = 20;

export interface RouteCost {
  route: string;
  messages: number;
  parts: number;
  /** Missing when the route has no price. */
  cost?: number;
  currency: string;
}

/** Without the noise of binary fractions: 3 × 0.1 is 0.3. */
export function roundMoney(amount: number): number {
  return Number(amount.toFixed(8));
}

export function costsOf(scan: ListScan, routes: readonly Route[]): RouteCost[] {
  return routes.flatMap(({ name, price, currency }) => {
    const used = scan.routes.get(name);
    if (!used?.messages) return [];
    const cost = scan.costs.get(name) ?? Number(price) * used.parts;
    return {
      route: name,
      ...used,
      cost: (scan.userCurrency ?? price) === undefined ? undefined : roundMoney(cost),
      currency: scan.userCurrency ?? currency,
    };
  });
}

function checkRows(scan: ListScan): void {
  if (scan.total === 0) throw new InputError('The list has no rows below its header.');
  const exclusions = [...scan.exclusions.values()].sort((a, b) => b.count - a.count);
  if (scan.leftOut === scan.total)
    throw new InputError(
      `Every row is left out, so nothing was sent. The commonest cause: ${exclusions[0].reason}.`,
    );
  // Such an export would withdraw all that waits.
  if (2 * (scan.exclusions.get(NO_KEY)?.count ?? 0) > scan.total - scan.leftOut)
    throw new InputError('--key-column: most rows have no key, so nothing was sent or withdrawn.');
  // People without a number are common in an export, and say nothing against the rest of it.
  const blank = scan.exclusions.get(EMPTY.reason)?.count ?? 0;
  const ignored = scan.leftOut + blank < scan.total ? blank : 0;
  const total = scan.total - scan.leftOut - ignored;
  const invalid = scan.countOf('invalid') - ignored;
  const faults = exclusions.filter(
    ({ state, reason }) => state === 'invalid' && !(ignored && reason === EMPTY.reason),
  );
  const badPhones = faults.reduce((sum, { ofPhone, count }) => sum + (ofPhone ? count : 0), 0);
  if ((total < FEW_ROWS && invalid < total ? badPhones : invalid) * 2 <= total) return;
  const [{ reason, code, count, examples, ofPhone }] = faults;
  throw new InputError(
    `Most rows are invalid (${invalid} of ${total}), so nothing was sent. The commonest cause (${count}, ` +
      `first in row ${examples[0].row}, ${quoted(examples[0].phone)}): ${reason}` +
      `${code ? ` (code ${code})` : ''}.${ofPhone ? ' If that is not the phone column, name it with --phone-column.' : ''}`,
  );
}

function checkHolidays({ exclusions }: ListScan): void {
  const unknown = [...exclusions.values()].filter(({ reason }) => reason.startsWith(NO_HOLIDAYS));
  if (unknown.length === 0) return;
  const named = unknown.map(
    ({ reason, examples }) => `${reason.slice(NO_HOLIDAYS.length)} (row ${examples[0].row})`,
  );
  throw new InputError(
    `--hours: ${NO_HOLIDAYS}${named.join(', ')}. Nothing was sent. Name the closed dates instead, or send those rows apart.`,
  );
}

function checkBudget(scan: ListScan, routes: readonly Route[], { maxParts, maxCost }: CampaignOptions): void {
  const atLeast = scan.isWhole ? '' : 'at least ';
  if (maxParts !== undefined && scan.parts > maxParts) {
    throw new InputError(
      `The campaign has ${atLeast}${scan.parts} parts, over --max-parts ${maxParts}. Nothing was sent.`,
    );
  }
  if (maxCost === undefined) return;
  const costs = costsOf(scan, routes);
  const unpriced = costs.find(({ cost }) => cost === undefined);
  if (unpriced) throw new InputError(`--max-cost needs a \`price\` on route ${unpriced.route}.`);
  if (new Set(costs.map(({ currency }) => currency)).size > 1) {
    throw new InputError('--max-cost cannot add up routes whose prices are in different currencies.');
  }
  const total = roundMoney(costs.reduce((sum, { cost = 0 }) => sum + cost, 0));
  if (total > maxCost) {
    throw new InputError(
      `The campaign costs ${atLeast}${total} ${costs[0].currency}, over --max-cost ${maxCost}. Nothing was sent.`,
    );
  }
}

/** Such a route drops whatever country code a number has, and any message may fail over to it. */
function checkCountries(scan: ListScan, routes: readonly Route[]): void {
  const route = routes.find(({ address }) => address.national && address.callingCode === undefined);
  if (!route) return;
  const codes = new Set<string>();
  scan.recipientsByRange.forEach((recipients, id) => {
    if (recipients === 0) return;
    const { region } = rangeWithId(id);
    codes.add(region.startsWith('+') ? region : `+${findHome(region).plan.callingCode}`);
  });
  if (codes.size <= 1) return;
  throw new InputError(
    `Route ${route.name} sends numbers without their country code, and the list has several (${[...codes].join(', ')}), ` +
      "so strangers could be texted. Nothing was sent. Name the route's country with its `prefixes`, or with " +
      '`country` in the configuration.',
  );
}

/** For after each batch but the last: the rest of a list that already costs too much is not read. */
export function checkSoFar(
  scan: ListScan,
  routes: readonly Route[],
  { options }: Pick<CampaignRequest, 'options'>,
  allowance: Allowance,
): void {
  if (scan.isWhole) return;
  checkBudget(scan, routes, options);
  if (scan.parts > allowance.left) throw allowance.overdrawn(scan.parts, true);
}

/** Throws InputError for a list that is mostly invalid or could reach strangers, or a campaign that is over budget. */
export function checkList(
  scan: ListScan,
  routes: readonly Route[],
  { options, owner, spec }: Pick<CampaignRequest, 'options' | 'owner' | 'spec'>,
): void {
  if (spec.hours && readHours(spec.hours).holidays) checkHolidays(scan);
  // A series has days with nothing to come.
  if (!spec.series || scan.total > scan.leftOut) checkRows(scan);
  if (scan.parts === 0 && scan.exclusions.has(OUTSIDE_PREFIXES)) throw outsidePrefixes(owner);
  if (scan.parts === 0 && scan.exclusions.has(OVER_PER_NUMBER)) throw overPerNumber(owner);
  if (scan.parts === 0 && scan.exclusions.has(OUTSIDE_COUNTRIES))
    throw outsideCountries("the list's countries");
  checkCountries(scan, routes);
  checkBudget(scan, routes, options);
}
