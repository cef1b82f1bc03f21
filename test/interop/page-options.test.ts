// All that `send` can do, from the page, and the slips and lost answers on the way there.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Rig, startRig, TEAM } from '../gateway/api/rig.js';
import { textRow, workbook } from '../recipients/xlsx/workbook.js';
import { listOf } from '../support/cli.js';
import { browserForFile, button, drop, headline, inspect, PHONE, see } from './browser.js';

const open = browserForFile();
let rig: Rig;
beforeAll(async () => {
  rig = await startRig({
    route: { price: 0.05, currency: 'EUR' },
    http: { users: { ...TEAM, gardener: { passwords: ['gardener'], brands: ['garden'] } } },
    config: {
      brands: { garden: { from: { default: 'Garden', FR: 'Jardin' } } },
      links: { url: 'https://s.shop.example' },
      hours: { FR: '12:00-13:00' },
    },
  });
});
afterAll(() => rig.close());

const next = (page) => page.getByRole('link', { name: 'Next:' }).click();
const field = (page, label) => page.getByLabel(label, { exact: true });

async function begin(list, user = 'admin', options = {}) {
  const { page } = await open(`http://127.0.0.1:${rig.api.port}/#/new`, user, user, options);
  page.setDefaultTimeout(20_000);
  await drop(page, list);
  return page;
}

async function fill(page, values) {
  for (const [label, value] of Object.entries(values)) await field(page, label).fill(value);
}

/** Confirms the campaign under this name, and gives what the confirmation said and what the server stored. */
async function schedule(page, name) {
  await field(page, 'Campaign name').fill(name);
  await button(page, 'Checking every row').waitFor();
  await button(page, 'Schedule…').click();
  const said = await page.getByRole('dialog').innerText();
  await inspect(page, `confirm-${name}`);
  await button(page, 'Schedule it').click();
  await headline(page, name);
  return { said, ...(await rig.api.call(`/v1/campaigns/${name}`, { user: 'admin' })).json() };
}

test('a brand, languages, links, days, a pace and a trial are confirmed and stored, and Copy carries them all', async () => {
  const list = 'phone,language,tier\n+447400000100,en,gold\n+33612345678,fr,gold\n+447400000102,en,staff\n';
  const page = await begin(list, 'admin', { timezoneId: 'Europe/London', locale: 'en-GB' });
  await field(page, 'Filter').selectOption('tier');
  await field(page, 'Leave these out instead').check();
  await field(page, 'Leave out rows that say').fill('staff');
  await button(page, 'Apply').click();
  await see(page, '2 of 3 rows');
  await next(page);
  await field(page, 'Brand').selectOption('garden');
  await field(page, 'Text').fill('Sale: ');
  await button(page, 'Link that counts clicks').click();
  await page.keyboard.type('shop.example/sale');
  await page.getByText('More options').click();
  await field(page, 'One text for each number').check();
  await field(page, 'A text for each').selectOption('language');
  await see(page, 'no text for the value fr');
  await field(page, 'Another language').fill('fr');
  await button(page, 'Add its text').click();
  await field(page, 'Text for fr').fill('Soldes. Stop: ');
  await button(page, 'Opt-out link').last().click();
  await field(page, 'Any other row gets').selectOption('en');
  await field(page, 'Preview').getByText('Soldes. Stop: https://s.shop.example/').waitFor();
  await inspect(page, 'languages');

  await next(page);
  for (const title of ['Days and holidays', 'Pace and priority', 'A sample first'])
    await page.getByText(title).click();
  await field(page, 'Sun').uncheck();
  await page.getByLabel('public holidays').check();
  await page.getByLabel('A service notice').check();
  await button(page, 'Add a span of hours').click();
  await button(page, 'Add a closed date').click();
  await field(page, 'Closed date 1').pressSequentially('02');
  await see(page, '“Closed date 1” is half filled in');
  await fill(page, {
    Start: '2099-03-01T09:00',
    'Send only from': '09:00',
    Until: '12:00',
    'Span 2 starts': '14:00',
    'Span 2 ends': '18:00',
    'Closed date 1': '2099-03-02',
    'Spread over': 'soon',
    Trial: '1',
    'Wait after the trial': '30m',
    'Pause if opt-outs rise above': '2',
  });
  await see(page, '“Spread over” needs a duration');
  await field(page, 'Spread over').fill('4h');
  await button(page, 'Schedule…').waitFor();
  await inspect(page, 'options');
  const first = await schedule(page, 'first');
  expect(first.said).toMatch(
    /Text 2 people.*tier is not staff.*0\.10 EUR.*leaves 3 Mar 2099.*Europe\/London/s,
  );
  expect(first.said).toMatch(
    /Garden \(1\), Jardin \(1\).*Brand: garden.*opt-outs rise above 2%.*service notice/s,
  );
  expect(first.texts).toEqual({
    column: 'language',
    texts: { en: 'Sale: {{link:https://shop.example/sale}}', fr: 'Soldes. Stop: {{link:optout}}' },
    fallback: 'en',
  });
  expect(first.settings).toEqual({
    at: '2099-03-01T09:00:00.000Z',
    where: ['tier!=staff'],
    allow: ['any-hour'],
    brand: 'garden',
    onceEach: true,
    hours: '09:00-12:00,14:00-18:00; Sun off; holidays off; 2099-03-02 off',
    spread: '4h',
    trial: '1',
    trialWait: '30m',
    pauseIf: ['optouts>2%'],
  });

  await button(page, 'Copy').click();
  await page.getByRole('link', { name: '1. List' }).click();
  await drop(page, `${list}+447400000103,de,gold\n`);
  await see(page, 'read like the last one, with the filter “tier is not staff”');
  await next(page);
  await next(page);
  expect(await field(page, 'Sun').isChecked()).toBe(false);
  const copy = await schedule(page, 'copy');
  expect([copy.texts, copy.settings, copy.counts.queued]).toEqual([first.texts, first.settings, 3]);

  await page.getByRole('link', { name: 'Look up' }).click();
  await field(page, 'Phone number').fill('+33612345678');
  await page.keyboard.press('Enter');
  await see(page, 'Soldes. Stop: [their own link]');
}, 120_000);

