import { expect, test } from 'vitest';
import { priceAt } from '../../src/engine/routing/prices.js';
import { readPriceSheet } from '../../src/recipients/price-sheet.js';
import { save } from './lists.js';
import { row, text, textRow, workbook } from './xlsx/workbook.js';

const NUMBERS = ['+442079460000', '+447400000001', '+4915112345678', '+12025550101', '+18762101234'];
const _ = undefined;

async function pricesIn(content: string | Buffer) {
  const list = await readPriceSheet(save(content), 'EUR');
  return NUMBERS.map((phone) => priceAt(list, phone));
}

test.each([
  ['prefix,price\n44,0.02\n447,0.03\n4474009,1\n', [0.02, 0.03, _, _, _]],
  ['Destination,Prefix,Rate\n3 UK,447,3E-02\nTotal,447,9\n', [_, 0.03, _, _, _]],
  ['44,0.02\n+49,0.07\n', [0.02, 0.02, 0.07, _, _]],
  [
    'Rates\n\nLand;Vorwahl;Preis (EUR)\nDeutschland;0049;0,07 €\nUK;44;0,02\nUK;447;blocked\n',
    [0.02, _, 0.07, _, _],
  ],
  [
    'Country,MCC,Network,Old rate,New rate\nGermany,262,A,1,0.07\nGermany,262,B,1,0.09\nUS,310,C,1,0.01\n',
    [_, _, 0.09, 0.01, _],
  ],
  ['Country,Dial code,Price\nUSA,1,0.01\nJamaica,1,0.2\nRest of world,,0.5\n', [0.5, 0.5, 0.5, 0.01, 0.2]],
])('reads %j', async (content, prices) => {
  expect(await pricesIn(content)).toEqual(prices);
});

test("a workbook's price is the stored one, however it is shown", async () => {
  const rates = textRow('Prefix', 'Rate') + row(text('44'), '<c s="1"><v>0.0075</v></c>');
  const book = workbook({ notes: textRow('Valid from March'), rates }, { format: 2 });
  expect(await pricesIn(book)).toEqual([0.0075, 0.0075, _, _, _]);
});

test.each([
  ['prefix,price\n44,0,02\n', 'more cells than the heading', 2],
  ['prefix,price\n44,cheap\n', '"cheap" is not a price', 2],
  ['prefix,price\n44,0.02\n44,0.03\n', '44 costs 0.03 here, and 0.02', 3],
  ['prefix,price\n4.474E+11,0.02\n', 'not the start of an international number', 2],
  ['prefix,Price per 1000\n44,35\n', 'not the price of one part', 1],
  ['prefix,price (USD)\n44,0.02\n', 'is in USD', 1],
  ['phone,name\n+447400000001,Al\n', 'no heading names both', undefined],
])('refuses %j', async (content, words, row) => {
  await expect(pricesIn(content)).rejects.toMatchObject({ message: expect.stringContaining(words), row });
});
