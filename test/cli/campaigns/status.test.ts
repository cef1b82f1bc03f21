import { expect, test } from 'vitest';
import { createCampaign, publishCampaign } from '../../../src/store/campaigns/campaigns.js';
import { Client } from '../../gateway/api/rig.js';
import { openForTest } from '../../store/contract/rig.js';
import { listOf, testSimulator, until, Workspace } from '../../support/cli.js';
import { detach } from '../../telemetry/served.js';

test('status says so when there are more campaigns than it lists', async () => {
  const folder = new Workspace();
  const store = await openForTest(folder.path('dispatch.db'));
  const spec = { template: 'Hi', columns: ['phone'], options: { from: 'Shop' } };
  const add = (name: string) =>
    store.write(async (sql) => {
      const id = await createCampaign(sql, { kind: 'file', owner: null, priority: 'normal', spec });
      await publishCampaign(sql, id, { name, fingerprint: name, total: 0, parts: 0 });
    });
  for (let i = 0; i < 200; i++) await add(`c${i}`);
  expect(await folder.json('status')).not.toHaveProperty('truncated');
  await add('one more');
  expect(await folder.json('status')).toMatchObject({ truncated: true, campaigns: { length: 200 } });
  expect((await folder.run('status')).stdout).toContain('Only the newest 200 campaigns are listed');
});

test('status gives each campaign its stage, and says that nothing sends them', async () => {
  const folder = new Workspace();
  folder.configure({ routes: { main: { url: 'smpp://user:secret@127.0.0.1:2775' } } });
  await detach(folder, 'now', listOf(2));
  await detach(folder, 'later', listOf(3).replaceAll('+4474000', '+4474001'), '--at', '2099-01-01T00:00Z');
  expect((await folder.run('status')).stdout).toMatch(
    /later +scheduled.*now +sending.*no engine is running/s,
  );
  expect(await folder.json('status')).toMatchObject({
    campaigns: [{ status: 'running', stage: 'scheduled' }, { progress: { sent: 0, of: 2 } }],
    verdict: { tone: 'bad', toSend: { sending: 2, scheduled: 3 } },
  });
});

test("status gives a sick route's trouble once, with its time", async () => {
  const simulator = await testSimulator({ outcomes: { undelivered: 1 } });
  const folder = new Workspace();
  folder.configure({ routes: { main: { url: simulator.url } }, http: { port: 0, users: { app: 'secret' } } });
  const serve = folder.start(['serve']);
  const api = new Client(Number((await until(() => /HTTP is on .*:(\d+)"/.exec(serve.output.stderr)))[1]));
  await Promise.all(Array.from({ length: 300 }, (_, i) => api.send({ to: `+${447400100000 + i}` })));
  await until(() => serve.output.stderr.includes('Not delivering'));
  await expect
    .poll(async () => (await folder.run('status')).stdout.match(/^.*Not delivering to GB/gm), {
      timeout: 20_000,
    })
    .toEqual([expect.stringMatching(/^Route main, since /)]);
  await serve.stop();
}, 60_000);
