// The `lookup` command: prints what the store holds about one number.
import type { PersonalData } from '../../engine/people/lookup.js';
import { showListings, showReply } from '../../engine/people/shown.js';
import { defineCommand, text } from '../flags.js';
import { answer, plural, say, table } from '../output.js';

const isoTime = (ms: number): string => new Date(ms).toISOString();

function describe(phone: string, { messages, replies, optOut, brandEntries }: PersonalData): string {
  const listings = [...(optOut && !optOut.brand ? [optOut] : []), ...brandEntries].map(
    ({ brand, active, changedAtMs, source }) =>
      `${brand ? `opted ${active ? 'out of' : 'in to'} ${brand}` : 'opted out'} since ${isoTime(changedAtMs)} (${source})`,
  );
  const listed = listings.join(', ') || 'not opted out';
  const sent = messages.map(({ campaign, row, from, state, reason, submitted_at, text }) => [
    campaign,
    row,
    from,
    reason ? `${state}: ${reason}` : state,
    submitted_at ?? '',
    text ?? '',
  ]);
  const received = replies.map((reply) => [
    isoTime(reply.receivedAtMs),
    reply.phone,
    reply.recipient,
    reply.text,
  ]);
  return [
    `${phone}: ${plural(sent.length, 'message')}, ${plural(received.length, 'reply')}, ${listed}.`,
    ...(sent.length > 0 ? [table([['Campaign', 'Row', 'From', 'State', 'Submitted', 'Text'], ...sent])] : []),
    ...(received.length > 0 ? [table([['Received', 'From', 'To', 'Reply'], ...received])] : []),
  ].join('\n\n');
}

export const lookup = defineCommand<{ number: string }>()({
  command: 'lookup <number>',
  describe: "One person's messages, replies and opt-out",
  positionals: { number: 'Their phone number' },
  flags: { country: text('Where a national number is, e.g. GB') },
  examples: [['lookup +447700900123', '']],
  async run(flags) {
    const { readStoreConfig, withExistingStore } = await import('../context.js');
    const { nameStore } = await import('../../store/open.js');
    const { readPerson } = await import('../../engine/people/person.js');
    const { lookUp } = await import('../../engine/people/lookup.js');
    const config = await readStoreConfig(flags, ['country']);
    const person = readPerson(flags.number, flags.country ?? config.country);
    const { found, exists } = await withExistingStore(config.store, async (store, exists) => ({
      found: await store.read((sql) => lookUp(sql, person)),
      exists,
    }));
    const { messages, replies, optOut } = found;
    const value = {
      phone: person.phone,
      messages,
      replies: replies.map(showReply),
      ...showListings(found),
    };
    // In the wrong folder, "nothing" must not read as the answer.
    if (exists && messages.length + replies.length === 0 && !optOut)
      say(`Looked in ${await nameStore(config.store)}.`);
    answer(flags, value, describe(person.phone, found));
  },
});
