import { expect, onTestFinished, test, vi } from 'vitest';
import { startGateway } from '../../src/gateway/gateway.js';
import Database from '../../src/store/sqlite/driver.js';
import { testSimulator, until, Workspace } from '../support/cli.js';
import { startLiveEngine } from '../support/live-engine.js';

test('/healthz tells of a store that an idle engine cannot write, and of an engine that has failed', async () => {
  const store = new Workspace().path('dispatch.db');
  const live = await startLiveEngine({
    store,
    routes: { main: { url: (await testSimulator()).url } },
    http: { port: 0 },
  });
  const gateway = await startGateway(live, live.runtime);
  onTestFinished(() => gateway.close().then(live.stop));
  const health = async () => {
    const response = await fetch(`http://127.0.0.1:${gateway.httpPort}/healthz`);
    return { status: response.status, body: await response.json() };
  };
  expect(await health()).toEqual({ status: 200, body: { ok: true } });

  const other = new Database(store).exec('BEGIN IMMEDIATE');
  expect(await health()).toEqual({ status: 503, body: { ok: false, problem: 'The store cannot be used.' } });
  other.close();
  await until(async () => (await health()).status === 200);

  vi.spyOn(live.runtime.engine, 'failure', 'get').mockReturnValue(new Error('A bug'));
  expect(await health()).toEqual({ status: 503, body: { ok: false, problem: 'The engine has failed.' } });
});