test("a brand's user sends reminders as a series from a phone, and its next list says what it withdraws", async () => {
  const [heading, ...rows] = [
    'phone,booking,when',
    '+447400000200,a,03/04/2099 10:00',
    '+447400000201,b,04/04/2099 10:00',
  ];
  const page = await begin([heading, ...rows].join('\n'), 'gardener', {
    ...PHONE,
    colorScheme: 'dark',
    timezoneId: 'UTC',
  });
  await see(page, '2 of 2 rows');
  await next(page);
  await field(page, 'Text').fill('See you at {{when}}');
  await next(page);
  await page.getByText('Reminders').click();
  await field(page, 'Time column').selectOption('when');
  await see(page, 'Say which with “Order of dates”.');
  await field(page, 'Order of dates').selectOption('Day first');
  await field(page, 'Key column').selectOption('booking');
  await fill(page, { "Ahead of each row's time": '24h', Series: 'visits' });
  await button(page, 'Schedule…').waitFor();
  await page.getByLabel('The whole list').getByText('24 h', { exact: true }).waitFor();
  await inspect(page, 'reminders');
  const monday = await schedule(page, 'monday');
  expect(monday.said).toMatch(/leaves Apr 2, 2099.*09:00 UTC.*last about Apr 3/s);

  await button(page, 'Copy').click();
  await page.getByRole('link', { name: '1. List' }).click();
  await drop(page, [heading, rows[0]].join('\n'));
  await see(page, '1 of 1 row');
  await next(page);
  await next(page);
  const tuesday = await schedule(page, 'tuesday');
  expect([tuesday.said, tuesday.settings]).toEqual([expect.stringContaining('1 withdrawn'), monday.settings]);
}, 120_000);

test('a sheet is chosen by its rows, any column and a long text go in, and every row left out is downloaded', async () => {
  const heading = textRow('phone', 'Price {EUR}');
  const broken = ['1', '2', '3', '4', '5'].map((phone) => textRow(phone, 'é'));
  const good = Array.from({ length: 6 }, (_, i) => textRow(`+44740000030${i}`, '9.50'));
  const page = await begin(
    workbook({
      Staff: heading + textRow('+447400000399', 'free'),
      Buyers: heading + good.join('') + broken.join(''),
    }),
  );
  await see(page, '+447400000399 · free');
  await inspect(page, 'sheets');
  await button(page, 'Buyers').click();
  await next(page);
  await field(page, 'Sender').fill('Shop');
  await field(page, 'Text').fill('я'.repeat(3150));
  await button(page, 'Insert price {eur}').click();
  await field(page, 'Preview').getByText('я9.50').first().waitFor();
  await next(page);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    button(page, 'Download the 5 rows').click(),
  ]);
  const lines = readFileSync(await download.path(), 'utf8')
    .trimEnd()
    .split('\n');
  expect(lines).toEqual([
    '\ufeffrow,state,reason,phone,price {eur}',
    ...[1, 2, 3, 4, 5].map((phone) => expect.stringMatching(`^${phone + 7},invalid,[^-]*,${phone},é$`)),
  ]);
});

test("a test's error goes with its cause, a lost answer costs no second test, and a dropped network is waited out", async () => {
  const page = await begin(listOf(2, 400));
  await next(page);
  await page.context().setOffline(true);
  await fill(page, { Sender: 'Shop', Text: 'Hello' });
  await see(page, 'The server does not answer');
  await page.context().setOffline(false);
  await see(page, '0.10 EUR');
  await next(page);
  await field(page, 'Your phone number').fill('12');
  await button(page, 'Send a test').click();
  await page.getByRole('alert').waitFor();
  await field(page, 'Your phone number').fill('+447400000499');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  await page.route('**/v1/tests?*', (route) => route.fetch().then(() => route.abort()), { times: 1 });
  await button(page, 'Send a test').click();
  await see(page, 'No answer has come yet');
  await page.keyboard.press('Enter');
  await see(page, '1 delivered');
  expect(rig.wire('+447400000499')).toHaveLength(1);
});
