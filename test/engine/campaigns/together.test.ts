// Features in pairs and threes: series, trials, hours, `retry`, `erase`, `prune` and reloads.
import { expect, test } from 'vitest';
import { cancelCampaign, prune, resumeCampaign } from '../../../src/engine/campaigns/control.js';
import { Intake } from '../../../src/engine/campaigns/intake.js';
import { operator } from '../../../src/engine/campaigns/operator.js';
import { retryMessages } from '../../../src/engine/campaigns/retry.js';
import { withdraw } from '../../../src/engine/campaigns/withdraw.js';
import { readSummary } from '../../../src/engine/follow.js';
import { erase } from '../../../src/engine/people/erase.js';
import { Person } from '../../../src/engine/people/person.js';
import { steerRoute } from '../../../src/engine/routing/route-control.js';
import { readCampaigns } from '../../../src/store/campaigns/campaigns.js';
import { campaignOf } from '../../../src/store/message-id.js';
import { row, text, textRow, workbook } from '../../recipients/xlsx/workbook.js';
import { CampaignRig, type RigOptions } from '../campaign-rig.js';

const NOW = '2027-01-11T09:00Z';
const open = (options?: RigOptions) => CampaignRig.open({ now: NOW, ...options });
const phoneOf = (person: number): string => `4474001${String(person).padStart(5, '0')}`;
const visits = (...rows: [id: string, person: number, time: string][]): string =>
  `id,phone,when\n${rows.map(([id, person, time]) => `${id},+${phoneOf(person)},${time}\n`).join('')}`;
const SERIES = { atColumn: 'when', before: '30d', series: 'visits', keyColumn: 'id' };
const [SOON, LATER] = ['2027-02-01 10:00', '2027-02-05 10:00'];

/** Those who are texted in the two seconds from then. */
async function leapTo(rig: CampaignRig, time: string): Promise<string[]> {
  const before = rig.smsc.main.submits.length;
  rig.clock.leapTo(time);
  await rig.run(2000);
  return rig.smsc.main.recipients.slice(before);
}

async function pruneAt(rig: CampaignRig, time: string): Promise<string[]> {
  await rig.stop();
  rig.clock.leapTo(time);
  return (await prune(rig.store, 1000, false)).campaigns;
}

test('in a series, an erased person counts as texted for that time, and is still texted for another', async () => {
  const rig = await open();
  await rig.send(visits(['a', 1, SOON], ['b', 2, SOON]), SERIES);
  await erase(rig.store, new Person(`+${phoneOf(1)}`));
  const next = await rig.import(visits(['a', 1, SOON], ['b', 2, SOON], ['c', 1, LATER]), SERIES);
  await rig.run(2000);
  expect((await readSummary(rig.store, next.id)).series).toMatchObject({ alreadyTexted: 2 });
  expect((await rig.report(next)).map(({ state }) => state)).toEqual(['skipped', 'skipped', 'delivered']);
});

test('a number that is corrected some lists after its text failed gets the text', async () => {
  const onSubmit = (pdu: { destination_addr: string }) =>
    pdu.destination_addr.endsWith(phoneOf(1)) ? { status: 0x0b } : undefined;
  const rig = await open({ routes: { main: { smsc: { onSubmit } } } });
  await rig.send(visits(['a', 1, SOON]), SERIES);
  await rig.send(visits(['a', 1, SOON], ['b', 2, SOON]), SERIES);
  await rig.send(visits(['a', 3, SOON], ['b', 2, SOON]), SERIES);
  expect(rig.smsc.main.recipients).toEqual([1, 2, 3].map(phoneOf));
});

test('prune keeps the lists of a series until their times have passed, and the newest', async () => {
  const rig = await open();
  const first = await rig.import(visits(['a', 1, SOON], ['b', 2, SOON]), SERIES);
  await rig.run(2000);
  const empty = await rig.import(visits(), SERIES);
  const third = await rig.import(visits(['c', 3, LATER]), SERIES);
  await rig.run(2000);
  expect(await pruneAt(rig, '2027-01-25T09:00Z')).toEqual([]);
  await rig.send(visits(['a', 1, SOON], ['c', 3, LATER]), SERIES);
  expect(rig.smsc.main.recipients).toEqual([1, 2, 3].map(phoneOf));
  expect(await pruneAt(rig, '2027-02-02T09:00Z')).toEqual([first.name, empty.name]);
  expect(await pruneAt(rig, '2027-03-01T09:00Z')).toEqual([third.name]);
});

