import { expect, test } from 'vitest';
import type { CampaignSummary } from '../../../src/store/campaigns/campaigns.js';
import { listOf, testSimulator, until, Workspace } from '../../support/cli.js';

const MESSAGE = ['--text', 'Hi {{name}}', '--from', 'Shop'];

test('a detached campaign is sent by serve, and paused, resumed and cancelled from other processes', async () => {
  const simulator = await testSimulator({ trackDestinations: true });
  const submits = (): number => simulator.stats().submits;
  const folder = new Workspace();
  folder.configure({ routes: { main: { url: simulator.url, tps: 20 } } });
  folder.write('list.csv', listOf(5000));
  await folder.json('send', 'list.csv', ...MESSAGE, '--name', 'bulk', '--detach');
  expect(simulator.stats().peakBinds).toBe(0);
  const serve = folder.start(['serve']);
  await until(submits);

  expect(await folder.json('pause', 'bulk')).toMatchObject({ status: 'paused' });
  const one = ['send', '-', ...MESSAGE, '--json'];
  const handedOver = await folder.start(one, listOf(1, 9000)).exited;
  expect(JSON.parse(handedOver.stdout).counts.delivered).toBe(1);
  const paused = await folder.json<CampaignSummary>('status', 'bulk');
  expect(paused.counts).toMatchObject({ sending: 0, delivered: submits() - 1 });

  expect(await folder.json('resume', 'bulk')).toMatchObject({ status: 'running' });
  await until(() => submits() > paused.counts.delivered + 1);
  expect(await folder.json('cancel', 'bulk')).toMatchObject({ status: 'cancelled' });
  const { status, stderr } = await serve.stop();
  const log = stderr.trim().split('\n');
  expect([status, log.map((line) => JSON.parse(line).msg)]).toEqual([
    0,
    expect.arrayContaining([expect.stringMatching(/^Stopping/)]),
  ]);

  const sent = submits() - 1;
  const retried = await folder.json('retry', 'bulk', '--state', 'cancelled,unknown');
  expect(retried).toMatchObject({ requeued: 5000 - sent, counts: { queued: 5000 - sent, unknown: 0 } });
  expect(simulator.stats().duplicates).toBe(0);
});

test('pause and cancel warn that the next list of a series sends again', async () => {
  const folder = new Workspace();
  folder.configure({ routes: { main: { url: (await testSimulator()).url } } });
  const list = folder.write('list.csv', 'id,name,phone\n1,Ada,+447400123101\n');
  const series = ['--series', 'visits', '--key-column', 'id', '--detach'];
  const { name } = await folder.json<CampaignSummary>('send', list, ...MESSAGE, ...series);
  for (const command of ['pause', 'cancel'])
    expect(await folder.run(command, name)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('the next list of this series sends again'),
    });
});

test("resume sees its campaign through while another campaign's send has the engine", async () => {
  const simulator = await testSimulator();
  const folder = new Workspace();
  const route = ['--smsc', simulator.url, '--tps', '20'];
  folder.write('long.csv', listOf(5000));
  folder.write('short.csv', listOf(10, 9000));
  await folder.json('send', 'short.csv', ...MESSAGE, ...route, '--name', 'short', '--detach');
  const other = folder.start(['send', 'long.csv', ...MESSAGE, ...route]);
  await until(() => simulator.stats().submits);
  expect((await folder.json<CampaignSummary>('resume', 'short', ...route)).counts.delivered).toBe(10);
  expect(await other.stop('SIGINT')).toMatchObject({ status: 1, stderr: expect.stringContaining('resumes') });
});

test('send --detach of a cancelled campaign does not say that it will be sent', async () => {
  const folder = new Workspace();
  folder.configure({ routes: { main: { url: 'smpp://user:secret@127.0.0.1:1' } } });
  folder.write('list.csv', listOf(2));
  const send = () => folder.run('send', 'list.csv', ...MESSAGE, '--name', 'bulk', '--detach');
  expect((await send()).stderr).toContain('`serve` sends it');
  await folder.json('cancel', 'bulk');
  const { status, stderr } = await send();
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/^bulk was cancelled, so nothing is sent.*\n$/),
  ]);
});

test('send --smsc runs the configuration once, and pause works when it exits for want of a secret', async () => {
  const { url } = await testSimulator();
  const folder = new Workspace();
  folder.write('list.csv', listOf(1));
  folder.write('dispatch.config.ts', "console.error('loaded' as string); export default { store: 'a.db' };");
  const { stderr } = await folder.run('send', 'list.csv', ...MESSAGE, '--smsc', url);
  expect(stderr.match(/loaded/g)).toHaveLength(1);

  await folder.json('send', 'list.csv', ...MESSAGE, '--smsc', url, '--name', 'later', '--detach');
  folder.write(
    'dispatch.config.ts',
    "if (!process.env.NO_SUCH) process.exit(3); export default { store: 'a.db' };",
  );
  expect(await folder.json('pause', 'later')).toMatchObject({ status: 'paused' });
});
