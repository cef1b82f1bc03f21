import { expect, test } from 'vitest';
import { compileTemplate } from '../../../src/text/templates/template.js';
import { freeEndpoint } from '../../links/node-smpp.js';
import { listOf, testSimulator, until, Workspace } from '../../support/cli.js';
import { BASE, checkJourney, startShop, TEXT } from './journey.js';

test('links count clicks and opt out of one brand, also after erase and prune', () => checkJourney(), 30_000);

test('a test, a dry run and lookup give no link that opts anybody out', async () => {
  const { engine, folder, texts, send, linksIn, open } = await startShop();
  const command = ['send', 'list.csv', '--text', TEXT, '--brand', 'shop'];
  await folder.json(...command, '--test-to', '+447400000001');
  const [sale, optOut] = linksIn(texts.get('+447400000001'));
  expect((await open(sale)).status).toBe(302);
  expect(await (await open(optOut, { method: 'POST' })).text()).toContain('opts out nobody');
  type Shown = { text: string }[];
  const dry = await folder.json<{ name: string; samples: Shown; warnings: [] }>(...command, '--dry-run');
  expect(dry.warnings).toEqual([]);
  expect(await send({})).toMatchObject({ name: dry.name, counts: { delivered: 3 }, clicks: 0 });
  expect(dry.samples[0].text).toHaveLength(texts.get('+447400000000')?.length ?? 0);
  const { messages } = await folder.json<{ messages: Shown }>('lookup', '+447400000000');
  for (const { text } of [dry.samples[0], messages[0]])
    expect((await open(linksIn(text)[1], { method: 'POST' })).status).toBe(404);
  expect(await engine.status(dry.name)).toMatchObject({ optOutsByLink: 0 });
}, 30_000);

test('each language gets its own link, and a repeated row is still a duplicate', async () => {
  const { engine, folder, texts, linksIn, open } = await startShop();
  const list = folder.write('two.csv', 'phone,l\n+447400000001,de\n+447400000002,en\n+447400000001,de\n');
  const [de, en] = ['{{link:optout}} {{link:https://shop.example/de}}', '{{link:https://shop.example/en}}'];
  const summary = await engine.send(list, { from: 'Shop', texts: { column: 'l', texts: { de, en } } });
  expect(summary.counts).toMatchObject({ delivered: 2, skipped: 1 });
  const opened = await Promise.all(
    [1, 2].map((i) => open(linksIn(texts.get(`+44740000000${i}`)).at(-1) ?? '')),
  );
  expect(opened.map(({ headers }) => headers.get('location')?.slice(-3))).toEqual(['/de', '/en']);
});

test('the port refuses a large body and the API, and wrong links use up no rate of the right ones', async () => {
  const { texts, send, linksIn, open } = await startShop();
  await send({});
  const [sale, optOut] = linksIn(texts.get('+447400000000'));
  expect((await open(optOut, { method: 'POST', body: 'x'.repeat(2000) })).status).toBe(413);
  expect((await open(sale, { method: 'POST' })).status).toBe(405);
  expect((await open('https://s.shop.example/metrics')).status).toBe(404);
  const wrong = () => Promise.all(Array.from({ length: 150 }, () => open(`${BASE}/${'a'.repeat(16)}`)));
  await until(async () => (await wrong()).some(({ status }) => status === 429));
  expect((await open(optOut, { method: 'POST' })).status).toBe(200);
});

test('send needs `links`, and warns until a reload of serve has opened their port', async () => {
  const folder = new Workspace();
  const config = { routes: { main: { url: (await testSimulator()).url } }, http: { port: 0 } };
  folder.configure(config);
  folder.write('list.csv', listOf(1));
  const dryRun = () =>
    folder.run('send', 'list.csv', '--text', TEXT, '--from', 'Shop', '--dry-run', '--json');
  const serve = folder.start(['serve']);
  expect(await dryRun()).toMatchObject({ status: 2, stderr: expect.stringContaining('needs `links') });
  await until(() => serve.output.stderr.includes('Serving'));
  folder.configure({ ...config, links: { url: BASE, port: (await freeEndpoint()).port } });
  expect((await dryRun()).stdout).toContain('No `serve` answers links');
  serve.child.kill('SIGHUP');
  await until(() => serve.output.stderr.includes('Links are on'));
  expect(JSON.parse((await dryRun()).stdout).warnings).toEqual([]);
}, 30_000);

test('the link of a brand that a reload has renamed opts out of all', async () => {
  let text = '';
  const { url } = await testSimulator({
    onSubmit: (pdu) => {
      text = `${Buffer.from(pdu.short_message)}`;
      return undefined;
    },
  });
  const [folder, { port }] = [new Workspace(), await freeEndpoint()];
  const config = { routes: { main: { url } }, http: { port: 0 }, links: { url: BASE, port } };
  folder.configure({ ...config, brands: { shop: { from: 'Shop' } } });
  const command = ['send', folder.write('list.csv', listOf(1)), '--text', TEXT, '--brand'];
  const serve = folder.start(['serve']);
  await until(() => serve.output.stderr.includes('Serving'));
  await folder.json(...command, 'shop', '--name', 'first');
  folder.configure({ ...config, brands: { store: { from: 'Shop' } } });
  serve.child.kill('SIGHUP');
  await until(() => serve.output.stderr.includes('Reloaded'));
  await fetch(`http://127.0.0.1:${port}/${text.slice(-16)}`, { method: 'POST' });
  expect(await folder.json(...command, 'store', '--dry-run')).toMatchObject({ counts: { skipped: 1 } });
}, 30_000);

test.each([
  ['{{link:javascript:alert(1)}}', 'is no link'],
  ['{{link:https://shop.example/{{name}}}}', 'cannot hold a column'],
  ['{{link:optout}}now', 'part of the link'],
  ['{{link:optout}}{{name}}', 'part of the link'],
])('the text %s is refused', (text, why) => {
  expect(() => compileTemplate(text, ['name'])).toThrow(why);
});

test('a column whose name starts with link: is still a column', () => {
  expect(compileTemplate('{{link:optout|none}}x', ['Link:Optout'])).toMatchObject({ columns: [0] });
});
