// Packs a line of delimited text straight into a list's form, with no string for any cell. It takes only a line about
// which there is nothing to decide: one cell for each column, and quotes only around whole cells.
import { codeUnitsOf } from '../../text/code-units.js';
import { PackedRows } from '../../text/row-cells.js';
import { type CleanRows, MAX_CELL_CHARS, type TableHints } from './table.js';

const [SPACE, QUOTE, COMMA, OPENING_BRACKET, BACKSLASH, CLOSING_BRACKET] = [
  0x20, 0x22, 0x2c, 0x5b, 0x5c, 0x5d,
];
/** The most that one character of a line can become: a separator is `","`, and UTF-8 takes no more. */
const MAX_OCTETS_PER_CHAR = 3;

/** Whether `trim` would remove it, for one that is neither a plain space nor a control. */
const isOtherSpace = (unit: number): boolean =>
  (unit === 0xa0 || unit >= 0x1680) && String.fromCharCode(unit).trim() === '';

export class RowPacker implements CleanRows {
  readonly rows: number[] = [];
  readonly cells: PackedRows;
  /** By position, whether the list has that column. */
  private readonly keeps: Uint8Array;
  /** The text's code units. A string that was joined from two is slow to read a character at a time. */
  private readonly units: Uint16Array;

  /** `text` must be `isPlain`, and the separator no space. */
  constructor(
    private readonly text: string,
    private readonly separator: number,
    private readonly hints: TableHints,
  ) {
    this.cells = new PackedRows(2 * text.length);
    this.units = codeUnitsOf(text);
    this.keeps = new Uint8Array(hints.width);
    for (const position of hints.positions) this.keeps[position] = 1;
  }

  /** False, with nothing added, for a line that it does not take. */
  pack(row: number, lineStart: number, lineEnd: number): boolean {
    const { text, units, separator, keeps } = this;
    if (row <= this.hints.headingRow || lineEnd - lineStart > MAX_CELL_CHARS) return false;
    const { out, ends } = this.cells;
    out.reserve(MAX_OCTETS_PER_CHAR * (lineEnd - lineStart + 2));
    const { buffer } = out;
    let to = out.length;
    let at = lineStart;
    let filled = 0;
    for (let position = 0; position < keeps.length; position++, at++) {
      if (at > lineEnd) return false;
      const cellAt = to;
      buffer[to++] = cellAt === out.length ? OPENING_BRACKET : COMMA;
      buffer[to++] = QUOTE;
      while (units[at] === SPACE) at++;
      const isQuoted = units[at] === QUOTE;
      if (isQuoted) for (at++; units[at] === SPACE; ) at++;
      if (isOtherSpace(units[at])) return false;
      const stop = isQuoted ? QUOTE : separator;
      for (; at < lineEnd; at++) {
        const unit = units[at];
        if (unit === stop && !(isQuoted && units[at + 1] === QUOTE)) break;
        if (unit < 0x80) {
          if (unit < SPACE || (unit === QUOTE && !isQuoted)) return false;
          if (unit === QUOTE) at++;
          if (unit === QUOTE || unit === BACKSLASH) buffer[to++] = BACKSLASH;
          buffer[to++] = unit;
        } else if (unit < 0x800) {
          buffer[to++] = 0xc0 | (unit >> 6);
          buffer[to++] = 0x80 | (unit & 0x3f);
        } else {
          const point = (unit & 0xf800) === 0xd800 ? (text.codePointAt(at++) as number) : unit;
          if (point > 0xffff) {
            buffer[to++] = 0xf0 | (point >> 18);
            buffer[to++] = 0x80 | ((point >> 12) & 0x3f);
          } else if ((unit & 0xf800) === 0xd800) return false;
          else buffer[to++] = 0xe0 | (point >> 12);
          buffer[to++] = 0x80 | ((point >> 6) & 0x3f);
          buffer[to++] = 0x80 | (point & 0x3f);
        }
      }
      let last = at - 1;
      for (; buffer[to - 1] === SPACE; last--) to--;
      if (buffer[to - 1] >= 0x80 && isOtherSpace(units[last])) return false;
      if (isQuoted) {
        if (at === lineEnd) return false;
        for (at++; units[at] === SPACE; ) at++;
        if (at < lineEnd && units[at] !== separator) return false;
      }
      buffer[to++] = QUOTE;
      if (keeps[position]) filled += to - cellAt - 3;
      else to = cellAt;
    }
    if (at <= lineEnd || filled === 0) return false;
    buffer[to++] = CLOSING_BRACKET;
    buffer[to++] = COMMA;
    out.length = to;
    ends.push(to);
    this.rows.push(row);
    return true;
  }
}
