// Reads a date and a time as spreadsheets and people write them. It holds no state but the names of the months.
import { DAY_MS, dayOf, MINUTE_MS } from './zone-clock.js';

export const DATE_ORDERS = ['dmy', 'mdy'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export interface WrittenTime {
  /** What the clocks show, written as if in UTC. */
  wallMs: number;
  /** Where the cell says how far its clocks are ahead of UTC. */
  offsetMs?: number;
  hasTime: boolean;
}

const [FIRST_YEAR, LAST_YEAR] = [2000, 2100];
const MAX_CHARACTERS = 80;
const MAX_KNOWN_DATES = 5000;
/** Spreadsheets count days from 30 December 1899. */
const SERIAL_OF_1970 = 25_569;
const LANGUAGES = ['en', 'en-GB', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'da', 'nb', 'pl'];

const USUAL = /^([\d./-]{6,10})[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.0+)?)?(Z?)$/;
const TIME =
  /(?<![\d:./-])(\d{1,2})(?:(?::|h|\.(?=\d\d(?![\d./-])))(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?: ?([ap])\.? ?m\b\.?)?| ?([ap])\.? ?m\b\.?|h\b| uhr\b)(?: uhr\b| ?h\b| hrs\b)?(?: ?(z\b|(?:utc|gmt)?(?<!m)[+-](?:0?\d|1[0-4])(?::?\d\d)?\b|utc\b|gmt\b))?/;
/** A slot such as `9:00-9:30`. An end in the afternoon says nothing of its start, so that needs an `am` or `pm` too. */
const SLOT =
  /(?<![\d:./-]|\dt)(\d\d?[:.h]\d\d)(?:( ?[ap]\.?m\.?) ?(?:[-–]|to) ?\d\d?(?:[:.]\d\d)? ?[ap]\.?m\.?|( ?(?:[-–]|to) ?\d\d?(?:[:.h]\d\d|$))(?![\d:./h-]| ?[ap]\.?m))/;
const NUMERIC = /^(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?$/;
/** Words between the parts of a date, in those languages. */
const FILLERS = /^(?:at|on|of|the|um|am|den|a|as|à|le|de|del|el|la|las|alle|ore|om|kl|o|r|st|nd|rd|th|er|º)$/;

let names: { months: Map<string, number>; weekdays: Set<string> } | undefined;

function knownNames(): NonNullable<typeof names> {
  if (names) return names;
  names = { months: new Map([['sep', 9]]), weekdays: new Set(['tues', 'thur', 'thurs']) };
  for (const language of LANGUAGES) {
    for (const width of ['long', 'short'] as const) {
      const format = new Intl.DateTimeFormat(language, {
        weekday: width,
        day: 'numeric',
        month: width,
        timeZone: 'UTC',
      });
      for (let month = 0; month < 12; month++) {
        // Twelve dates that are also every day of the week.
        const first = Date.UTC(2027, month, 1);
        for (const { type, value } of format.formatToParts(
          first + ((month + 7 - new Date(first).getUTCDay()) % 7) * DAY_MS,
        )) {
          const words = value.toLowerCase().match(/\p{L}+/gu) ?? [];
          if (type === 'month' && words[0]) names.months.set(words[0], month + 1);
          if (type === 'weekday') for (const word of words) names.weekdays.add(word);
        }
      }
    }
  }
  return names;
}

const fullYear = (digits: string): number =>
  digits.length === 2 ? 2000 + Number(digits) : digits.length === 4 ? Number(digits) : Number.NaN;

/** The day in each order. They are the same where the cell itself settles it. */
function readDate(text: string): Record<DateOrder, number> | undefined {
  const both = (day: number) => ({ dmy: day, mdy: day });
  const bare = text.replace(/^[^\d]*|[^\d.]*$/g, '');
  const [, first, mark, second, third] = NUMERIC.exec(bare) ?? [];
  const { months, weekdays } = /\p{L}/u.test(text)
    ? knownNames()
    : { months: new Map<string, number>(), weekdays: new Set() };
  const words = text.match(/\p{L}+/gu) ?? [];
  // Spanish and Italian shorten Tuesday and March alike, and a weekday comes first.
  const month = mark ? undefined : words.findLast((word) => months.has(word));
  if (!words.every((word) => word === month || weekdays.has(word) || FILLERS.test(word))) return undefined;
  if (mark && first.length === 4) return both(dayOf(+first, +second, +third));
  if (mark) {
    const dmy = dayOf(fullYear(third), +second, +first);
    // Nobody who writes dates with dots puts the month first.
    return mark === '.' ? both(dmy) : { dmy, mdy: dayOf(fullYear(third), +first, +second) };
  }
  const numbers = text.match(/\d+/g) ?? [];
  if (!month || numbers.length !== 2) return undefined;
  const [day, year] = numbers[0]?.length === 4 ? numbers.reverse() : numbers;
  return both(dayOf(fullYear(year), months.get(month) as number, Number(day)));
}

function readOffset(text: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d?):?(\d\d)?$/.exec(text) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
}