test('a series without times texts nobody again when its list has not changed since a prune', async () => {
  const rig = await open();
  const welcome = { series: 'welcome', keyColumn: 'id' };
  await rig.send(visits(['a', 1, '']), welcome);
  await rig.send(visits(['a', 1, ''], ['b', 2, '']), welcome);
  expect(await pruneAt(rig, '2027-06-01T09:00Z')).toHaveLength(1);
  await rig.send(visits(['a', 1, ''], ['b', 2, ''], ['c', 3, '']), welcome);
  expect(rig.smsc.main.recipients).toEqual([1, 2, 3].map(phoneOf));
});

test('a series does not read the lists whose times have all passed, so their keys are new again', async () => {
  const rig = await open();
  await rig.send(visits(['a', 1, SOON]), SERIES);
  await rig.send(visits(['b', 2, LATER]), SERIES);
  const list = visits(['a', 1, LATER], ['b', 2, LATER]);
  expect((await rig.dryRun(list, SERIES)).series).toMatchObject({ alreadyTexted: 1, moved: 1 });
  rig.clock.leapTo('2027-02-02T09:00Z');
  expect((await rig.dryRun(list, SERIES)).series).toMatchObject({ alreadyTexted: 1, moved: 0 });
});

test("a series goes on when its sender becomes a brand's, and another brand's is apart", async () => {
  const rig = await open();
  await rig.send(visits(['a', 1, SOON]), SERIES);
  await rig.reload({ routes: { main: {} }, brands: { shop: { from: 'Shop' }, vet: { from: 'Vet' } } });
  const list = visits(['a', 1, SOON], ['b', 2, SOON]);
  expect((await rig.dryRun(list, { ...SERIES, from: 'Vet' })).counts.skipped).toBe(0);
  await rig.send(list, SERIES);
  expect(rig.smsc.main.recipients).toEqual([1, 2].map(phoneOf));
});

test.each([
  [{ where: 'id!=b' }, [1]],
  [{ where: 'id=c' }, []],
  [{ onceEach: true }, [1, 2]],
])('the same list of a series with %j replaces the last, and only once', async (change, texted) => {
  const rig = await open();
  const list = visits(['a', 1, SOON], ['b', 2, SOON], ['b', 2, LATER]);
  const options = { ...SERIES, before: '1h' };
  await rig.import(list, options);
  const next = await rig.import(list, { ...options, ...change });
  expect((await rig.import(list, { ...options, ...change })).id).toBe(next.id);
  expect(await leapTo(rig, '2027-02-01T09:00Z')).toEqual(texted.map(phoneOf));
  expect(await leapTo(rig, '2027-02-05T09:00Z')).toEqual([]);
});

test('an export that has lost its keys is refused, and withdraws nothing', async () => {
  const rig = await open();
  const options = { ...SERIES, before: '1h' };
  await rig.import(visits(['a', 1, SOON], ['', 2, SOON]), options);
  await expect(rig.import(visits(['', 1, SOON], ['', 2, SOON]), options)).rejects.toThrow(
    'most rows have no key',
  );
  expect(await leapTo(rig, '2027-02-01T09:00Z')).toEqual([phoneOf(1)]);
});

test("--hours outside the configuration's are not blamed on a number's zones", async () => {
  const rig = await open({ hours: { default: '08:00-21:00' } });
  await expect(rig.import(`+${phoneOf(1)}\n`, { hours: '22:00-23:00' })).rejects.toThrow('never all open');
});

test.each([
  ['9-5', 1],
  ['Mon-Fri 9:00-5:30; Sat 10-12,2-6', 2],
  ['22-6', 0],
  ['10:00-02:00', 0],
  ['8-9; 2027-01-05 off', 0],
  ['9am-5pm', 0],
])('the hours %j get %i warnings of a slip into the night', async (hours, count) => {
  const { warnings } = await (await open()).dryRun(`+${phoneOf(1)}\n`, { hours });
  expect(warnings.filter((warning) => warning.includes('24-hour clock'))).toHaveLength(count);
});

test('a series whose lists all have one name is told to leave it out', async () => {
  const rig = await open();
  const options = { ...SERIES, name: 'daily' };
  await rig.import(visits(['a', 1, SOON]), options);
  await expect(rig.import(visits(['b', 2, SOON]), options)).rejects.toThrow('leave out --name');
});

