import { describe, expect, test } from 'vitest';
import { RETRYABLE, retryMessages } from '../../src/engine/campaigns/retry.js';
import type { EngineDeps } from '../../src/engine/engine.js';
import { OptOutList } from '../../src/engine/replies/opt-out-list.js';
import { type Link, type LinkReport, UNANSWERED, UNSENT } from '../../src/links/link.js';
import { ReceiptColumns } from '../../src/links/news.js';
import type { Receipt } from '../../src/smpp/receipt.js';
import { Status } from '../../src/smpp/status.js';
import { setOptOuts } from '../../src/store/replies/opt-outs.js';
import type { Sql, Store } from '../../src/store/store.js';
import { answersByPart, answersOf, type PartAnswer } from '../links/runs.js';
import { TOOLS, type Tools } from './commands.js';
import { overriding } from './disk.js';
import { breachesOf } from './promises.js';
import { drawLists, drawLoss, drawOutage, drawScenario, type Event } from './scenario.js';
import { play, trySeed } from './simulation.js';

type Bug = (parts: EngineDeps) => EngineDeps;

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
])('the promises hold for seed %d: %s', async (seed) =>
  expect(await trySeed(seed, drawLists)).toBeUndefined(),
);

test.each([
  [41473, "a receipt for one part, in the commit that sends the message's other part a third time"],
  [27269, "a repeated receipt, whose id is the start of a later one's to the same person"],
  [27699, 'a second erase, while the message that the first gave up on still waits at its link'],
  [39347, 'a short id in doubt, and then an erasure of the person whose other message has no id'],
  [53229, 'a receipt for an erased message without an id, beside a later one to the same person'],
])('the promises hold for the whole of seed %d: %s', async (seed) =>
  expect(await trySeed(seed)).toBeUndefined(),
);

test.each([1, 51, 101, 151])(`the promises hold for ${SEEDS_PER_TEST} seeds from %d`, async (first) => {
  for (let seed = first; seed < first + SEEDS_PER_TEST; seed++) expect(await trySeed(seed)).toBeUndefined();
});

test('the promises hold through outages of a route', async () => {
  for (let seed = 1; seed <= 6; seed++)
    expect(breachesOf(await play(seed, undefined, drawOutage))).toEqual([]);
});

test.each([1, 2, 3])('the promises hold through a route that does not deliver, in seed %d', async (seed) => {
  expect(breachesOf(await play(seed, undefined, drawLoss))).toEqual([]);
});

test('the promises hold while routes are paused', async () => {
  for (let seed = 1; seed <= 5; seed++)
    expect(breachesOf(await play(seed, undefined, during('pause route', 'pause route')))).toEqual([]);
});

/** Any scenario, begun with these events, and with carriers that use unheard-of state words. */
function during(...first: Event[]): typeof drawScenario {
  return (random) => {
    const scenario = drawScenario(random);
    return { ...scenario, events: [...first, ...scenario.events], oddWords: 0.3 };
  };
}

test('a seed tells the same story every time', async () => {
  const story = async (): Promise<unknown> => {
    const draw = during('replies', 'single messages', 'erase, then replace', 'kill', 'retry');
    const { records, exits, listings, carriers } = await play(6, undefined, draw);
    return {
      records,
      exits,
      listings,
      times: carriers.map(({ fates }) => fates.map(({ submit }) => submit.atMs)),
    };
  };
  expect(await story()).toEqual(await story());
});

type PlainReport = Omit<LinkReport, 'answers' | 'receipts'> & { answers: PartAnswer[]; receipts: Receipt[] };

