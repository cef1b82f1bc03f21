import { createHmac } from 'node:crypto';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type HttpInput, replyCallbacks } from '../../../src/config/http-schema.js';
import { type CallbackOptions, startCallbacks } from '../../../src/gateway/callbacks/callbacks.js';
import type { Closable, GatewayContext } from '../../../src/gateway/context.js';
import { replySchema } from '../../../src/gateway/dialects/tyntec/callback-format.js';
import { notifyReplies } from '../../../src/store/applications/notifications.js';
import { addReplies } from '../../../src/store/replies/replies.js';
import { until } from '../../support/cli.js';
import { type Client, type Received, type Rig, startReceiver, startRig } from '../api/rig.js';

const LOOPBACK = { allowCallbackHosts: ['127.0.0.1'] };
let rig: Rig;

beforeAll(async () => {
  rig = await startRig({ route: { window: 100 } });
});
afterEach(() => rig.context.store.write((sql) => sql.run('DELETE FROM outbox')));
afterAll(() => rig.close());

async function waiting(): Promise<number> {
  return (await rig.context.store.read((sql) => sql.all('SELECT id FROM outbox'))).length;
}

/** Every name resolves to loopback, so that no test can reach anything else. */
function startSender(context: GatewayContext, options: Partial<CallbackOptions> = {}): Closable {
  const resolve = async () => [{ address: '127.0.0.1', family: 4 }];
  const sender = startCallbacks(context, { resolve, firstRetryMs: 20, closeGraceMs: 20, ...options });
  onTestFinished(() => sender.close());
  return sender;
}

async function serve(http: HttpInput, options?: Partial<CallbackOptions>) {
  const { api, context } = await rig.serve(http);
  const warnings: string[] = [];
  const log = { ...context.log, warn: (_: object, text: string) => void warnings.push(text) };
  const sender = startSender({ ...context, log }, options);
  return { api, context, sender, warnings, counts: context.stats.callbacks };
}

function sendMany(api: Client, count: number, callbackUrl: string): Promise<unknown> {
  return Promise.all(Array.from({ length: count }, () => api.send({ callbackUrl })));
}

function isSignedWith(secret: string | Buffer, { headers, body }: Received): boolean {
  const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
  return (
    headers['webhook-signature'] === `v1,${createHmac('sha256', secret).update(signed).digest('base64')}`
  );
}