test('after a brand is renamed, its series goes on and its commands text nobody again', async () => {
  const rig = await open({ brands: { shop: { from: 'Shop' } } });
  const [named, unnamed, picked] = [{ name: 'sale' }, {}, { from: undefined, brand: 'shop' }];
  await rig.send(visits(['a', 1, SOON]), SERIES);
  await rig.send(`+${phoneOf(2)}\n`, named);
  await rig.send(`+${phoneOf(3)}\n`, unnamed);
  const old = await rig.import(`+${phoneOf(4)}\n`, picked);
  await rig.run(2000);
  await rig.reload({ routes: { main: {} }, brands: { store: { from: 'Shop' } } });
  await rig.send(`+${phoneOf(2)}\n`, named);
  await rig.send(`+${phoneOf(3)}\n`, unnamed);
  await expect(rig.send(`+${phoneOf(4)}\n`, { ...picked, brand: 'store' })).rejects.toThrow(
    'another --brand, so nothing was sent. A new --name',
  );
  await rig.send(`+${phoneOf(4)}\n`, { ...picked, brand: 'store', name: 'new', replaces: old.name });
  await rig.send(visits(['a', 1, SOON], ['b', 5, SOON]), SERIES);
  expect(rig.smsc.main.recipients).toEqual([1, 2, 3, 4, 5].map(phoneOf));
});

test.each([
  [14, '<c s="1"><v>46422.604166666664</v></c>'],
  ['dd/mm/yyyy;@', '<c s="1"><v>46422.604166666664</v></c>'],
  [15, '<c t="d" s="1"><v>2027-02-04T14:30:00</v></c>'],
])('a time of day that the format %s hides counts, with a warning', async (format, cell) => {
  const rig = await open();
  const list = workbook({ List: textRow('phone', 'when') + row(text(`+${phoneOf(1)}`), cell) }, { format });
  const options = { text: 'On {{when}}', hours: '08:00-20:00' };
  expect(await rig.dryRun(list, { ...options, atColumn: 'when', before: '2h' })).toMatchObject({
    startsAt: '2027-02-04T12:30:00.000Z',
    warnings: [expect.stringContaining('a time of day that their format hides')],
  });
  expect((await rig.dryRun(list, options)).samples[0].text).not.toContain('14:30');
});

test('a campaign that is cancelled and retried before its start waits for it, with its whole validity', async () => {
  const rig = await open();
  const campaign = await rig.import(`+${phoneOf(1)}\n`, { at: '2027-01-14T09:00Z', validity: '1h' });
  await cancelCampaign(rig.store, campaign);
  await retryMessages(rig.store, await rig.reread(campaign), ['cancelled']);
  expect(await leapTo(rig, NOW)).toEqual([]);
  expect(await leapTo(rig, '2027-01-14T09:59Z')).toEqual([phoneOf(1)]);
});

test('retry leaves a withdrawn message alone, and a scheduled one waits for its time', async () => {
  const rig = await open();
  const intake = new Intake(rig.store, rig.config);
  const single = {
    user: 'app',
    text: 'Hi',
    options: { from: 'Shop' },
    notBeforeMs: Date.parse('2027-01-14T09:00Z'),
  };
  const planned = [1, 2].map((person) => intake.plan({ ...single, to: `+${phoneOf(person)}`, details: {} }));
  const [{ messageId }] = await intake.submit(...planned);
  await withdraw(rig.store, messageId);
  const [campaign] = await rig.store.read((sql) => readCampaigns(sql, [campaignOf(messageId)]));
  await cancelCampaign(rig.store, campaign);
  const retried = await retryMessages(rig.store, await rig.reread(campaign), ['cancelled']);
  expect(retried).toMatchObject({ requeued: 1, notRequeued: { outdated: 1 } });
  expect(await leapTo(rig, NOW)).toEqual([]);
  expect(await leapTo(rig, '2027-01-14T09:00Z')).toEqual([phoneOf(2)]);
});

/** 30 people in London, and 10 in Tokyo, where it is 18:00. */
const TWO_ZONES = `phone,tz\n${Array.from({ length: 40 }, (_, i) => `+${phoneOf(i)},${i < 30 ? '' : 'Asia/Tokyo'}\n`).join('')}`;
const TRIAL = { trial: 8, hours: '08:00-17:00', from: undefined, brand: 'shop' };
const POOL = { brands: { shop: { from: ['+447400900001', '+447400900002', '+447400900003'] } } };

test('the plan of a trial with hours and a pool is what happens: the rest waits for the last zone of the sample', async () => {
  const rig = await open(POOL);
  expect((await rig.dryRun(TWO_ZONES, TRIAL)).endsAt).toMatch(/^2027-01-11T23:00:0/);
  const options = { ...TRIAL, trialWait: '30m' };
  expect((await rig.dryRun(TWO_ZONES, options)).endsAt).toMatch(/^2027-01-12T08:00:0/);
  await rig.import(TWO_ZONES, options);
  expect(await leapTo(rig, NOW)).toHaveLength(6);
  expect(await leapTo(rig, '2027-01-11T23:00Z')).toHaveLength(2);
  expect(await leapTo(rig, '2027-01-11T23:31Z')).toHaveLength(8);
  expect(await leapTo(rig, '2027-01-12T08:00Z')).toHaveLength(24);
});

