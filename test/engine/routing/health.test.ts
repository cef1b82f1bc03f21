import { describe, expect, test } from 'vitest';
import type { Route } from '../../../src/carriers/route.js';
import { readRouteNotices } from '../../../src/store/route-notices.js';
import type { Smsc, Submit } from '../../simulation/smsc.js';
import { people, Script, THREE_PARTS } from '../script.js';

type Answer = number | 'silence';

function route(name: string, price: number, more: Partial<Route> = {}): Partial<Route> {
  return { name, price, hosts: [{ host: `${name}.invalid`, port: 2775 }], responseTimeoutMs: 2000, ...more };
}

function answering(smsc: Smsc, answerOf: (submit: Submit) => Answer): void {
  smsc.onSubmit = (submit) => {
    const answer = answerOf(submit);
    if (answer === 0) smsc.succeed(submit);
    else if (answer !== 'silence') smsc.answer(submit, answer);
  };
}

/** A cheap route that answers as told, and a dearer one that works. */
async function withSpare(answerOf: (submit: Submit) => Answer, more?: Partial<Route>) {
  const script = await Script.create(route('cheap', 1, more), route('dear', 2));
  const [cheap, dear] = script.world.smscs;
  answering(cheap, answerOf);
  answering(dear, () => 0);
  return { script, cheap, dear, world: script.world };
}

async function faultsOf({ world }: Script): Promise<string[]> {
  return (await world.store.read(readRouteNotices)).faults.map(({ route, topic }) => `${route} ${topic}`);
}

describe('with a working spare', () => {
  test.each([
    [0x45, 'refusing'],
    [0x08, 'refusing'],
    [1025, 'refusing'],
    [0x58, 'throttling'],
    [0x14, 'throttling'],
  ])(
    'a route that answers %d to everything loses nothing, and gets its traffic back',
    async (status, fault) => {
      let answer = status;
      const { script, cheap, dear, world } = await withSpare(() => answer);
      await (await script.send(people(200))).pass(15_000);
      expect((await world.summary()).counts.delivered).toBe(200);
      expect(dear.submits).toHaveLength(200);
      expect(new Set(cheap.submits.map(({ phone }) => phone)).size).toBeLessThan(150);
      expect(await faultsOf(script)).toEqual([`cheap ${fault}`]);

      answer = 0;
      await script.pass(10_000);
      await (await script.send(people(100, 'Again'))).pass(1000);
      expect(dear.submits.length).toBeLessThan(260);
      expect(await faultsOf(script)).toEqual([]);
    },
  );

  test('a silent route leaves two windows unknown, and the log says why', async () => {
    const { script, world } = await withSpare(() => 'silence');
    await (await script.send(people(200))).pass(10_000);
    expect((await world.summary()).counts).toMatchObject({ unknown: 20, delivered: 180 });
    expect(world.host?.logged.join()).toContain('does not answer');
  });

  test('a route that hangs up on every submit is silent too', async () => {
    const { script, world } = await withSpare(({ session }) => {
      session.drop();
      return 'silence';
    });
    await (await script.send(people(200))).pass(20_000);
    expect((await world.summary()).counts.delivered).toBeGreaterThanOrEqual(160);
  });

  test('a lone message does not wait for ever on a route that throttles it', async () => {
    const { script } = await withSpare(() => 0x58);
    await (await script.send(people(1))).pass(10_000);
    expect(await script.report()).toMatchObject([{ state: 'delivered', route: 'dear' }]);
  });

  test('a long message moves once all its parts are refused, and stays if one was taken', async () => {
    const { script, dear } = await withSpare(() => 'silence');
    await script.send(people(2, THREE_PARTS));
    await script.answer(0x45, undefined, undefined, 0x45, undefined, undefined);
    expect(dear.submits).toEqual([]);
    await script.answer(undefined, 0x08, 0x45, undefined, 'taken', 0x45);
    expect(await script.report()).toMatchObject([
      { state: 'delivered', route: 'dear' },
      { state: 'rejected', route: 'cheap' },
    ]);
    expect(dear.submits).toHaveLength(3);
  });

  test('a message that every route refuses is rejected, after one try on each', async () => {
    const { script, cheap, dear } = await withSpare(() => 0x45);
    answering(dear, () => 0x22);
    await (await script.send(people(1))).pass(10_000);
    expect(await script.report()).toMatchObject([{ state: 'rejected', error_code: '34' }]);
    expect([cheap.submits.length, dear.submits.length]).toEqual([1, 1]);
  });

  test('a message does not wait for a spare that turns out to be down', async () => {
    const { script, dear } = await withSpare(({ phone, serial }) =>
      serial === 1 || phone.endsWith('1') ? 0x45 : 0,
    );
    dear.setListening(false);
    await (await script.send(people(2))).pass(5000);
    expect(await script.states()).toEqual(['delivered', 'rejected']);
  });

  test('bad numbers are rejected where they are, and make no route sick', async () => {
    const { script, dear, world } = await withSpare(() => 0x0b);
    await (await script.send(people(200))).pass(1000);
    expect((await world.summary()).counts.rejected).toBe(200);
    expect([dear.submits, await faultsOf(script)]).toEqual([[], []]);
  });

  test('a sender that both routes bar pauses its campaign', async () => {
    const { script, dear, world } = await withSpare(() => 0x0a);
    answering(dear, () => 0x0a);
    await (await script.send(people(300))).pass(1000);
    expect((await world.summary()).pauseReason).toContain('invalid source address');
  });
});