describe('delivery', () => {
  test("the outcome is posted as the status query gives it, signed with the user's password", async () => {
    const { url, received } = await startReceiver();
    const { api, counts } = await serve(LOOPBACK);
    const accepted = await api.send({ callbackUrl: `${url}/a?b=c`, userContext: 'größe' });
    await until(() => counts.delivered === 1);
    expect(received).toMatchObject([{ url: '/a?b=c' }]);
    expect(JSON.parse(received[0].body)).toEqual({
      ...(await api.status(accepted)),
      overallState: 'DELIVERED',
    });
    expect(isSignedWith('secret', received[0])).toBe(true);
    expect(await waiting()).toBe(0);
  });

  test("a user's `statusUrl` and `secret` serve their requests, in XML for one that was answered so", async () => {
    const { url, received } = await startReceiver();
    const { api } = await serve({ callbacks: { app: { statusUrl: url, secret: 'key' } } });
    await api.post({}, { headers: { accept: 'application/xml' } });
    const letter = await until(() => received[0]);
    expect(letter.body).toMatch(/<messagenotification>.*<overallstate>DELIVERED</);
    expect([letter.headers['content-type'], isSignedWith('key', letter)]).toEqual([
      'application/xml; charset=utf-8',
      true,
    ]);
  });

  test('a reply goes to each user who has a `replyUrl`', async () => {
    const { url, received } = await startReceiver();
    const { context } = await serve({
      callbacks: { app: { replyUrl: `${url}/1` }, other: { replyUrl: `${url}/2` } },
    });
    const reply = {
      route: 'main',
      phone: '+447400123456',
      recipient: '80001',
      text: 'Yes 👍',
      receivedAtMs: 0,
    };
    await context.store.write(async (sql) =>
      notifyReplies(sql, await addReplies(sql, [{ ...reply, form: 'text' }]), replyCallbacks(context.config)),
    );
    await until(() => received[1]);
    expect(received.map((letter) => letter.url).sort()).toEqual(['/1', '/2']);
    expect(replySchema.parse(JSON.parse(received[0].body))).toMatchObject({
      from: '+447400123456',
      to: '80001',
      message: 'Yes 👍',
    });
  });

  test('an error, a cut connection and silence are each retried under the same id', async () => {
    const { url, received } = await startReceiver((response, count) => {
      if (count === 1) response.writeHead(500).end();
      else if (count === 2) response.destroy();
      else if (count > 3) response.writeHead(204).end();
    });
    const { api, counts } = await serve(LOOPBACK, { timeoutMs: 500 });
    await api.send({ callbackUrl: url });
    await until(() => counts.delivered === 1);
    expect(counts.failed).toBeGreaterThanOrEqual(3);
    expect(new Set(received.map(({ headers }) => headers['webhook-id'])).size).toBe(1);
  });

  test('a callback that is never taken waits longer each time, and is given up in the end', async () => {
    const times: number[] = [];
    const { url } = await startReceiver((response) => {
      times.push(Date.now());
      response.writeHead(404).end();
    });
    const { api, counts } = await serve(LOOPBACK, { giveUpMs: 0 });
    await api.send({ callbackUrl: url });
    await until(() => counts.dropped === 1);
    expect([times.length, await waiting()]).toEqual([5, 0]);
    expect(times[4] - times[3]).toBeGreaterThanOrEqual(0.75 * 8 * 20);
  });

  test('the backlog of a receiver that stays down is given up without an attempt at each', async () => {
    const { url, received } = await startReceiver((response) => response.destroy());
    const { api, context } = await rig.serve(LOOPBACK);
    await sendMany(api, 30, url);
    await until(async () => (await waiting()) === 30);
    startSender(context, { giveUpMs: 0, firstRetryMs: 4 });
    await until(() => context.stats.callbacks.dropped === 30);
    expect(received.length).toBeLessThan(15);
  });

  test('callbacks that hang do not hold up the others to the same receiver', async () => {
    const { url } = await startReceiver((response, count) => count % 20 !== 0 && response.end());
    const { api, counts } = await serve(LOOPBACK, { timeoutMs: 600_000 });
    await sendMany(api, 100, url);
    await until(() => counts.delivered === 95);
    expect(counts.failed).toBe(0);
  });

  test.each([
    [503, {}, 4],
    [500, {}, 24],
    [429, { 'retry-after': '60' }, 4],
  ])('a receiver that answers %i with %j to all gets a rest', async (status, headers, most) => {
    const [failing, alive] = [
      await startReceiver((response) => response.writeHead(status, headers).end()),
      await startReceiver(),
    ];
    const { api, context } = await rig.serve(LOOPBACK);
    await sendMany(api, 40, failing.url);
    await until(async () => (await waiting()) === 40);
    startSender(context, { firstRetryMs: status === 429 ? 1 : 60_000 });
    await until(() => context.stats.callbacks.failed >= most - 4 && failing.received.length > 0);
    await api.send({ callbackUrl: alive.url });
    await until(() => context.stats.callbacks.delivered === 1);
    expect(failing.received.length).toBeLessThanOrEqual(most);
  });

  test('a `whsec_` secret is decoded, and a callback that gets 410 is not posted again', async () => {
    const { url, received } = await startReceiver((response) => response.writeHead(410).end());
    const key = Buffer.from([255, 0, 1, 2, 3, 4]);
    const { api, counts } = await serve({
      callbacks: { app: { statusUrl: url, secret: `whsec_${key.toString('base64')}` } },
    });
    await api.send();
    await until(() => counts.dropped === 1);
    expect([received.length, await waiting(), isSignedWith(key, received[0])]).toEqual([1, 0, true]);
  });

  test("after a 410 the URL's callbacks are held for the next sender, and its server's other URLs go on", async () => {
    const { url, received } = await startReceiver((response, count) =>
      response.writeHead(count > 1 ? 200 : 410).end(),
    );
    const { api, context, sender, counts, warnings } = await serve(LOOPBACK);
    await api.send({ callbackUrl: `${url}/gone` });
    await until(() => counts.dropped === 1);
    await sendMany(api, 3, `${url}/gone`);
    await until(() => counts.failed > 6);
    await api.send({ callbackUrl: `${url}/other` });
    await until(() => counts.delivered === 1);
    expect(received.map((call) => call.url)).toEqual(['/gone', '/other']);
    expect(warnings[0]).toMatch(/answered 410, so its callbacks are held/);
    await sender.close();
    startSender(context);
    await until(() => counts.delivered === 4);
    expect(counts.dropped).toBe(1);
  });

  test('a server that keeps failing is logged once, and hides neither another nor a dropped callback', async () => {
    const failing = await startReceiver((response) => response.writeHead(400).end());
    const gone = await startReceiver((response) => response.writeHead(410).end());
    const { api, counts, warnings } = await serve(LOOPBACK);
    await api.send({ callbackUrl: failing.url });
    await until(() => counts.failed > 1);
    await api.send({ callbackUrl: gone.url });
    await until(() => counts.dropped === 1);
    expect(warnings).toEqual([
      `Callbacks of app to ${failing.url} fail: it answered 400`,
      expect.stringContaining(`${gone.url} fail: the URL has answered 410`),
      `Callbacks of app to ${gone.url}: gave up on 1`,
    ]);
  });

  test('a user who is named like an API key gets a warning', async () => {
    const { warnings } = await serve({ users: { ['SK'.padEnd(34, '0')]: 'secret', SKODA: 'secret' } });
    expect(warnings).toEqual([expect.stringMatching(/^The user SK0+ .*`http.apiKeys`/)]);
  });

  test('an answer that never ends counts by its status', async () => {
    const { url } = await startReceiver((response) => response.write(Buffer.alloc(200_000)));
    const { api, counts } = await serve(LOOPBACK, { timeoutMs: 600_000 });
    await api.send({ callbackUrl: url });
    await until(() => counts.delivered === 1);
    expect(counts.failed).toBe(0);
  });

  test('a receiver that hangs on a backlog gets four connections and holds up no other', async () => {
    const [dead, alive] = [await startReceiver(() => {}), await startReceiver()];
    const { api, counts } = await serve(LOOPBACK, { timeoutMs: 600_000 });
    await sendMany(api, 60, dead.url);
    await until(async () => (await waiting()) === 60);
    await sendMany(api, 20, alive.url);
    await until(() => counts.delivered === 20);
    expect(dead.connections).toBeLessThanOrEqual(4);
  });

  test("one user's many hanging receivers leave places for another user", async () => {
    const [dead, alive] = [await startReceiver(() => {}), await startReceiver()];
    const names = Array.from({ length: 40 }, (_, i) => `dead${i}.example`);
    const { api, counts } = await serve(
      { allowCallbackHosts: ['127.0.0.1', ...names] },
      { timeoutMs: 600_000 },
    );
    await Promise.all(names.map((name) => api.send({ callbackUrl: `http://${name}:${dead.port}` })));
    await until(async () => (await waiting()) === 40 && dead.received.length >= 16);
    await api.send({ callbackUrl: alive.url }, { user: 'other' });
    await until(() => counts.delivered === 1);
    expect(dead.connections).toBe(16);
  });

  test('what waited while no sender ran is posted once each, by two senders on one store', async () => {
    const { url, received } = await startReceiver();
    const { api, context } = await rig.serve(LOOPBACK);
    await sendMany(api, 50, url);
    await until(async () => (await waiting()) === 50);
    startSender(context);
    startSender(context);
    await until(async () => (await waiting()) === 0);
    expect([received.length, new Set(received.map(({ body }) => body)).size]).toEqual([50, 50]);
  });

  test('a callback that a stop cuts off is posted by the next sender', async () => {
    const { url, received } = await startReceiver((response, count) => count > 1 && response.end());
    const { api, context, sender, counts } = await serve(LOOPBACK, { timeoutMs: 600_000 });
    await api.send({ callbackUrl: url });
    await until(() => received[0]);
    await sender.close();
    startSender(context);
    await until(() => counts.delivered === 1);
    expect(received[1].body).toBe(received[0].body);
  });
});

