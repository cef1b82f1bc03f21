// A text that is put together and encoded without becoming a string.

/** What the alphabets read. A string is one. */
export interface Characters {
  readonly length: number;
  /** Only below `length`. */
  charCodeAt(index: number): number;
  slice(start: number, end?: number): string;
  toString(): string;
}

/** From this length on, one call to `set` is cheaper than a loop. */
const LONG = 24;

export function codeUnitsOf(text: string): Uint16Array {
  const units = new Uint16Array(text.length);
  Buffer.from(units.buffer).write(text, 'utf16le');
  return units;
}

/** UTF-16 in a buffer that is used again for each text. Whoever keeps the text takes `toString()`. */
export class CodeUnits implements Characters {
  length = 0;
  private units = new Uint16Array(256);
  private octets = Buffer.from(this.units.buffer);

  charCodeAt(index: number): number {
    return this.units[index];
  }

  slice(start: number, end = this.length): string {
    return this.octets.toString('utf16le', 2 * start, 2 * Math.min(end, this.length));
  }

  toString(): string {
    return this.slice(0);
  }

  add(text: string): void {
    const units = this.reserve(text.length);
    for (let i = 0; i < text.length; i++) units[this.length + i] = text.charCodeAt(i);
    this.length += text.length;
  }

  addUnits(more: Uint16Array): void {
    const units = this.reserve(more.length);
    const { length } = this;
    if (more.length >= LONG) units.set(more, length);
    else for (let i = 0; i < more.length; i++) units[length + i] = more[i];
    this.length = length + more.length;
  }

  /** The octets must be valid UTF-8. */
  addUtf8(octets: Uint8Array, start: number, end: number): void {
    const units = this.reserve(end - start);
    let { length } = this;
    for (let at = start; at < end; ) {
      const first = octets[at++];
      if (first < 0x80) units[length++] = first;
      else if (first < 0xe0) units[length++] = ((first & 0x1f) << 6) | (octets[at++] & 0x3f);
      else {
        const rest = ((octets[at++] & 0x3f) << 6) | (octets[at++] & 0x3f);
        if (first < 0xf0) units[length++] = ((first & 0xf) << 12) | rest;
        else {
          const beyond = (((first & 7) << 18) | (rest << 6) | (octets[at++] & 0x3f)) - 0x10000;
          units[length++] = 0xd800 | (beyond >> 10);
          units[length++] = 0xdc00 | (beyond & 0x3ff);
        }
      }
    }
    this.length = length;
  }

  /** Tells one person's texts apart, and is never stored. Two chains, so that the CPU works on both at once. */
  hash(): number {
    const { units, length } = this;
    let even = length;
    let odd = 0;
    let at = 0;
    for (; at + 3 < length; at += 4) {
      even = stir(even, units[at] | (units[at + 1] << 16));
      odd = stir(odd, units[at + 2] | (units[at + 3] << 16));
    }
    for (; at < length; at++) even = stir(even, units[at]);
    return stir(stir(even, 1), odd);
  }

  private reserve(more: number): Uint16Array {
    if (this.length + more > this.units.length) {
      const grown = new Uint16Array(2 * (this.length + more));
      grown.set(this.units);
      this.units = grown;
      this.octets = Buffer.from(grown.buffer);
    }
    return this.units;
  }
}

function stir(hash: number, value: number): number {
  const product = Math.imul(Math.imul(hash, 0x85ebca6b) ^ value, 0x9e3779b1);
  return product ^ (product >>> 15);
}
