// Reads sending hours such as `Mon-Sat 08:00-20:00; Sun 12:00-18:00; holidays off; 2027-12-24 off`. It holds no state.
import { InputError } from '../errors.js';
import { quoted } from '../recipients/problem.js';
import { dayOf } from './zone-clock.js';

export const DAY_MINUTES = 1440;
const MAX_CHARACTERS = 2000;
const MAX_DATES = 1000;
const WEEKDAYS = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
const EXAMPLE = "such as '10:00-21:00' or 'Mon-Sat 08:00-20:00; holidays off; 2027-12-24 off'";
const DATE = String.raw`(\d{4})-(\d\d)-(\d\d)`;
const DATES = new RegExp(String.raw`^${DATE}(?: ?(?:\.\.|-|to|/) ?${DATE})?(?![\d:])`);
const DAYS = /^([a-z]{2,})\.?(?: ?(?:-|\.\.|to |through ) ?([a-z]{2,})\.?)?/;

/** Minutes after midnight. The end is not included, and is beyond `DAY_MINUTES` where it is on the next day. */
export type Span = readonly [start: number, end: number];

/** A day that is `off` has no spans. Unlike one that is not named, it also ends a span of the night before. */
export interface Hours {
  /** From Monday. */
  weekdays: (readonly Span[] | undefined)[];
  holidays?: readonly Span[];
  /** By the day since 1970. They come before holidays. */
  dates: Map<number, readonly Span[]>;
}

const ALL_DAY: readonly Span[] = [[0, DAY_MINUTES]];

function minuteOfDay(time: string): number {
  const match = /^(\d{1,2})(?:[:.h]?(\d\d)|h)?(am|pm)?$/.exec(time);
  if (!match) return Number.NaN;
  const [hour, minute] = [Number(match[1]), Number(match[2] ?? 0)];
  if (minute > 59 || (match[3] && (hour < 1 || hour > 12))) return Number.NaN;
  return (match[3] ? (hour % 12) + (match[3] === 'pm' ? 12 : 0) : hour) * 60 + minute;
}

function readSpan(text: string): Span {
  const times = text.replace(/\s+/g, '').split(/-|to/);
  const [start, end] = times.map(minuteOfDay);
  // In 9-5pm or 1-5pm the start could be either half of the day.
  const halfStated = times.filter((time) => time.endsWith('m')).length === 1;
  if (times.length !== 2 || halfStated || !(start < DAY_MINUTES && end <= DAY_MINUTES))
    throw new InputError(`The sending hours ${quoted(text.trim())} are not two times of day, ${EXAMPLE}.`);
  if (start === end)
    throw new InputError(
      `The sending hours ${quoted(text.trim())} start when they end. All day is 00:00-24:00.`,
    );
  return [start, end > start ? end : end + DAY_MINUTES];
}

function readWeekday(name: string): number {
  const day = WEEKDAYS.findIndex((whole) => whole.startsWith(name) || `${whole}s` === name);
  if (day < 0)
    throw new InputError(`The sending hours have ${quoted(name)}, which is no day. Write them ${EXAMPLE}.`);
  return day;
}

/** What one clause is about. */
interface Days {
  weekdays: number[];
  holidays: boolean;
  dates: number[];
}

/** Adds the day, date or range that `text` starts with. Returns its length, which is 0 if there is none. */
function readDays(text: string, days: Days): number {
  const dates = DATES.exec(text);
  if (dates) {
    const [first, last] = [1, dates[4] ? 4 : 1].map((at) =>
      dayOf(+dates[at], +dates[at + 1], +dates[at + 2]),
    );
    if (!(first <= last && last - first < MAX_DATES))
      throw new InputError(`The sending hours have ${quoted(dates[0])}, which is no date or span of dates.`);
    for (let day = first; day <= last; day++) days.dates.push(day);
    return dates[0].length;
  }
  const holidays = /^(?:(?:public |bank )?holidays?|ph)\b/.exec(text);
  days.holidays ||= holidays !== null;
  if (holidays || /^(?:off|closed)\b/.test(text)) return holidays?.[0].length ?? 0;
  const [all = '', from, to = from] = DAYS.exec(text) ?? [];
  if (all === '') return 0;
  const [first, last] = /^weekdays?$/.test(all)
    ? [0, 4]
    : /^weekends?$/.test(all)
      ? [5, 6]
      : [from, to].map(readWeekday);
  for (let day = first; day <= (last < first ? last + 7 : last); day++) days.weekdays.push(day % 7);
  return all.length;
}