describe('the address guard', () => {
  test('a loopback address is refused with the request, unless its port is allowed too', async () => {
    const [allowed, another] = [await startReceiver(), await startReceiver()];
    const { api } = await serve({ allowCallbackHosts: [`127.0.0.1:${allowed.port}`] });
    expect((await api.post({ callbackUrl: another.url })).json()).toEqual({
      responseText: 'The respond-back URL is invalid',
      reason: expect.stringContaining('allowCallbackHosts'),
    });
    await api.send({ callbackUrl: allowed.url });
    await until(() => allowed.received[0]);
  });

  test.each([
    ['127.0.0.1', 4],
    ['::ffff:127.0.0.1', 6],
  ])('a name that resolves to %s is never connected to, and the log has no path', async (address, family) => {
    const receiver = await startReceiver();
    const { api, counts, warnings } = await serve({}, { resolve: async () => [{ address, family }] });
    await api.send({ callbackUrl: `http://shop.example:${receiver.port}/?token=abc` });
    await until(() => counts.failed > 1);
    expect(receiver.connections).toBe(0);
    expect(warnings[0]).toMatch(
      /^Callbacks of app to http:\/\/shop.example:\d+ fail: its address is not public/,
    );
  });

  test('an address that is no longer allowed when the callback is due is not connected to', async () => {
    const receiver = await startReceiver();
    await (await rig.serve(LOOPBACK)).api.send({ callbackUrl: receiver.url });
    const { counts } = await serve({});
    await until(() => counts.failed > 0);
    expect(receiver.connections).toBe(0);
  });

  test("a caller's URL does not get the open connection of a configured one", async () => {
    const { port, received } = await startReceiver();
    const { api, counts } = await serve({
      callbacks: { app: { statusUrl: `http://app.example:${port}/ours` } },
    });
    await api.send();
    await until(() => counts.delivered === 1);
    await api.send({ callbackUrl: `http://app.example:${port}/theirs` });
    await until(() => counts.failed > 0);
    expect(received.map(({ url }) => url)).toEqual(['/ours']);
  });

  test('a redirect is a failure and is not followed', async () => {
    const inner = await startReceiver();
    const outer = await startReceiver((response) => response.writeHead(307, { location: inner.url }).end());
    const { api, counts } = await serve(LOOPBACK);
    await api.send({ callbackUrl: outer.url });
    await until(() => counts.failed > 1);
    expect([inner.connections, counts.delivered]).toEqual([0, 0]);
  });
});