/** A slot counts by its start. `14:30-05:00` is none, since it would end before it starts: that is an offset. */
function withoutSlotEnd(text: string): string {
  return text.replace(SLOT, (whole, start: string, half = '', end = '') => {
    const [hour, minute] = start.split(/\D/).map(Number);
    const isOffset =
      /^ ?-\d/.test(end) &&
      (hour > 12 || /-\d\d/.test(end)) &&
      -readOffset(end.replace(/[.h]/, ':')) <= timeOfDay(hour, minute, 0);
    return isOffset ? whole : start + half;
  });
}

function timeOfDay(hour: number, minute: number, second: number): number {
  const exists = minute < 60 && second < 60 && (hour < 24 || hour + minute + second === 24);
  return exists ? ((hour * 60 + minute) * 60 + second) * 1000 : Number.NaN;
}

/** A spreadsheet's serial number, seconds or milliseconds since 1970, or `20270301`. */
function readNumber(text: string): WrittenTime {
  const value = Number(text.replace(',', '.'));
  if (/^\d{8}$/.test(text))
    return { wallMs: dayOf(+text.slice(0, 4), +text.slice(4, 6), +text.slice(6)) * DAY_MS, hasTime: false };
  if (value >= 1e9) return { wallMs: value < 1e11 ? value * 1000 : value, offsetMs: 0, hasTime: true };
  const seconds = Math.round((value - SERIAL_OF_1970) * 86_400);
  // A serial number with few decimals is a few seconds off its minute.
  const minutes = Math.round(seconds / 60);
  return {
    wallMs: (Math.abs(seconds - 60 * minutes) <= 5 ? 60 * minutes : seconds) * 1000,
    hasTime: value % 1 !== 0,
  };
}

/** The lists of a million rows have a million times, but few dates. */
const knownDates = new Map<string, ReturnType<typeof readDate>>();

function readKnownDate(text: string): ReturnType<typeof readDate> {
  if (knownDates.size > MAX_KNOWN_DATES) knownDates.clear();
  // A copy, because a cell is a slice that would keep its whole batch alive.
  if (!knownDates.has(text)) knownDates.set(Buffer.from(text).toString(), readDate(text));
  return knownDates.get(text);
}

function readInEachOrder(cell: string): Record<DateOrder, WrittenTime> | undefined {
  const usual = USUAL.exec(cell);
  if (usual) {
    const days = readKnownDate(usual[1]);
    const sinceMs = timeOfDay(+usual[2], +usual[3], +(usual[4] ?? 0));
    const offsetMs = usual[5] ? 0 : undefined;
    return (
      days && {
        dmy: { wallMs: days.dmy * DAY_MS + sinceMs, offsetMs, hasTime: true },
        mdy: { wallMs: days.mdy * DAY_MS + sinceMs, offsetMs, hasTime: true },
      }
    );
  }
  if (cell.length > MAX_CHARACTERS) return undefined;
  const text = withoutSlotEnd(cell.normalize('NFKC').toLowerCase().replace(/\s+/g, ' '))
    .replace(/\bnoon\b/, '12:00')
    .replace(/(?<=\d)t(?=\d)/, ' ')
    .replace(/^'/, '');
  if (/^\d+(?:[.,]\d+)?$/.test(text)) return { dmy: readNumber(text), mdy: readNumber(text) };
  const time = TIME.exec(text);
  const days = readKnownDate(time ? text.replace(time[0], ' ').trim() : text);
  if (!days) return undefined;
  const [, written = 0, minute = 0, second = 0, late, early, offset] = time ?? [];
  const half = late ?? early;
  const hour = !half
    ? +written
    : +written < 1 || +written > 12
      ? Number.NaN
      : (+written % 12) + (half === 'p' ? 12 : 0);
  const on = (day: number): WrittenTime => ({
    wallMs: day * DAY_MS + timeOfDay(hour, +minute, +second),
    offsetMs: offset === undefined ? undefined : readOffset(offset),
    hasTime: time !== null,
  });
  return { dmy: on(days.dmy), mdy: on(days.mdy) };
}

const exists = ({ wallMs }: WrittenTime): boolean => wallMs >= EARLIEST_MS && wallMs < LATEST_MS;
const [EARLIEST_MS, LATEST_MS] = [Date.UTC(FIRST_YEAR, 0), Date.UTC(LAST_YEAR, 0)];

/** The date in a cell, if its day and month could change places. */
export function swappablePart(cell: string): string | undefined {
  return /(?<!\d)(?<![/-] ?)\d\d? ?([/-]) ?\d\d? ?\1 ?\d{2,4}/.exec(cell)?.[0];
}

/** What a date says of its column: the one order in which it exists, or `either` if it is two different dates. */
export function orderOf(date: string): DateOrder | 'either' | undefined {
  const read = readInEachOrder(date);
  if (!read || read.dmy.wallMs === read.mdy.wallMs) return undefined;
  const fitting = DATE_ORDERS.filter((order) => exists(read[order]));
  return fitting.length === 2 ? 'either' : fitting[0];
}

/** Undefined for a cell that is no time, or that could be two without an `order`. */
export function readWrittenTime(cell: string, order: DateOrder | undefined): WrittenTime | undefined {
  const read = readInEachOrder(cell);
  const time = read && (order ? read[order] : read.dmy.wallMs === read.mdy.wallMs ? read.dmy : undefined);
  return time && exists(time) ? time : undefined;
}