/** Of two clauses about one day, the later counts. With no hours for any weekday, each is open unless it is `off`. */
export function readHours(text: string): Hours {
  if (text.length > MAX_CHARACTERS)
    throw new InputError(`The sending hours are over ${MAX_CHARACTERS} characters long.`);
  const plain = text
    .toLowerCase()
    .replace(/[\p{Pd}\u2212]/gu, '-')
    .replace(/[^\S\n]+/g, ' ');
  const clauses = plain
    .split(/[;\n]/)
    .map((clause) => clause.trim())
    .filter(Boolean);
  if (clauses.length === 0) throw new InputError(`The sending hours are empty. Write them ${EXAMPLE}.`);
  const hours: Hours = { weekdays: WEEKDAYS.map(() => undefined), dates: new Map() };
  let opensAny = false;
  for (let rest of clauses) {
    const days: Days = { weekdays: [], holidays: false, dates: [] };
    for (let length = readDays(rest, days); length > 0; length = readDays(rest, days))
      rest = rest.slice(length).replace(/^[ ,:]+/, '');
    const isEveryDay = days.weekdays.length + days.dates.length === 0 && !days.holidays;
    if (rest === '' && (days.holidays || days.dates.length > 0))
      throw new InputError(
        `In the sending hours, a date or "holidays" needs "off" or times after it, ${EXAMPLE}.`,
      );
    const spans = /^(?:off|closed)$/.test(rest) ? [] : rest === '' ? ALL_DAY : rest.split(',').map(readSpan);
    for (const day of isEveryDay ? WEEKDAYS.keys() : days.weekdays) hours.weekdays[day] = spans;
    for (const day of days.dates) hours.dates.set(day, spans);
    if (days.holidays) hours.holidays = spans;
    opensAny ||= spans.length > 0 && (isEveryDay || days.weekdays.length > 0);
  }
  const opensOnlyDates =
    !hours.weekdays.some(Boolean) && [...hours.dates.values()].some(({ length }) => length > 0);
  if (!opensAny && !opensOnlyDates) hours.weekdays = hours.weekdays.map((spans) => spans ?? ALL_DAY);
  if (!opensOnlyDates && !hours.weekdays.some((spans) => spans?.length))
    throw new InputError(`The sending hours ${quoted(text)} are never open.`);
  return hours;
}

/** A warning for each span such as `9-5` or `2:00-6:00`, whose writer probably meant the afternoon. */
export function warningsOfNight(text = ''): string[] {
  const spans = text.matchAll(
    /(?<![\d:.-])(0?[1-9]|1[0-2])(?:[:.]\d\d)? ?(?:[-–]|to) ?([1-9])(?:[:.]\d\d)?(?![\d:.]| ?[ap]m)/gi,
  );
  return [...spans]
    .filter(([, start, end]) => +end < Math.max(+start, 8))
    .map(
      ([span]) =>
        `The sending hours ${quoted(span)} are on a 24-hour clock, so texts leave at night. For the day, write them as 09:00-17:00.`,
    );
}

/** Checks sending hours. A single span is written as `HH:MM-HH:MM`, and anything more stays as it is. */
export function parseHours(text: string): string {
  const { weekdays, holidays, dates } = readHours(text);
  const [spans = []] = weekdays;
  if (holidays || dates.size > 0 || spans.length !== 1 || weekdays.some((other) => other !== spans))
    return text.trim();
  const [[start, end]] = spans;
  const pad = (value: number) => String(value).padStart(2, '0');
  return [start, end > DAY_MINUTES ? end - DAY_MINUTES : end]
    .map((minutes) => `${pad(Math.floor(minutes / 60))}:${pad(minutes % 60)}`)
    .join('-');
}
