import { expect, test } from 'vitest';
import { readWrittenTime } from '../../src/calendar/written-times.js';

const HALF_PAST_TWO = Date.UTC(2027, 2, 14, 14, 30);

test.each([
  '2027-03-14 14:30',
  '2027-03-14T14:30:00',
  '2027/03/14 14:30:00.000',
  '14/03/2027 14:30',
  '14.03.2027 14.30',
  '14.3.27, 14:30 Uhr',
  '14-03-2027 14h30',
  '14 March 2027 2:30 pm',
  'Sunday, March 14th, 2027 at 2:30\u202fPM',
  '14-Mar-27 14:30',
  'dimanche 14 mars 2027 à 14h30',
  '14 de marzo de 2027, 14:30',
  '14:30 14/03/2027',
  '46460.6041666667',
  '46460,60417',
  '14:30 - 14 March 2027',
  '2027-03-14 14:30-15:00',
  '14/03/2027 14:30 – 15:00',
  '14.03.2027 14.30-15.00 Uhr',
  '14 March 2027 2:30 PM to 3:00 PM',
])('%j is half past two on 14 March', (cell) => {
  expect(readWrittenTime(cell, 'dmy')).toEqual({ wallMs: HALF_PAST_TWO, hasTime: true });
});

test.each([
  ['2027-03-14T14:30Z', 0],
  ['2027-03-14 14:30-05:00', -300],
  ['2027-03-14 14:30 -05:00', -300],
  ['2027-03-14 14:30:00+01', 60],
  ['2027-03-14T14:30:00.000-05:30', -330],
  [`${HALF_PAST_TWO / 1000}`, 0],
])('%j has its own offset', (cell, minutes) => {
  expect(readWrittenTime(cell, undefined)).toMatchObject({
    wallMs: HALF_PAST_TWO,
    offsetMs: minutes * 60_000,
  });
});

test.each([
  ['2027-03-14 09:00-10:00', 9, undefined],
  ['2027-03-14 12:00-1:00', 12, undefined],
  ['2027-03-14 9:00-11', 9, undefined],
  ['2027-03-14 9h00-11h30', 9, undefined],
  ['2027-03-14 14:00-5', 14, -18_000_000],
  ['2027-03-14 14:00 -0500', 14, -18_000_000],
  ['2027-03-14 14:00+1300', 14, 46_800_000],
  ['2027-03-14 noon', 12, undefined],
  ['2027-03-14T09:00-10:00', 9, -36_000_000],
  ['2027-03-14 09:00:00-10:00', 9, -36_000_000],
])('%j starts at %i, and the end of a slot is no offset', (cell, hour, offsetMs) => {
  const wallMs = Date.UTC(2027, 2, 14, hour);
  expect(readWrittenTime(cell, undefined)).toEqual({ wallMs, offsetMs, hasTime: true });
});

test('day and month are read in the order given, and in none without one', () => {
  expect(readWrittenTime('3/4/2027 12:05 AM', 'mdy')?.wallMs).toBe(Date.UTC(2027, 2, 4, 0, 5));
  expect(readWrittenTime('3/4/2027 12:05 PM', 'dmy')?.wallMs).toBe(Date.UTC(2027, 3, 3, 12, 5));
  expect(readWrittenTime('3/4/2027 12:05', undefined)).toBeUndefined();
});

test.each([
  'tomorrow',
  '14:30',
  '2027-02-30 10:00',
  '2027-03-14 25:00',
  '14 March 14:30',
  '2027-03-14 14:30 EST',
  '2027-03-14 2:30-3:00 pm',
  '2027-03-14 9am-12',
  '2027-03-14 09:00+30',
  '0',
])('%j is no time', (cell) => {
  expect(readWrittenTime(cell, 'dmy')).toBeUndefined();
});
