import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../src/paths.js';

const start = (port: string) =>
  promisify(execFile)(process.execPath, [packagePath('examples/live.mjs'), port]);

test('the live demo says how to choose a port, if its own is taken or is none', async () => {
  const taken = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void taken.close());
  await once(taken, 'listening');
  await expect(start(`${(taken.address() as AddressInfo).port}`)).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/already in use.*\nTo choose the port: npm run demo:live -- \d+\n$/),
  });
  await expect(start('abc')).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^abc is not a port\. To choose the port.*\n$/),
  });
}, 60_000);
