import { expect, test } from 'vitest';
import { listOf, testSimulator, until, Workspace } from '../../support/cli.js';

test('check, send and serve warn of the list of a renamed brand, until it has been moved as they say', async () => {
  const folder = new Workspace();
  const config = { routes: { main: { url: (await testSimulator()).url } }, http: { port: 0 } };
  const warning = 'No configured brand heeds 1 opt-out from';
  folder.configure({ ...config, brands: { shop: { from: 'Shop' } } });
  await folder.json('optout', 'add', '+447400999999', '--brand', 'shop');
  const serve = folder.start(['serve']);
  await until(() => serve.output.stderr.includes('Serving'));
  expect(serve.output.stderr).not.toContain(warning);

  folder.configure({ ...config, brands: { store: { from: 'Shop' } } });
  serve.child.kill('SIGHUP');
  await until(() => serve.output.stderr.includes(warning) && serve.output.stderr.includes('Reloaded'));
  const send = ['send', folder.write('list.csv', listOf(1)), '--text', 'Hi', '--brand', 'store'];
  expect((await folder.run('check')).stderr).toContain(warning);
  expect((await folder.run(...send, '--dry-run')).stdout).toContain(warning);
  expect((await folder.run(...send, '--simulate')).stderr).toContain(warning);
  expect((await folder.run(...send)).stderr).toContain(warning);

  const { stdout } = await folder.run('optout', 'export', '--brand', 'shop');
  await folder.json('optout', 'import', folder.write('old.csv', stdout), '--brand', 'store');
  expect((await folder.run('check')).stderr).not.toContain(warning);
}, 30_000);
