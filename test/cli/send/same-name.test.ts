import { expect, test } from 'vitest';
import { listOf, Workspace } from '../../support/cli.js';

function detached(): { folder: Workspace; send: (...flags: string[]) => Promise<string> } {
  const folder = new Workspace();
  folder.configure({
    routes: { main: { url: 'smpp://shop:secret@127.0.0.1:1' } },
    brands: { shop: { from: 'Shop' }, vet: { from: 'Vet' } },
  });
  const command = ['send', folder.write('list.csv', listOf(3)), '--text', 'Hi', '--name', 'sale', '--detach'];
  return { folder, send: async (...flags) => (await folder.run(...command, ...flags)).stderr };
}

test("status tells two brands' campaigns of one name apart", async () => {
  const { folder, send } = detached();
  await send('--brand', 'shop');
  await send('--brand', 'vet');
  expect((await folder.run('status')).stdout).toMatch(/^vet\/sale .*\nshop\/sale /m);
}, 30_000);

test('a repeated command warns of each safeguard that it cannot add', async () => {
  const { send } = detached();
  await send('--brand', 'shop', '--pause-if', 'optouts>2%');
  const said = await send('--brand', 'shop', '--pause-if', 'optouts>2%', '--trial', '1');
  expect(said.match(/^Warning: .*/gm)).toEqual([
    'Warning: --trial "1" is ignored, since the campaign exists with no --trial.',
  ]);
}, 30_000);
