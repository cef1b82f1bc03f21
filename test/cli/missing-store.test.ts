import { expect, test } from 'vitest';
import { Workspace } from '../support/cli.js';

test.each([
  'prune',
  'status',
  'status --unmatched',
  'usage',
  'inbox',
  'optout export',
  'lookup +447400000002',
])('%s warns once in a folder that has no store, and not in one that has', async (command) => {
  const folder = new Workspace();
  expect(await folder.run(...command.split(' '))).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^Warning: there is no store .*dispatch\.db.*\n$/),
  });
  await folder.json('optout', 'add', '+447400000001');
  expect(await folder.run(...command.split(' '))).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^(Looked in .*\n)?$/),
  });
});
