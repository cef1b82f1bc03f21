// Reads a carrier's price sheet, in any format that a list may have, as a price for each prefix or country.
import { ELSEWHERE, type PriceList, priceList } from '../carriers/prices.js';
import { Source } from './formats/source.js';
import { type Table, tidy, UNCALCULATED } from './formats/table.js';
import { openPlainTables } from './open-table.js';
import { readCountry } from './phones/country.js';
import { homeOf } from './phones/numbering-plans.js';
import { ListProblem, quoted, quotedList } from './problem.js';

const MAX_LINES = 1_000_000;
const MAX_TITLE_ROWS = 50;

const PRICE = /\b(prices?|rates?|costs?|tariff?|preis|prix|precio|prezzo|eur|usd|gbp)\b/i;
const NOT_PRICE = /\b(old|prev\w*|change|diff\w*|date|effective|currency|inbound|incoming|status|type|id)\b/i;
const PLACE =
  /pr[eéä]fi[xj]|dial|calling|e\.?164|vorwahl|destination|country|\b(code|cc|iso\d?|land|pays|pa[ií]s)\b/i;
const NETWORK = /mcc|mnc|network|operator|carrier|netz|description/i;
const NOT_CARRIED = /^(|[-–—]+|n\/?a|blocked|closed|not? .*|unavailable|unsupported|on request)$/i;
const TOTAL = /^((sub|grand )?totals?|sum|summe|average)\b/i;
const SIGNS: Record<string, string> = { '€': 'EUR', '£': 'GBP', '₹': 'INR' };
const CURRENCIES = new Set(Intl.supportedValuesOf('currency'));

interface Columns {
  heading: string[];
  price: number;
  /** Those that may hold a prefix or a country. */
  places: number[];
  currency: number;
  /** A destination may have a line for each of its networks. */
  hasNetworks: boolean;
}

function currencyIn(text: string): string | undefined {
  const tokens = text.match(/[€£₹]|(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])/g) ?? [];
  return tokens.map((token) => SIGNS[token] ?? token).find((code) => CURRENCIES.has(code));
}

function checkCurrency(text: string, currency: string): void {
  if (/^[\d.,]*$/.test(text)) return;
  const isDollar = text.includes('$') && Object.values(SIGNS).includes(currency);
  const stated = currencyIn(text) ?? (isDollar ? 'dollars' : /\bcents?\b/i.test(text) ? 'cents' : currency);
  if (stated !== currency)
    throw new ListProblem(`${quoted(text)} is in ${stated}, and \`currency\` is ${currency}.`);
}

function readPrefix(cell: string): string | undefined {
  return /^(?:\+|00)?([1-9]\d{0,14})(?:[.,]0+|\*)?$/.exec(cell.replace(/[\s()-]/g, ''))?.[1];
}

/** Undefined for a row that is no heading. */
function readHeading(heading: string[], currency: string): Columns | undefined {
  const names = heading.map((name) => name.replace(/([a-z])([A-Z])/g, '$1 $2').replaceAll('_', ' '));
  const where = (test: (name: string) => boolean) => names.flatMap((name, at) => (test(name) ? at : []));
  let prices = where((name) => PRICE.test(name) && !NOT_PRICE.test(name));
  const places = where((name) => PLACE.test(name) && !/currency|mobile country/i.test(name)).filter(
    (at) => !prices.includes(at) && (!NETWORK.test(names[at]) || /prefix/i.test(names[at])),
  );
  if (prices.length === 0 || places.length === 0) return undefined;
  for (const preferred of [new RegExp(currency, 'i'), /\bnew\b/i, /sms|outbound/i])
    if (prices.some((at) => preferred.test(names[at])))
      prices = prices.filter((at) => preferred.test(names[at]));
  if (prices.length > 1)
    throw new ListProblem(
      `${quotedList(prices.map((at) => heading[at]))} could each be the price. Keep one.`,
    );
  checkCurrency(heading[prices[0]], currency);
  if (/(per|pro|\/) ?(100|1[., ]000|1k\b|thousand)|\bcpm\b/i.test(names[prices[0]]))
    throw new ListProblem(`${quoted(heading[prices[0]])} is not the price of one part.`);
  const hasNetworks = names.some((name) => NETWORK.test(name));
  return {
    heading,
    price: prices[0],
    places,
    currency: where((name) => /^currency/i.test(name))[0],
    hasNetworks,
  };
}

/** The keys of a `PriceList` that a line is for. */
function readDestinations(cells: string[]): string[] {
  if (cells.length === 1 && /^[1-9]\d{0,14}$/.test(cells[0])) return cells;
  const country = cells.map((cell) => (/^\P{L}*$/u.test(cell) ? undefined : readCountry(cell))).find(Boolean);
  const starts = cells.filter((cell) => /^\W*\d/.test(cell)).sort((a, b) => a.length - b.length);
  // Beside a prefix, "3 UK" is a name.
  const numeric = starts.some(readPrefix) ? starts.filter((cell) => !/\p{L}{2}/u.test(cell)) : starts;
  const [longest, ...codes] = numeric.reverse().map((cell) =>
    (readPrefix(cell) ? [cell] : cell.split(/[;/|]|, /)).map((piece) => {
      const prefix = readPrefix(piece);
      if (!prefix) throw new ListProblem(`${quoted(cell)} is not the start of an international number.`);
      return prefix;
    }),
  );
  if (!longest) {
    if (cells.some((cell) => /^(\*|default|others?|rest of (the )?world)$/i.test(cell))) return [ELSEWHERE];
    return country ? [country] : [];
  }
  const home = country ? homeOf(country) : undefined;
  return longest.map((prefix) => {
    if (codes.some(([code]) => !prefix.startsWith(code)))
      throw new ListProblem(`the prefix ${prefix} does not start with its country's code, ${codes[0][0]}.`);
    // "Jamaica, 1" is not for all of North America.
    return home && home.plan !== home.area.main && prefix === home.plan.callingCode ? home.country : prefix;
  });
}

