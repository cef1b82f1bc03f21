import { expect, test } from 'vitest';
import { adviseRetry } from '../../../src/cli/send/advice.js';
import type { CampaignSummary } from '../../../src/store/campaigns/campaigns.js';
import { zeroCounts } from '../../../src/store/campaigns/counts.js';
import { listOf, testSimulator, Workspace } from '../../support/cli.js';

test("a test is the first sendable row's text, at once and each time, and spends nothing of the list", async () => {
  const got: string[] = [];
  const { url } = await testSimulator({
    onSubmit: (pdu) => void got.push(`${pdu.destination_addr} ${Buffer.from(pdu.short_message)}`),
  });
  const folder = new Workspace();
  folder.configure({ routes: { main: { url } }, frequencyCap: { messages: 1, per: '7d' } });
  folder.write('list.csv', listOf(2).replace('\n', '\n12,Bad\n'));
  folder.write('other.csv', listOf(1, 50));
  const send = ['send', 'list.csv', '--text', '{{name}} {{phone}}', '--from', 'Shop'];
  await folder.json('send', 'other.csv', '--text', 'Other', '--from', 'Shop', '--detach');
  const later = ['--at', '2999-01-01T10:00Z', '--hours', '03:00-03:01'];
  await folder.json(...send, ...later, '--test-to', '+447400000001');
  await folder.json(...send, '--test-to', '07400 000001', '--country', 'GB');
  expect(got).toEqual(Array(2).fill('447400000001 Name0 +447400000000'));
  expect(await folder.json(...send)).toMatchObject({ counts: { delivered: 2 } });

  await folder.json('optout', 'add', '+447400000001');
  const refused = await folder.run(...send, '--test-to', '+447400000001');
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('has opted out') });
  expect(got).toHaveLength(4);
});

test('the advice after an automatic pause names the states that hold the refused messages', () => {
  const summary = {
    name: "Jo's sale",
    pauseReason: 'route main refused 50 messages in a row: barred',
    counts: { ...zeroCounts(), rejected: 3, undelivered: 50 },
    reasons: [{ state: 'undelivered', reason: 'absent', count: 50 }],
  } as CampaignSummary;
  expect(adviseRetry(summary)).toContain("retry 'Jo'\\''s sale' --state rejected`");
  summary.reasons[0].reason = 'barred';
  expect(adviseRetry(summary)).toContain('--state rejected,undelivered`');
  expect(adviseRetry({ ...summary, pauseReason: undefined })).toBe('');
});

test('advice can be pasted into a shell when the name has a space', async () => {
  const { url } = await testSimulator();
  const folder = new Workspace();
  folder.write('list.csv', listOf(10));
  const send = ['send', 'list.csv', '--text', 'Hi', '--from', 'Shop', '--smsc', url];
  const trial = await folder.run(...send, '--name', 'big sale', '--trial', '2');
  expect(trial.stdout).toContain("`resume 'big sale'` sends the rest, and `send --replaces 'big sale'`");
  const again = await folder.run(...send, '--name', 'big sale', '--trial', '2', '--rate', '5/s', '--detach');
  expect(again.stderr).toContain("`resume 'big sale' --rate 5/s`");
});

test("a file's name as --text is sent, with a warning that --allow wording silences", async () => {
  const folder = new Workspace();
  folder.write('list.csv', listOf(1));
  folder.write('sale.txt', 'Our sale starts');
  const send = ['send', 'list.csv', '--from', 'Shop', '--text'];
  const warning = 'The text is only the name of the file "sale.txt"';
  expect(await folder.run(...send, 'sale.txt', '--simulate')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining(`Warning: ${warning}`),
  });
  const dryRun = (...args: string[]) => folder.json(...send, ...args, '--dry-run');
  const counts = { queued: 1 };
  expect(await dryRun('sale.txt')).toMatchObject({ counts, warnings: [expect.stringContaining(warning)] });
  expect(await dryRun('sale.txt', '--allow', 'wording')).toMatchObject({ counts, warnings: [] });
  expect(await dryRun('shop.example')).toMatchObject({ counts, warnings: [] });
});