test('a trial that outlasts the validity is warned of, and retry is no way round it', async () => {
  const rig = await open(POOL);
  const options = { ...TRIAL, trialWait: '30m', validity: '6h' };
  expect((await rig.dryRun(TWO_ZONES, options)).expiring).toBe(34);
  const campaign = await rig.import(TWO_ZONES, options);
  await leapTo(rig, NOW);
  await leapTo(rig, '2027-01-11T15:01Z');
  expect(await rig.counts(campaign)).toEqual({ delivered: 6, expired: 34 });
  await expect(retryMessages(rig.store, await rig.reread(campaign), ['expired'])).rejects.toThrow(
    'in its trial',
  );
});

test('what expired while a trial was paused is retried, and waits for `resume`', async () => {
  const rig = await open();
  const campaign = await rig.import(TWO_ZONES, { trial: 8, validity: '1h' });
  await leapTo(rig, NOW);
  await leapTo(rig, '2027-01-11T11:00Z');
  expect((await retryMessages(rig.store, await rig.reread(campaign), ['expired'])).requeued).toBe(32);
  expect(await leapTo(rig, '2027-01-11T11:01Z')).toEqual([]);
  await resumeCampaign(rig.store, campaign);
  expect(await leapTo(rig, '2027-01-11T11:02Z')).toHaveLength(32);
});

const [OWN, OTHER] = ['+447400900001', '+447400900002'];
const TWO_PEOPLE = `+${phoneOf(1)}\n+${phoneOf(2)}\n`;
const AS_SHOP = { from: undefined, brand: 'shop' };
const stop = (rig: CampaignRig, person: number, to: string): void =>
  rig.smsc.main.reply(`+${phoneOf(person)}`, 'STOP', { destination_addr: to });

test.each([
  ['is renamed', undefined, { store: { from: OWN } }, [2]],
  ['hands over the sender that was asked for', OWN, { shop: { from: OTHER }, vet: { from: OWN } }, [2]],
  ['hands over a sender of its pool', undefined, { shop: { from: OTHER }, vet: { from: OWN } }, [1, 2]],
])(
  'when a brand %s, nobody hears again from a number that they told to stop',
  async (_, from, brands, texted) => {
    const rig = await open({ brands: { shop: { from: OWN } } });
    await rig.import(TWO_PEOPLE, { ...AS_SHOP, from, at: '2027-01-11T10:00Z' });
    await rig.run(1000);
    await rig.reload({ routes: { main: {} }, brands });
    stop(rig, 1, OWN);
    await rig.run(1000);
    expect(await leapTo(rig, '2027-01-11T10:00Z')).toEqual(texted.map(phoneOf));
  },
);

test('a STOP to the former number of a brand that was renamed counts for all', async () => {
  const rig = await open({ brands: { shop: { from: OWN } } });
  await rig.send(TWO_PEOPLE, AS_SHOP);
  await rig.reload({ routes: { main: {} }, brands: { store: { from: OTHER } } });
  stop(rig, 1, OWN);
  await rig.run(1000);
  const report = await rig.send(TWO_PEOPLE, { ...AS_SHOP, brand: 'store', text: 'Again' });
  expect(report.map(({ state }) => state)).toEqual(['skipped', 'delivered']);
});

test("a carrier's opt-out from a brand that was renamed counts for all", async () => {
  const smsc = { outcomes: { undelivered: 1 } };
  const main = { receiptErrors: { '0-999': { reason: 'stopped', optOut: true } } };
  const rig = await open({ routes: { main: { ...main, smsc } }, brands: { shop: { from: OWN } } });
  await rig.import(`+${phoneOf(1)}\n`, AS_SHOP);
  await rig.reload({ routes: { main }, brands: { store: { from: OWN } } });
  await rig.run(2000);
  expect((await rig.dryRun(TWO_PEOPLE, { ...AS_SHOP, brand: 'store' })).counts.skipped).toBe(1);
});

test("an answer whose route is removed keeps to its brand's routes", async () => {
  const settings = (route: string) => ({
    routes: { other: {}, [route]: {} },
    brands: { shop: { from: OWN, routes: [route], answers: { stop: 'Bye' } } },
  });
  const rig = await open(settings('main'));
  await rig.run(1000);
  await steerRoute(rig.store, 'pause', 'main', rig.config.routes, operator());
  await rig.run(1000);
  stop(rig, 1, OWN);
  await rig.run(1000);
  await rig.reload(settings('next'));
  await rig.run(3000);
  expect([rig.smsc.main, rig.smsc.other, rig.smsc.next].map((it) => it.recipients)).toEqual([
    [],
    [],
    [phoneOf(1)],
  ]);
});
