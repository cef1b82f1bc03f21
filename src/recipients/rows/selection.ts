// Which of a list's rows its user means, and where their numbers are. It owns the list's `reading`.

import { createHash } from 'node:crypto';
import { readAllowKinds } from '../allow.js';
import { findConsentColumns } from '../columns/consent-column.js';
import { type CountryColumn, findCountryColumn } from '../columns/country-column.js';
import { findColumn } from '../columns/names.js';
import type { Table, TableHints } from '../formats/table.js';
import type { Layout } from '../layout.js';
import type { ListReading, RowBatch } from '../list.js';
import type { ListOptions } from '../list-options.js';
import { ListProblem, quoted } from '../problem.js';
import { batchesOf, HIDDEN } from './batches.js';
import { type ConsentCheck, consentCheck } from './consent-check.js';
import { NOT_CHOSEN, RowFilter } from './where.js';

export function plainReading({ headingRow, columns, phoneColumn }: Layout): ListReading {
  return { headingRow: headingRow || undefined, phoneColumn: columns[phoneColumn], notices: [] };
}

export class Selection {
  private readonly mayBeEmpty: boolean;
  readonly reading: ListReading;
  readonly country: CountryColumn;
  private readonly filter: RowFilter;
  private readonly checkConsent?: ConsentCheck;
  private readonly skipsHidden: boolean;

  constructor(
    private readonly layout: Layout,
    private readonly options: ListOptions,
  ) {
    const allowed = readAllowKinds(options.allow);
    this.reading = plainReading(layout);
    this.country = findCountryColumn(layout, options);
    if (this.country.column !== undefined) this.reading.countryColumn = layout.columns[this.country.column];
    const consentColumns = findConsentColumns(layout);
    this.mayBeEmpty = options.keyColumn !== undefined;
    this.filter = new RowFilter(layout, consentColumns, options.where);
    this.checkConsent = allowed.includes('any-consent')
      ? undefined
      : consentCheck(consentColumns, this.filter.settledColumns, options.forOptOuts);
    this.skipsHidden = !allowed.includes('hidden-rows');
  }

  async *batches(table: Table, usedByText: readonly number[]): AsyncGenerator<RowBatch> {
    const { layout, filter, country, skipsHidden } = this;
    const used = [layout.phoneColumn, country.column ?? [], filter.columns, usedByText].flat();
    const looksAtRows = filter.columns.length > 0 || country.check || this.checkConsent;
    const hiddenRows = createHash('sha256');
    let [hasHidden, isAnyLeft] = [false, false];
    for await (const batch of batchesOf(table, layout, { used, skipsHidden, times: this.times() })) {
      for (const [at, reason] of batch.skips ?? []) {
        if (reason !== HIDDEN) continue;
        hiddenRows.update(`${batch.rows[at]},`);
        hasHidden = true;
      }
      if (looksAtRows) this.select(batch);
      isAnyLeft ||= batch.rows.some(
        (_, at) =>
          !batch.skips?.has(at) && !(filter.columns.length > 0 && !filter.matches(batch.cells.row(at))),
      );
      yield batch;
    }
    const isTooEmpty = !isAnyLeft && !this.mayBeEmpty;
    if (isTooEmpty && filter.columns.length > 0) throw filter.noMatch();
    if (isTooEmpty && hasHidden)
      throw new ListProblem('the sheet hides every row. Show them, or give --allow hidden-rows.');
    const selection = {
      where: filter.columns.length > 0 ? filter.identity : undefined,
      countryColumn: this.options.countryColumn === undefined ? undefined : (country.column ?? null),
      hidden: hasHidden ? hiddenRows.digest('hex') : undefined,
    };
    if (Object.values(selection).some((part) => part !== undefined))
      this.reading.selection = JSON.stringify(selection);
  }

  private times(): TableHints['times'] {
    const { layout, options, reading } = this;
    const column = options.atColumn === undefined ? -1 : findColumn(layout.columns, options.atColumn);
    if (column < 0) return undefined;
    const notice = `The dates under ${quoted(layout.columns[column])} have a time of day that their format hides. It counts, and shows if the text uses that column.`;
    const onHidden = () => reading.notices.includes(notice) || reading.notices.push(notice);
    return { position: layout.positions[column], onHidden };
  }

  private select(batch: RowBatch): void {
    const { reading } = this;
    for (let at = 0; at < batch.rows.length; at++) {
      const cells = batch.cells.row(at);
      // The cells of a row that is at fault cannot be trusted to match, or not to.
      if (batch.skips?.has(at) || batch.faults?.has(at)) continue;
      if (!this.filter.matches(cells)) {
        batch.skips ??= new Map();
        batch.skips.set(at, NOT_CHOSEN);
        continue;
      }
      this.country.check?.(cells, batch.rows[at]);
      if (reading.consent || cells.at(this.layout.phoneColumn) === '') continue;
      reading.consent = this.checkConsent?.(cells, batch.rows[at]);
      if (reading.consent)
        reading.notices.push(`${reading.consent.message} Without one of them, nothing is sent.`);
    }
  }
}
