// What stands for a number that has been erased: a hash under a random key of the store's own.

import { createHmac, randomBytes } from 'node:crypto';
import { PHONE_END } from '../messages/phone-index.js';
import type { Sql } from '../store.js';

/** Undefined until somebody has been erased. */
export async function readErasureKey(sql: Sql): Promise<string | undefined> {
  return (await sql.all<{ secret: string }>('SELECT secret FROM erasure_key'))[0]?.secret;
}

export async function ensureErasureKey(sql: Sql): Promise<string> {
  const insert = 'INSERT INTO erasure_key (id, secret) VALUES (1, ?) ON CONFLICT DO NOTHING';
  await sql.run(insert, randomBytes(32).toString('base64url'));
  return (await readErasureKey(sql)) as string;
}

export function digestOf(key: string, digits: number): string {
  return createHmac('sha256', key).update(`${digits}`).digest('base64url').slice(0, 22);
}

/** No country has the calling code 999. */
const [STAND_INS, FIRST_STAND_IN] = [1e9, 999e9];

/** A number to take the place of an erased one, however a carrier spells that. Without one a receipt would fit anybody. */
export function standInOf(key: string, phone: number): number {
  if (isStandIn(phone)) return phone;
  const digest = Buffer.from(digestOf(key, phone % PHONE_END), 'base64url');
  return FIRST_STAND_IN + (digest.readUInt32BE() % STAND_INS);
}

export function isStandIn(phone: number): boolean {
  return phone >= FIRST_STAND_IN && phone < FIRST_STAND_IN + STAND_INS;
}

const ERASED_ENTRY = 'erased:';

/** Twenty bits that cost next to nothing, and spare nearly every other number the hash. Stored, so it never changes. */
export function hintOf(subscriber: number): number {
  return Math.imul(subscriber | 0, 0x85ebca6b) >>> 12;
}

/** What the opt-out list has in the place of an erased subscriber's number. */
export function erasedEntry(key: string, subscriber: number): string {
  return `${ERASED_ENTRY}${hintOf(subscriber).toString(36)}:${digestOf(key, subscriber)}`;
}

export function hintIn(entry: string): number {
  return Number.parseInt(entry.slice(ERASED_ENTRY.length), 36);
}
