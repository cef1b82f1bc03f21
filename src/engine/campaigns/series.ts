// What a series' earlier lists mean for its next one: which keys were texted for which time, and which still wait.
// It owns those keys, and the counts of what the new list does with them.

import { MAY_ARRIVE } from '../../runs/recipients.js';
import { pageRecords } from '../../runs/records.js';
import type { Campaign, CampaignSpec, SeriesCounts } from '../../store/campaigns/campaigns.js';
import { ErasedRecipients } from '../../store/people/erased-recipients.js';
import type { Store } from '../../store/store.js';
import { RowCells } from '../../text/row-cells.js';
import { expiryOf, storedTimesOf } from '../routing/row-times.js';

/** These two are stored, and read back. By them each list hands on what it knew, so that older ones can be pruned. */
const TEXTED_BEFORE = 'its key was already texted for this time';
const FAILED_BEFORE = 'its key was already tried at this number for this time';
export const NO_KEY = 'the row has no key';

/** What a series knows a row by. `timeMs` is 0 in a list without times. */
export interface KeyedRow {
  key: string;
  timeMs: number;
}

/** Exports differ in case, and a spreadsheet drops the zeros before a number. */
export const seriesKey = (cell: string): string => cell.toLowerCase().replace(/^0+(?=\d+$)/, '');

/** Whether the series' next list could text somebody twice without this campaign. */
export function isNeededBySeries({ spec: { series, replacedBy } }: Campaign, nowMs: number): boolean {
  return series !== undefined && (replacedBy === undefined || (series.textedUntilMs ?? 0) > nowMs);
}

export class Series {
  /** The latest time for which the earlier lists have texted anybody. */
  textedUntilMs = 0;
  /** By key and time. A text that failed has its number here, since a corrected number is worth another. */
  private readonly texted = new Map<string, number | 'any number'>();
  /** An erased row has lost its key, and is known by its number and its time. */
  private readonly erasedTimesMs = new ErasedRecipients<number>();
  private readonly earlier = new Set<string>();
  private readonly waiting = new Set<string>();
  private readonly listed = new Set<string>();
  private readonly tally = { alreadyTexted: 0, moved: 0 };
  private readonly times = new Set<string>();

  constructor(private readonly next: { spec: CampaignSpec; startAtMs: number }) {}

  /** The newest first. It stops at those whose times are all too old for the next list to send. */
  async read(store: Store, lineage: readonly Campaign[]): Promise<void> {
    const { spec, startAtMs } = this.next;
    for (const list of lineage) {
      const untilMs = list.spec.series?.textedUntilMs;
      this.textedUntilMs = Math.max(this.textedUntilMs, untilMs ?? 0);
      if (spec.rowTimes && untilMs !== undefined && expiryOf(spec, untilMs) <= startAtMs) return;
      await this.readList(store, list);
    }
  }

  private async readList(store: Store, { id, spec }: Campaign): Promise<void> {
    const erased = new Map<number, number>();
    for await (const records of pageRecords(store, id)) {
      for (const { id: messageId, phone, cells: json, state, reason, partStates } of records) {
        const reached = MAY_ARRIVE.test(partStates) || reason === TEXTED_BEFORE;
        const failed = state === 'undelivered' || state === 'rejected' || reason === FAILED_BEFORE;
        if (!spec.series || !(reached || failed || state === 'queued')) continue;
        const cells = new RowCells(Buffer.from(json)).moveTo(0);
        const timeMs = spec.rowTimes ? storedTimesOf(spec, cells)[0] : 0;
        if (reached || failed) this.textedUntilMs = Math.max(this.textedUntilMs, timeMs);
        if (phone === '') {
          if (reached || failed) erased.set(messageId, timeMs);
          continue;
        }
        const key = seriesKey(cells.at(spec.series.keyColumn));
        const keyAndTime = `${key}\n${timeMs}`;
        this.earlier.add(key);
        this.times.add(keyAndTime);
        if (reached) this.texted.set(keyAndTime, 'any number');
        else if (!failed) this.waiting.add(key);
        else if (!this.texted.has(keyAndTime)) this.texted.set(keyAndTime, Number(phone));
      }
    }
    await this.erasedTimesMs.add(store, erased);
  }

  /** Asked once about each row that would be sent. */
  reasonFor(phone: number, { key, timeMs }: KeyedRow): string | undefined {
    if (key === '') return NO_KEY;
    const { tally } = this;
    const texted = this.texted.get(`${key}\n${timeMs}`);
    if (texted === 'any number' || texted === phone || this.erasedTimesMs.get(phone)?.includes(timeMs)) {
      tally.alreadyTexted++;
      return texted === phone ? FAILED_BEFORE : TEXTED_BEFORE;
    }
    if (this.earlier.has(key) && !this.times.has(`${key}\n${timeMs}`)) tally.moved++;
    if (this.waiting.has(key)) this.listed.add(key);
    return undefined;
  }

  get counts(): SeriesCounts {
    return { ...this.tally, withdrawn: this.waiting.size - this.listed.size };
  }
}