class SheetReader {
  readonly entries = new Map<string, number>();
  readonly unread: string[] = [];
  columns: Columns | undefined;
  private hasDecimalCommas = false;

  constructor(
    private readonly table: Table,
    private readonly currency: string,
  ) {}

  async read(): Promise<void> {
    let lines = 0;
    for await (const { rows, cells: raw, faults, uncalculated } of this.table.read()) {
      for (const [at, row] of rows.entries()) {
        const cells = raw[at].map(tidy);
        try {
          if (faults?.has(at)) throw new ListProblem(`${faults.get(at)}.`);
          if (uncalculated?.get(at)?.includes(this.columns?.price ?? -1))
            throw new ListProblem(`the price ${UNCALCULATED}.`);
          if (!cells.some(Boolean)) continue;
          if (++lines > MAX_LINES) throw new ListProblem(`there are more than ${MAX_LINES} lines.`);
          if (lines === 1 && cells.length === 2 && /^\D?\d+[.,]\d+$/.test(cells[1]))
            this.columns = { heading: ['', ''], price: 1, places: [0], currency: -1, hasNetworks: false };
          if (this.columns) this.readLine(cells, this.columns);
          else if (lines > MAX_TITLE_ROWS) return;
          else this.columns = readHeading(cells, this.currency);
        } catch (error) {
          if (error instanceof ListProblem) error.row ??= row;
          throw error;
        }
      }
    }
  }

  private readLine(cells: string[], { heading, places, hasNetworks, ...at }: Columns): void {
    const cell = cells[at.price] ?? '';
    if ((cell && cell === heading[at.price]) || TOTAL.test(cells.find(Boolean) ?? '')) return;
    if (this.table.placedBy === 'separator' && cells.slice(heading.length).some(Boolean))
      throw new ListProblem(
        'it has more cells than the heading. Put a price with a decimal comma in quotes.',
      );
    const named = places.map((place) => cells[place] ?? '');
    // A note, or the title of a section.
    if (cell === '' && named.some((name) => /\d/.test(name) && !readPrefix(name))) return;
    const keys = readDestinations(named);
    const price = this.readPrice(cell);
    if (!Number.isNaN(price))
      checkCurrency(`${cell} ${cells[at.currency]?.toUpperCase() ?? ''}`.trim(), this.currency);
    if (keys.length === 0 && !Number.isNaN(price)) this.unread.push(named.filter(Boolean).join(' '));
    for (const key of keys) {
      const known = this.entries.get(key) ?? Number.NaN;
      if (Math.abs(known - price) > 0 && !hasNetworks)
        throw new ListProblem(`${key} costs ${price} here, and ${known} in an earlier row.`);
      // A number does not tell its network, so the dearest counts.
      if (Number.isNaN(known) || price > known) this.entries.set(key, price);
    }
  }

  private readPrice(cell: string): number {
    if (/^\d+\.\d{1,8}$/.test(cell)) return Number(cell);
    if (NOT_CARRIED.test(cell)) return Number.NaN;
    const bare = cell
      .replace(/\p{Sc}|\s/gu, '')
      .replace(/^[A-Z]{3}|[A-Z]{3}$/, (it) => (CURRENCIES.has(it) ? '' : it));
    if (!/^\d*[.,]?\d+(e[-+]?\d{1,2})?$/i.test(bare))
      throw new ListProblem(`${quoted(cell)} is not a price.`);
    if (/^[1-9]\d{0,2},\d{3}$/.test(bare) && !this.hasDecimalCommas)
      throw new ListProblem(
        `the comma in ${quoted(cell)} may mark decimals or thousands. Write it without one.`,
      );
    this.hasDecimalCommas ||= bare.includes(',');
    return Number(Number(bare.replace(',', '.')).toFixed(8));
  }
}

/** Throws ListProblem, or what the file system does. */
export async function readPriceSheet(path: string, currency: string): Promise<PriceList> {
  const source = await Source.open(path);
  try {
    const readers = (await openPlainTables(source, path)).map((table) => new SheetReader(table, currency));
    for (const reader of readers) await reader.read();
    await source.assertUnchanged();
    const priced = readers.filter(({ entries }) => [...entries.values()].some((price) => price >= 0));
    if (priced.length > 1) throw new ListProblem('several of its sheets hold prices. Hide all but one.');
    if (priced.length === 1) return { ...priceList(priced[0].entries), unread: priced[0].unread };
    throw new ListProblem(
      readers.some(({ columns }) => columns)
        ? 'no line has both a price and a prefix or country.'
        : 'no heading names both a price or rate, and a prefix or country.',
    );
  } finally {
    await source.close();
  }
}
