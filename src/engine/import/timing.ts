// Reads the options that say when a campaign's messages leave: hours, pace, rows' own times and series. No state.
import { parseHours, warningsOfNight } from '../../calendar/hours.js';
import { DATE_ORDERS, type DateOrder, orderOf, swappablePart } from '../../calendar/written-times.js';
import type { Config } from '../../config/config.js';
import { durationOf } from '../../duration.js';
import { InputError } from '../../errors.js';
import { findColumn, noSuchColumn } from '../../recipients/columns/names.js';
import type { RecipientList } from '../../recipients/open.js';
import { quoted } from '../../recipients/problem.js';
import type { CampaignSpec } from '../../store/campaigns/campaigns.js';
import { parseRate } from '../routing/pace.js';
import { ZONE_COLUMNS } from '../routing/places.js';

export interface TimingOptions {
  /** Such as `'Mon-Sat 08:00-20:00; holidays off'`, where the recipient is. */
  hours?: string;
  zoneColumn?: string;
  /** The campaign's own pace in parts, such as `'500/h'`. */
  rate?: string;
  /** In place of `rate`: the pace that takes so many open hours, such as `'4h'`. */
  spread?: string;
  /** The column of each row's own time. */
  atColumn?: string;
  /** Each row leaves so long before its time, such as `'24h'`, and never after it. */
  before?: string;
  /** Where the column itself does not settle whether day or month comes first. */
  dateOrder?: DateOrder;
  /** The list is the whole truth about what is still to come in this series. Its rows are known by `keyColumn`. */
  series?: string;
  keyColumn?: string;
}

interface Timing {
  spec: Pick<
    CampaignSpec,
    'hours' | 'hoursByPlace' | 'anyHour' | 'zoneColumn' | 'rate' | 'rowTimes' | 'series'
  >;
  spreadMs?: number;
  /** Those that it reads. */
  columns: number[];
  warnings: string[];
}

export function columnOf(
  { columns }: RecipientList,
  flag: string,
  name: string | undefined,
): number | undefined {
  const column = name === undefined ? undefined : findColumn(columns, name);
  if (column === -1) throw noSuchColumn(flag, name as string, columns);
  return column;
}

export function readTiming(
  config: Config,
  list: RecipientList,
  options: TimingOptions & { replaces?: string },
  anyHour: boolean,
): Timing {
  const { hours, zoneColumn, rate, spread, atColumn, before, dateOrder, series, keyColumn, replaces } =
    options;
  const has = (...values: unknown[]): boolean => values.some((value) => value !== undefined);
  const slips: [boolean, string][] = [
    [has(zoneColumn) && !has(hours, atColumn, config.hours), '--zone-column needs --hours or --at-column.'],
    [has(rate) && has(spread), 'Give either --rate or --spread.'],
    [
      has(before, dateOrder) && !has(atColumn),
      `${has(before) ? '--before' : '--date-order'} needs --at-column.`,
    ],
    [has(spread) && has(atColumn), '--spread cannot go with --at-column, whose rows have their own times.'],
    [has(dateOrder) && !DATE_ORDERS.some((it) => it === dateOrder), '--date-order is dmy or mdy.'],
    [has(series) !== has(keyColumn), '--series and --key-column need each other.'],
    [has(series) && has(replaces), '--replaces cannot go with --series, whose every list replaces the last.'],
  ];
  const slip = slips.find(([made]) => made);
  if (slip) throw new InputError(slip[1]);
  const column = columnOf(list, '--at-column', atColumn);
  const key = columnOf(list, '--key-column', keyColumn);
  const spec: Timing['spec'] = {
    hours: hours === undefined ? undefined : parseHours(hours),
    hoursByPlace: anyHour ? undefined : config.hours,
    anyHour: anyHour || undefined,
    zoneColumn: columnOf(list, '--zone-column', zoneColumn),
    rate: rate === undefined ? undefined : parseRate(rate),
    rowTimes:
      column === undefined
        ? undefined
        : { column, order: dateOrder, beforeMs: durationOf('--before', before) },
    series: series === undefined || key === undefined ? undefined : { name: series, keyColumn: key },
  };
  const zone = spec.zoneColumn ?? list.columns.findIndex((name) => ZONE_COLUMNS.includes(name));
  const columns = [has(hours, atColumn, zoneColumn) && zone >= 0 ? zone : [], column ?? [], key ?? []].flat();
  const warnings = [hours, ...Object.values(spec.hoursByPlace ?? {})].flatMap(warningsOfNight);
  return { spec, spreadMs: durationOf('--spread', spread), columns, warnings };
}

/** Whether day or month comes first in the column of times, where that matters. Throws InputError if it cannot be told. */
export async function findDateOrder(
  list: RecipientList,
  options: TimingOptions,
): Promise<DateOrder | undefined> {
  const column = columnOf(list, '--at-column', options.atColumn);
  if (column === undefined || options.dateOrder !== undefined) return options.dateOrder;
  const dates = new Set<string>();
  const examples = new Map<ReturnType<typeof orderOf>, string>();
  for await (const { rows, cells } of list.batches([column])) {
    for (let at = 0; at < rows.length; at++) {
      const date = swappablePart(cells.row(at).at(column));
      if (date === undefined || dates.has(date)) continue;
      dates.add(date);
      if (!examples.has(orderOf(date))) examples.set(orderOf(date), `row ${rows[at]} has ${quoted(date)}`);
    }
    // A column that starts without such dates is not read twice. A stray one further down makes its row invalid.
    if (dates.size === 0 && rows.length > 0) break;
  }
  const orders = DATE_ORDERS.filter((order) => examples.has(order));
  if (orders.length === 1 || (orders.length === 0 && !examples.has('either'))) return orders[0];
  const formatted = orders.length === 0 ? list.dateOrderOf?.(column) : undefined;
  if (formatted) return formatted;
  const doubt =
    orders.length === 0
      ? `${examples.get('either')}, and no row shows whether the day or the month comes first`
      : `${examples.get('dmy')} with the day first, and ${examples.get('mdy')} with the month first`;
  throw new InputError(`--at-column: ${doubt}. Nothing was sent. Say which with --date-order dmy or mdy.`);
}
