// Runs `serve` with simulated carriers and traffic until Ctrl-C, in a store that is thrown away afterwards.
// Usage: node examples/live.mjs [port]
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startSimulator } from '../dist/src/simulator/server.js';

const cli = fileURLToPath(new URL('../dist/src/cli/main.js', import.meta.url));
const port = Number(process.argv[2] ?? 9775);
const OTHER_PORT = 'To choose the port: npm run demo:live -- 9776';
if (!Number.isInteger(port) || port < 0 || port > 65_535) {
  console.error(`${process.argv[2]} is not a port. ${OTHER_PORT}`);
  process.exit(2);
}
const password = randomBytes(6).toString('hex');
const CAMPAIGN_EVERY_MS = 180_000;

/** Each route meets another limit: our rate, our window, the carrier's throttle. */
const ROUTES = {
  britain: {
    first: 447400000000,
    keys: { prefixes: ['44'], binds: 2, window: 20, tps: 120 },
    smsc: { latencyMs: 30 },
  },
  germany: {
    first: 4915110000000,
    keys: { prefixes: ['49'], window: 10 },
    smsc: { latencyMs: 150, replies: { share: 0.002, text: 'Is the shop near the bus stop?' } },
  },
  france: { first: 33612000000, keys: { prefixes: ['33'], tps: 100 }, smsc: { latencyMs: 40, tps: 40 } },
};
const FATES = {
  receiptDelayMs: 1500,
  outcomes: { delivered: 90, undelivered: 5, expired: 2, rejected: 1, none: 2 },
  replies: { share: 0.002 },
};

const stopping = new AbortController();
const { signal } = stopping;
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stopping.abort());
const cwd = mkdtempSync(join(tmpdir(), 'sms-dispatch-live-'));
const simulators = [];

async function configure() {
  const routes = {};
  for (const [name, { keys, smsc }] of Object.entries(ROUTES)) {
    const simulator = await startSimulator({ ...FATES, ...smsc });
    simulators.push(simulator);
    routes[name] = { ...keys, price: 0.04, url: `smpp://demo:demo@127.0.0.1:${simulator.port}` };
  }
  const config = { routes, http: { port, users: { demo: { passwords: [password], role: 'admin' } } } };
  writeFileSync(join(cwd, 'dispatch.config.ts'), `export default ${JSON.stringify(config)};`);
}

/** `rows` says how many numbers each route gets. A few are too short, as in a real list. */
async function send(name, rows) {
  const phones = Object.entries(rows).flatMap(([route, count]) =>
    Array.from({ length: count }, (_, i) => `+${ROUTES[route].first + i}`.slice(0, i % 250 === 249 ? 7 : 16)),
  );
  writeFileSync(join(cwd, 'list.csv'), `phone\n${phones.join('\n')}\n`);
  const message = ['--name', name, '--text', `News from the shop: ${name}`, '--from', 'Shop', '--detach'];
  await promisify(execFile)(process.execPath, [cli, 'send', 'list.csv', ...message], { cwd, signal });
}

function announce(line) {
  const { level, msg } = line.startsWith('{') ? JSON.parse(line) : { msg: line };
  const address = /^HTTP is on (\S+)/.exec(msg)?.[1];
  if (level !== 'info') console.error(msg);
  if (msg.includes('EADDRINUSE')) console.error(OTHER_PORT);
  if (!address) return;
  console.log(`The page is at http://${address}/ (user demo, password ${password}).`);
  console.log(
    `To start a campaign of your own there, drop in ${fileURLToPath(new URL('customers.csv', import.meta.url))}`,
  );
  console.log('The carriers are simulated: no real message is sent. Ctrl-C stops it and removes the store.');
}

let serve;
let exited;
try {
  await configure();
  await send('delivery-notices', { britain: 600 });
  // In a process group of its own: Ctrl-C must reach it once, from here, or it would not stop cleanly.
  serve = spawn(process.execPath, [cli, 'serve'], {
    cwd,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  createInterface(serve.stderr).on('line', announce);
  exited = once(serve, 'close').finally(() => stopping.abort());
  for (let round = 1; ; round++) {
    await send(`spring-sale-${round}`, { britain: 18_000, germany: 9000 });
    await send(`newsletter-${round}`, { france: 5000 });
    await sleep(CAMPAIGN_EVERY_MS, undefined, { signal });
  }
} catch (error) {
  if (!signal.aborted) throw error;
} finally {
  serve?.kill();
  process.exitCode = (await exited)?.[0] ?? 0;
  await Promise.all(simulators.map((simulator) => simulator.close()));
  rmSync(cwd, { recursive: true, force: true });
}
