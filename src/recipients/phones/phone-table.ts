// A compact table of millions of phone numbers.
const SHARDS = 64;
const MAX_LOAD = 0.75;
/** A slot's three words lie together, so that a look-up misses the CPU's cache once. */
const [LOW, HIGH, TAG, WORDS] = [0, 1, 2, 3];

interface Shard {
  slots: Int32Array;
  mask: number;
  size: number;
}

const newShard = (capacity: number): Shard => ({
  slots: new Int32Array(capacity * WORDS),
  mask: capacity - 1,
  size: 0,
});

/** Never 0, which marks an empty slot. */
const highOf = (phone: number): number => (phone / 2 ** 32 + 1) | 0;

function mix(low: number, high: number, tag: number): number {
  const hash = Math.imul(low ^ Math.imul(high, 0x85ebca6b) ^ tag, 0x9e3779b1);
  return Math.imul(hash ^ (hash >>> 16), 0x2c1b3c6d) ^ (hash >>> 13);
}

/**
 * A hash table of phone numbers, each with a 32-bit tag, in typed arrays: 16 to 32 bytes a number, where a
 * `Set` takes about 60 and stops at 16 million. It grows a shard at a time, so memory never doubles at once.
 */
export class PhoneTable {
  size = 0;
  /** What `warm` has read, so that the compiler cannot leave the reading out. */
  warmed = 0;
  private readonly shards: Shard[] = Array.from({ length: SHARDS }, () => newShard(16));

  /** With `tagInKey` it is a set of pairs; without, a map from phone to tag. */
  constructor(private readonly tagInKey: boolean) {}

  /** 0 for a phone that is not there. */
  get(phone: number): number {
    if (this.size === 0) return 0;
    const low = phone | 0;
    const high = highOf(phone);
    const hash = mix(low, high, 0);
    const shard = this.shards[hash >>> 26];
    return shard.slots[this.find(shard, hash, low, high, 0) + TAG];
  }

  /**
   * Reads the places of some numbers only to have them in the CPU's cache. Among millions each read waits for memory,
   * and in a tight loop the CPU waits for several at once.
   */
  warm(phones: Float64Array): void {
    if (this.size === 0) return;
    let read = 0;
    for (let i = 0; i < phones.length; i++) {
      const hash = mix(phones[i] | 0, highOf(phones[i]), 0);
      const { slots, mask } = this.shards[hash >>> 26];
      read ^= slots[(hash & mask) * WORDS + HIGH];
    }
    this.warmed = read;
  }

  /** Returns whether the key is new. */
  set(phone: number, tag: number): boolean {
    const low = phone | 0;
    const high = highOf(phone);
    const hash = mix(low, high, this.tagInKey ? tag : 0);
    const shard = this.shards[hash >>> 26];
    if (!this.put(shard, hash, low, high, tag)) return false;
    this.size++;
    if (shard.size > shard.mask * MAX_LOAD) this.shards[hash >>> 26] = this.grow(shard);
    return true;
  }

  private put(shard: Shard, hash: number, low: number, high: number, tag: number): boolean {
    const { slots } = shard;
    const at = this.find(shard, hash, low, high, tag);
    slots[at + TAG] = tag;
    if (slots[at + HIGH] !== 0) return false;
    slots[at + LOW] = low;
    slots[at + HIGH] = high;
    shard.size++;
    return true;
  }

  /** Where the key's slot starts, or the empty one that it would take. */
  private find({ slots, mask }: Shard, hash: number, low: number, high: number, tag: number): number {
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const at = slot * WORDS;
      if (slots[at + HIGH] === 0) return at;
      if (slots[at + LOW] === low && slots[at + HIGH] === high && (!this.tagInKey || slots[at + TAG] === tag))
        return at;
    }
  }

  private grow({ slots, mask }: Shard): Shard {
    const grown = newShard((mask + 1) * 2);
    for (let at = 0; at < slots.length; at += WORDS) {
      const low = slots[at + LOW];
      const high = slots[at + HIGH];
      const tag = slots[at + TAG];
      if (high !== 0) this.put(grown, mix(low, high, this.tagInKey ? tag : 0), low, high, tag);
    }
    return grown;
  }
}