describe('with no spare', () => {
  test.each([0x45, 0x08, 0x58])(
    'the queue is held through status %d, and all of it is sent afterwards',
    async (status) => {
      const script = await Script.create();
      answering(script.smsc, () => status);
      await (await script.send(people(200))).pass(60_000);
      expect(await script.world.summary()).toMatchObject({ status: 'running', counts: { queued: 200 } });
      expect(script.smsc.submits.length).toBeLessThan(120);
      answering(script.smsc, () => 0);
      await script.pass(70_000);
      expect((await script.world.summary()).counts.delivered).toBe(200);
    },
  );

  test('a probe whose encoding fails is tried again', async () => {
    const script = await Script.create();
    answering(script.smsc, () => 0x08);
    await (await script.send(people(200))).pass(1000);
    script.world.conditions.encoderCrashes = () => true;
    await script.pass(8000);
    script.world.conditions.encoderCrashes = () => false;
    answering(script.smsc, () => 0);
    await script.pass(30_000);
    expect((await script.world.summary()).counts.delivered).toBe(200);
  });

  test('the same few numbers, refused again and again, end rejected', async () => {
    const script = await Script.create({ retry: { attempts: 4, delayMs: 2000 } });
    answering(script.smsc, ({ phone }) => (phone.endsWith('1') ? 0x08 : 0));
    await (await script.send(people(200))).pass(20_000);
    expect((await script.world.summary()).counts).toMatchObject({ delivered: 180, rejected: 20 });
  });

  test.each([0x0a, 1025, 0x45])(
    "one campaign's status %d pauses it, and holds up no other",
    async (status) => {
      const script = await Script.create();
      const { world } = script;
      answering(script.smsc, ({ text }) => (text === 'Barred' ? status : 0));
      await (await script.send(people(300, 'Barred'))).pass(20_000);
      await script.send(people(1, 'Your code'));
      expect((await world.summary(world.campaigns[1])).counts.delivered).toBe(1);
      await script.pass(1000);
      expect((await world.summary()).status).toBe('paused');
    },
  );
});

describe('a slow answer from before the route changed', () => {
  /** Two campaigns of which the carrier holds a window of messages, unanswered. */
  async function twoCampaigns(): Promise<Script> {
    const script = await Script.create({
      window: 400,
      responseTimeoutMs: 20_000,
      retry: { attempts: 3, delayMs: 200 },
    });
    return (await script.send(people(60, 'First'))).send(people(200, 'Second', 60));
  }

  test('is no sign that a sick route has healed, or that a campaign is at fault', async () => {
    const script = await twoCampaigns();
    const { smsc, world } = script;
    const [early, late] = [smsc.submits.slice(0, 60), smsc.submits.slice(60)];
    answering(smsc, () => 0x08);
    for (const submit of late.slice(0, 100)) smsc.answer(submit, 0x08);
    await script.pass(50);
    for (const submit of early) smsc.succeed(submit);
    await script.pass(50);
    for (const submit of late.slice(100)) smsc.answer(submit, 0x08);
    await script.pass(3000);
    expect(await world.summary(world.campaigns[1])).toMatchObject({
      status: 'running',
      counts: { queued: 200 },
    });
    answering(smsc, () => 0);
    await script.pass(20_000);
    expect((await world.summary(world.campaigns[1])).counts.delivered).toBe(200);
  });

  test('does not hide a run of refusals by coming between them', async () => {
    const script = await twoCampaigns();
    const { smsc, world } = script;
    const [early, late] = [smsc.submits.slice(0, 60), smsc.submits.slice(60)];
    answering(smsc, () => 0x08);
    for (const [i, submit] of late.entries()) {
      smsc.answer(submit, 0x08);
      if (i % 10 === 9) smsc.succeed(early[Math.floor(i / 10)]);
    }
    for (const submit of early.slice(20)) smsc.succeed(submit);
    await script.pass(10_000);
    answering(smsc, () => 0);
    await script.pass(20_000);
    expect((await world.summary(world.campaigns[1])).counts.delivered).toBeGreaterThanOrEqual(196);
  });

  test('does not pause a campaign when it is a refusal, and the route has healed', async () => {
    const script = await Script.create({ window: 400, responseTimeoutMs: 20_000 });
    const { smsc, world } = script;
    await script.send(people(200, 'First'));
    const sick = [...smsc.submits];
    for (const submit of sick.slice(0, 40)) smsc.answer(submit, 0x08);
    answering(smsc, ({ text }) => (text === 'Second' ? 0 : 'silence'));
    await script.send(people(1, 'Second', 200));
    for (const submit of sick.slice(40, 60)) smsc.answer(submit, 0x08);
    await script.pass();
    await script.send(people(1, 'Second', 201));
    for (const submit of sick.slice(60)) smsc.answer(submit, 0x08);
    await script.pass();
    expect((await world.summary(world.campaigns[0])).status).toBe('running');
  });
});

describe('a half-sent message whose route has left the configuration', () => {
  async function restartWith(change: Partial<Route>): Promise<Script> {
    const script = await Script.sending(people(1, THREE_PARTS));
    await script.answer('id-1', 0x08, 'id-3');
    await script.world.stop();
    script.world.routes[0] = { ...script.world.routes[0], ...change };
    answering(script.smsc, () => 0);
    script.world.start();
    await script.pass(30_000);
    return script;
  }

  test('is finished by the same account under its new name', async () => {
    const script = await restartWith({ name: 'renamed' });
    expect(script.smsc.submits.map(({ part }) => part)).toEqual([0, 1, 2, 1]);
    expect(await script.report()).toMatchObject([{ state: 'accepted', route: 'renamed' }]);
  });

  test.each(['main', 'other'])('ends with a reason when route %s is another account', async (name) => {
    const script = await restartWith({ name, systemId: 'stranger' });
    expect(script.smsc.submits).toHaveLength(3);
    expect(await script.report()).toMatchObject([
      { state: 'cancelled', reason: expect.stringContaining('no longer configured') },
    ]);
  });
});
