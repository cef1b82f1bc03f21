import { expect, test } from 'vitest';
import { readTextFiles } from '../../../src/engine/import/text-files.js';
import { Workspace } from '../../support/cli.js';
import { CampaignRig } from '../campaign-rig.js';

const LIST = 'phone,Language\n+447400123456,FR\n+447400123457,en\n+447400123458,../sv\n+447400123459,\n';

test.each([
  ['{{language|en}}', ['Salut', 'Hi', 'Hi', 'Hi']],
  ['{{language}}', ['Salut', 'Hi']],
])(
  'the files offer.%s.txt make one campaign, and another file beside them makes no other',
  async (name, sent) => {
    const [rig, folder] = [await CampaignRig.open(), new Workspace()];
    folder.write('offer.fr.txt', 'Salut\n');
    folder.write('offer.en.txt', '\ufeffHi\r\n');
    const send = async () =>
      rig.import(LIST, {
        text: undefined,
        texts: await readTextFiles(folder.path(`offer.${name}.txt`), () => {}),
      });
    const campaign = await send();
    folder.write('offer.de.txt', 'Hallo');
    expect((await send()).id).toBe(campaign.id);
    await rig.run(1000);
    expect(rig.smsc.main.submits.map(({ pdu }) => Buffer.from(pdu.short_message).toString())).toEqual(sent);
    expect((await rig.counts(campaign)).invalid ?? 0).toBe(4 - sent.length);
  },
);

test('a value that only gets the fallback is warned of, and an empty cell is not', async () => {
  const rig = await CampaignRig.open();
  const options = {
    text: undefined,
    texts: { column: 'language', texts: { en: 'Hi', fr: 'Salut' }, fallback: 'en' },
  };
  expect((await rig.dryRun(LIST.replace('../sv', 'French'), options)).warnings).toEqual([
    'Some values under "language" have no text of their own, and get that for "en". The first is in row 4.',
  ]);
  expect((await rig.dryRun(LIST.replace('../sv', 'fr-CA'), options)).warnings).toEqual([]);
});
