// Erases one person from a store, beside any running engines. Each step can be repeated, so a run that was cut off
// is finished by the next. It holds no state.

import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../errors.js';
import { subscriberOf } from '../../recipients/phones/spellings.js';
import { recipientKey } from '../../runs/id-keys.js';
import { ERASED } from '../../runs/outcome.js';
import { readRecords } from '../../runs/records.js';
import { eraseNumberCounts } from '../../store/applications/number-counts.js';
import { type Actor, NO_CAMPAIGN, recordAction } from '../../store/campaigns/actions.js';
import { campaignOf } from '../../store/message-id.js';
import { removePhones } from '../../store/messages/phone-index.js';
import { readRunningNodes } from '../../store/nodes.js';
import { openExistingStore, rehearsalLocation } from '../../store/open.js';
import { readErasureKey } from '../../store/people/digests.js';
import { blankMessages, findHiddenMessages } from '../../store/people/erase-messages.js';
import {
  blankHeldReceipts,
  removeLooseParts,
  removeRecipientKeys,
  removeReplies,
} from '../../store/people/erase-traces.js';
import { findErasedMessages, rememberRecipient } from '../../store/people/erased-recipients.js';
import { findMessagesTo } from '../../store/people/find.js';
import { watchReceipts } from '../../store/people/late-receipts.js';
import { eraseOptOut } from '../../store/replies/opt-outs.js';
import type { Sql, Store } from '../../store/store.js';
import { operator } from '../campaigns/operator.js';
import { endQueued } from '../campaigns/withdraw.js';
import type { Person } from './person.js';

/** Longer than a route waits for a response, unless it is set otherwise. */
const PATIENCE_MS = 90_000;
const POLL_MS = 100;

export interface Erased {
  messages: number;
  /** Those of the messages that were still queued. */
  cancelled: number;
  replies: number;
  optedOut: boolean;
}

async function eraseRows(
  sql: Sql,
  person: Person,
  ids: readonly number[],
): Promise<Pick<Erased, 'replies' | 'optedOut'>> {
  // Two people may share a block.
  await sql.lock('erasure');
  await rememberRecipient(sql, Number(person.phone), ids);
  await blankMessages(sql, person, ids);
  for (const phone of person.spellings) await removePhones(sql, Number(phone));
  if (ids.length > 0) await watchReceipts(sql, Number(person.phone));
  await removeRecipientKeys(sql, recipientKey(Number(person.phone)));
  await blankHeldReceipts(sql, person);
  await removeLooseParts(sql, person);
  eraseNumberCounts(sql, subscriberOf(Number(person.phone)));
  return { replies: await removeReplies(sql, person), optedOut: await eraseOptOut(sql, person.phone) };
}

export async function erase(
  store: Store,
  person: Person,
  patienceMs = PATIENCE_MS,
  actor = operator(),
): Promise<Erased> {
  const { shown, hidden, blanked } = await store.read(async (sql) => ({
    shown: await findMessagesTo(sql, person),
    hidden: await findHiddenMessages(sql, person),
    blanked: await findErasedMessages(sql, await readErasureKey(sql), person.spellings.map(Number)),
  }));
  // An earlier run that gave up waiting has left messages on their way, and without their number.
  const awaited = [...new Set([...shown, ...[...blanked.values()].flat()])];
  const ids = [...new Set([...shown, ...hidden])];
  const countOpen = async (): Promise<number> => {
    const records = await store.read((sql) => readRecords(sql, awaited));
    return records.filter(({ state }) => state === 'queued' || state === 'sending').length;
  };
  let cancelled = await store.write((sql) => endQueued(sql, awaited, ERASED));
  let open = await countOpen();
  const erased = await store.write(async (sql) => {
    const rows = await eraseRows(sql, person, ids);
    for (const id of new Set(shown.length > 0 ? shown.map(campaignOf) : [NO_CAMPAIGN]))
      await recordAction(sql, id, 'erased', actor);
    return rows;
  });

  // An engine has the number of a message on the wire in its memory, and may store it with the outcome.
  const isBusy = open > 0 && (await readRunningNodes(store, 0)).length > 0;
  for (
    const deadlineMs = performance.now() + patienceMs;
    isBusy && open > 0 && performance.now() < deadlineMs;
  ) {
    await sleep(POLL_MS);
    cancelled += await store.write((sql) => endQueued(sql, awaited, ERASED));
    open = await countOpen();
  }
  if (open > 0 || isBusy) erased.replies += (await store.write((sql) => eraseRows(sql, person, ids))).replies;

  await store.compact({ rewrite: true });
  if (isBusy && open > 0) {
    throw new RunError(
      'A message to this number is still on its way to the carrier. Run `erase` again later.',
    );
  }
  return { messages: shown.length, cancelled, ...erased };
}

async function eraseAt(location: string, person: Person, actor: Actor): Promise<Erased> {
  const store = await openExistingStore(location);
  if (!store) return { messages: 0, cancelled: 0, replies: 0, optedOut: false };
  return erase(store, person, PATIENCE_MS, actor).finally(() => store.close());
}

/** Erases them from a store and from its rehearsals, through connections of its own. */
export async function eraseEverywhere(
  location: string,
  person: Person,
  actor = operator(),
): Promise<Erased & { simulated: number }> {
  const erased = await eraseAt(location, person, actor);
  return { ...erased, simulated: (await eraseAt(rehearsalLocation(location), person, actor)).messages };
}