function inReports(change: (report: PlainReport, link: Link) => void): Bug {
  return (parts) => ({
    ...parts,
    openLink: (route, onReport) => {
      const link = parts.openLink(route, (report) => {
        const plain = { ...report, answers: answersByPart(report.answers), receipts: [...report.receipts] };
        change(plain, link);
        onReport({
          ...plain,
          answers: answersOf(plain.answers),
          receipts: ReceiptColumns.of(plain.receipts),
        });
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
    encode: (task) => parts.pool.encode({ ...task, page: Buffer.from(`${task.page}`.replaceAll('€', 'EU')) }),
  }),
});

const blamesTheNumbers = inReports(({ answers }) => {
  for (const answer of answers) if (answer.status > 0) answer.status = Status.ESME_RINVDSTADR;
});

const takesSilenceForAcceptance = inReports(({ answers }) => {
  for (const answer of answers) if (answer.status === UNANSWERED) answer.status = 0;
});

const dropsReplies = inReports(({ replies }) => replies.splice(0));

const isOdd = ({ error }: { error: string }): boolean => error.endsWith('w');

const dropsOddReceipts = inReports((report) => {
  report.receipts = report.receipts.filter((receipt) => !isOdd(receipt));
});

const takesOddWordsForFinal: Bug = (parts) => {
  const closed = new Set<string>();
  return inReports((report) => {
    for (const receipt of report.receipts) if (isOdd(receipt)) closed.add(receipt.id);
    report.receipts = report.receipts.filter((receipt) => isOdd(receipt) || !closed.has(receipt.id));
  })(parts);
};

const takesEveryWordForOdd = inReports(({ receipts }) => {
  for (const receipt of receipts) Object.assign(receipt, { outcome: 'unrecognised', stat: 'PARKED' });
});

const repeatsTheFirstOutcome: Bug = (parts) => {
  const first = new Map<string, object>();
  return inReports(({ receipts }) => {
    for (const receipt of receipts) {
      const { source, destination, outcome, stat, error } = receipt;
      if (source === '' || outcome === 'pending') continue;
      if (!first.has(source + destination)) first.set(source + destination, { outcome, stat, error });
      Object.assign(receipt, first.get(source + destination));
    }
  })(parts);
};

function withWords(words: Partial<EngineDeps['replies']['words']>): Bug {
  return (parts) => ({
    ...parts,
    replies: { ...parts.replies, words: { ...parts.replies.words, ...words } },
  });
}

const readsEachPartAlone = inReports(({ replies }) => {
  for (const part of replies)
    if (part.hasHeader) Object.assign(part, { hasHeader: false, userData: part.userData.subarray(7) });
});

const neverRecalls: Bug = (parts) => ({
  ...parts,
  openLink: (route, onReport) => Object.assign(parts.openLink(route, onReport), { recall: () => {} }),
});

function inOptOuts(has: (list: OptOutList) => boolean): Bug {
  return (parts) => {
    const list = OptOutList.of(parts.store);
    list.has = () => has(list);
    return parts;
  };
}

const ignoresOptOuts = inOptOuts(() => false);
const skipsEveryoneForOne = inOptOuts(({ additions }) => additions > 0);

function aDayBehind(store: Store): Store {
  const behind = (sql: Sql): Sql => Object.create(sql, { nowMs: { value: sql.nowMs - 86_400_000 } });
  return overriding(store, {
    read: (work) => store.read((sql) => work(behind(sql))),
    write: (work, options) => store.write((sql) => work(behind(sql)), options),
  });
}

const retriesTheInvalid: Partial<Tools> = {
  retry: (store, campaign) => retryMessages(store, campaign, [...RETRYABLE, 'invalid']),
};
const retriesTheExpired: Partial<Tools> = {
  retry: (store, campaign) => TOOLS.retry(aDayBehind(store), campaign),
};
const replacesNothing: Partial<Tools> = { optionsToReplace: () => ({}) };
const erasesNothing: Partial<Tools> = { erase: async () => {} };
const erasesTheNext: Partial<Tools> = {
  erase: (store, phone) => TOOLS.erase(store, `+${Number(phone) + 1}`),
};
const erasesTheOptOut: Partial<Tools> = {
  erase: async (store, phone) => {
    await TOOLS.erase(store, phone);
    await store.write((sql) => setOptOuts(sql, [phone], false, 'command'));
  },
};

/** Whether one of the first seeds breaks that promise in those words. */
async function isCaught(broken: number, words: RegExp, playing: (seed: number) => ReturnType<typeof play>) {
  for (let seed = 1; seed <= 200; seed++) {
    const breaches = breachesOf(await playing(seed));
    if (breaches.some(({ promise, what }) => promise === broken && words.test(what))) return true;
  }
  return false;
}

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
    const draw = broken === 9 ? drawOutage : drawLists;
    expect(await isCaught(broken, words, (seed) => play(seed, bug, draw))).toBe(true);
  });

  test.each([
    [4, 'a reply is acknowledged and dropped', dropsReplies, /the reply .* is lost/],
    [4, 'a receipt with an unheard-of word is dropped', dropsOddReceipts, /unheard-of word.* is lost/],
    [5, 'an unheard-of word shuts out a definite one', takesOddWordsForFinal, /did not settle.*"w"/],
    [5, 'a definite word is taken for an unheard-of one', takesEveryWordForOdd, /no receipt said.*"w"/],
    [5, "one attempt's receipt settles the next", repeatsTheFirstOutcome, /attempt 2 .*another's/],
    [11, 'STOP is not understood', withWords({ stop: [] }), /"STOP" .* in national form .* not heeded/],
    [11, 'START is not understood', withWords({ start: [] }), /"START" .* not heeded/],
    [11, 'the parts of a long reply are read one by one', readsEachPartAlone, /without a STOP/],
    [11, 'the links are not told of a STOP', neverRecalls, /written \d{3,} ms after a STOP .* not recalled/],
    [11, 'the opt-out list is not consulted', ignoresOptOuts, /written \d{3,} ms after a STOP .* no intent/],
    [11, "one person's STOP skips everyone", skipsEveryoneForOne, /does not concern it/],
  ])('by promise %d when %s', async (broken, _, bug, words) => {
    const draw = during('replies', 'replies', 'retry');
    expect(await isCaught(broken, words, (seed) => play(seed, bug, draw))).toBe(true);
  });

  test.each<[number, string, Partial<Tools>, Event[], RegExp]>([
    [1, '`retry` queues what was invalid', retriesTheInvalid, ['retry'], /which was invalid/],
    [1, 'a replacement leaves nobody out', replacesNothing, ['replace'], /had reached$/],
    [
      2,
      '`retry` overlooks a validity',
      retriesTheExpired,
      ['single messages', 'retry'],
      /validity had passed/,
    ],
    [11, '`erase` leaves the messages', erasesNothing, ['erase'], /keeps the number/],
    [11, '`erase` leaves the queue', erasesNothing, ['erase'], /written after its recipient/],
    [11, '`erase` leaves the replies', erasesNothing, ['replies', 'erase'], /still there/],
    [11, '`erase` takes another person', erasesTheNext, ['erase'], /has lost its number/],
    [11, '`erase` takes the opt-out too', erasesTheOptOut, ['replies', 'erase'], /without a START/],
  ])('by promise %d when %s', async (broken, _, tools, events, words) => {
    expect(await isCaught(broken, words, (seed) => play(seed, undefined, during(...events), tools))).toBe(
      true,
    );
  });
});
