import { expect, test } from 'vitest';
import { CACHE_LIMITS, type CacheLimits } from '../../src/runs/run-cache.js';
import { about, people, Script } from '../engine/script.js';

const RECEIPTED = ['delivered', 'undelivered', 'accepted'];

/** Two of three messages have their receipts acknowledged. No run is written but for its age. */
async function receipted(limits: Partial<CacheLimits> = {}): Promise<Script> {
  const script = await Script.create();
  script.world.conditions.cacheLimits = { ...CACHE_LIMITS, writeAtOnce: 0, ...limits };
  await script.send(people(3));
  await script.answer('one', 'two', 'three');
  await script.receipt('id:one stat:DELIVRD', about(0));
  await script.receipt('id:two stat:UNDELIV err:027', about(1));
  expect(script.smsc.allAcknowledged).toBe(true);
  return script;
}

const column = async ({ world }: Script, query: string): Promise<unknown[]> =>
  (await world.store.read((sql) => sql.all<object>(query))).flatMap(Object.values);
const inView = (script: Script) => column(script, 'SELECT state FROM message_report');
const journal = (script: Script) => column(script, 'SELECT node_id FROM journal');

async function expectReceipted(script: Script): Promise<void> {
  expect(await script.report()).toMatchObject([
    { state: 'delivered' },
    { state: 'undelivered', error_code: '027' },
    { state: 'accepted' },
  ]);
  expect((await script.world.summary()).counts).toMatchObject({ delivered: 1, undelivered: 1, accepted: 1 });
}

test('receipts that only the journal has are in the report and the status at once, and in the views soon', async () => {
  const script = await receipted();
  expect(await inView(script)).toEqual(['accepted', 'accepted', 'accepted']);
  await expectReceipted(script);
  await script.pass(CACHE_LIMITS.writeBackMs);
  expect(await inView(script)).toEqual(RECEIPTED);
  expect(await journal(script)).toEqual([]);
});

test('they survive a kill, with or without a new engine, and a repeat of one is counted once', async () => {
  const script = await receipted();
  script.world.host?.kill();
  expect(await journal(script)).toHaveLength(2);
  await expectReceipted(script);
  await script.restart('kill');
  await script.receipt('id:one stat:DELIVRD', about(0));
  await expectReceipted(script);
  await script.receipt('id:three stat:DELIVRD', about(2));
  expect(await script.states()).toEqual(['delivered', 'undelivered', 'delivered']);
});

test('a stop leaves the views exact and the journal empty', async () => {
  const script = await receipted();
  await script.world.stop();
  expect(await inView(script)).toEqual(RECEIPTED);
  expect(await journal(script)).toEqual([]);
});

test.each([
  ['age', { ageMs: 1 }],
  ['size', { octets: 1 }],
])(
  'a run that memory let go for its %s takes its receipts, and keeps them over a kill',
  async (_, limits) => {
    const script = await receipted(limits);
    await script.restart('kill');
    await expectReceipted(script);
  },
);

test('a list waits while memory is crowded with a run whose receipts are coming, and no longer', async () => {
  const script = await Script.create();
  const quietMs = 5000;
  script.world.conditions.cacheLimits = { ...CACHE_LIMITS, crowdedOctets: 1, quietMs };
  await script.send(people(3));
  await script.answer('one', 'two', 'three');
  await script.send(people(4).slice(3));
  for (const [i, id] of ['one', 'two'].entries()) {
    await script.pass(quietMs / 2);
    await script.receipt(`id:${id} stat:DELIVRD`, about(i));
  }
  expect(script.smsc.submits).toHaveLength(3);
  await script.pass(quietMs + 1000);
  expect(script.smsc.submits).toHaveLength(4);
  await script.receipt('id:three stat:DELIVRD', about(2));
  expect(await column(script, "SELECT 1 FROM message_report WHERE state = 'delivered'")).toHaveLength(3);
});
