import { describe, expect, test } from 'vitest';
import type { EngineParts } from '../../src/engine/engine.js';
import { type Link, type LinkReport, UNANSWERED, UNSENT } from '../../src/links/link.js';
import { Status } from '../../src/smpp/status.js';
import { overriding } from './disk.js';
import { breachesOf } from './promises.js';
import { drawOutage } from './scenario.js';
import { play, trySeed } from './simulation.js';

type Bug = (parts: EngineParts) => EngineParts;

const SEEDS_PER_TEST = 50;

test.each([
  [5016, 'a kept receipt, two messages that it may be for, and a clock set back'],
  [1272, 'a kept receipt, and a clock set back by seconds'],
  [11501, 'a small step of the clock, and then a restart'],
  [13873, 'a repeated receipt whose id is that of a later part in another dialect'],
  [50233, 'a receipt in one commit with its late response, while a namesake has no id'],
  [85434, 'a receipt for a part without an id, whose id in hex is that of an earlier part'],
  [92162, 'a receipt that is repeated after a crash, before the dialect is known'],
  [43624, 'acceptances from before a route fell sick, which come after its refusals'],
  [1963, 'a kept receipt, and another part sent after the clock was set back'],
])('the promises hold for seed %d: %s', async (seed) => expect(await trySeed(seed)).toBeUndefined());

test.each([1, 51, 101, 151])(`the promises hold for ${SEEDS_PER_TEST} seeds from %d`, async (first) => {
  for (let seed = first; seed < first + SEEDS_PER_TEST; seed++) expect(await trySeed(seed)).toBeUndefined();
});

test('the promises hold through outages of a route', async () => {
  for (let seed = 1; seed <= 6; seed++)
    expect(breachesOf(await play(seed, undefined, drawOutage))).toEqual([]);
});

test('a seed tells the same story every time', async () => {
  const story = async (): Promise<unknown> => {
    const { records, exits, carriers } = await play(6);
    return { records, exits, times: carriers.map(({ fates }) => fates.map(({ submit }) => submit.atMs)) };
  };
  expect(await story()).toEqual(await story());
});

function inReports(change: (report: LinkReport, link: Link) => void): Bug {
  return (parts) => ({
    ...parts,
    openLink: (route, onReport) => {
      const link = parts.openLink(route, (report) => {
        change(report, link);
        onReport(report);
      });
      return link;
    },
  });
}

const resendsTheUnanswered = inReports(({ answers }) => {
  for (const answer of answers) if (answer.status === UNANSWERED) answer.status = UNSENT;
});

const neverFlushes: Bug = (parts) => ({
  ...parts,
  store: overriding(parts.store, { write: (work) => parts.store.write(work, { durable: false }) }),
});

const takesUnsentForAccepted = inReports(({ answers }) => {
  for (const answer of answers) if (answer.status === UNSENT) answer.status = 0;
});

const recordsIntentFarAhead = inReports(({ state }) => {
  state.senders *= 50;
});

const acknowledgesAtOnce = inReports(({ delivered }, link) => link.acknowledge(delivered));

const ignoresAddresses = inReports(({ receipts }) => {
  for (const receipt of receipts) receipt.source = receipt.destination = '';
});

const givesEachBindTheRate: Bug = (parts) => ({
  ...parts,
  registration: overriding(parts.registration, {
    renew: (routes) =>
      parts.registration.renew(routes.map((it) => ({ ...it, tps: it.tps && it.tps * it.binds }))),
  }),
});

const widensTheWindow: Bug = (parts) => ({
  ...parts,
  openLink: (route, onReport) => parts.openLink({ ...route, window: route.window + 1 }, onReport),
});

const substitutesCharacters: Bug = (parts) => ({
  ...parts,
  pool: overriding(parts.pool, {
    encode: (task) => parts.pool.encode({ ...task, page: task.page.replaceAll('€', 'EU') }),
  }),
});

const blamesTheNumbers = inReports(({ answers }) => {
  for (const answer of answers) if (answer.status > 0) answer.status = Status.ESME_RINVDSTADR;
});

const takesSilenceForAcceptance = inReports(({ answers }) => {
  for (const answer of answers) if (answer.status === UNANSWERED) answer.status = 0;
});

describe('a planted bug is caught', () => {
  test.each([
    [1, 'a part without a response is sent again', resendsTheUnanswered, /accepted \d times/],
    [1, 'intent is not flushed to the disk', neverFlushes, /accepted \d times/],
    [2, 'a part that was handed back counts as accepted', takesUnsentForAccepted, /ended so/],
    [3, 'intent is recorded far ahead of the wire', recordsIntentFarAhead, /a crash cost/],
    [4, 'a receipt is acknowledged before the commit', acknowledgesAtOnce, /is lost/],
    [5, "a receipt's addresses are ignored", ignoresAddresses, /another's/],
    [6, 'each bind gets the whole rate', givesEachBindTheRate, /limited to/],
    [6, 'the window is one too wide', widensTheWindow, /in a window of/],
    [7, 'a character is substituted', substitutesCharacters, /another text/],
    [9, "a route's refusals are blamed on the numbers", blamesTheNumbers, /messages rejected/],
    [9, 'a silent route is not noticed', takesSilenceForAcceptance, /was given/],
  ])('by promise %d when %s', async (broken, _, bug, words) => {
    let caught = false;
    for (let seed = 1; seed <= 200 && !caught; seed++) {
      const breaches = breachesOf(await play(seed, bug, broken === 9 ? drawOutage : undefined));
      caught = breaches.some(({ promise, what }) => promise === broken && words.test(what));
    }
    expect(caught).toBe(true);
  });
});
