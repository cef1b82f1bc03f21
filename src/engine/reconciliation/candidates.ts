// Finds the parts that an account's receipts may be for. An id is in the table in memory while its run is recent, and
// in the store's index after that. It owns what one transaction has looked up.

import type { Respelling } from '../../carriers/route.js';
import { hashId, idKey } from '../../links/texts.js';
import { awaitsReceipt, Part } from '../../runs/attempt-state.js';
import { ANY_RECIPIENT, recipientKey } from '../../runs/id-keys.js';
import { Attempt } from '../../runs/run.js';
import type { RunChanges } from '../../runs/run-changes.js';
import type { Receipt } from '../../smpp/receipt.js';
import { countAllParts } from '../../store/campaigns/totals.js';
import { findByPhoneEnds, PHONE_END } from '../../store/messages/phone-index.js';
import { isStandIn, readErasureKey, standInOf } from '../../store/people/digests.js';
import { findErasedMessages } from '../../store/people/erased-recipients.js';
import { findIds } from '../../store/receipts/id-index.js';
import type { ReceiptGroup } from '../../store/receipts/unmatched.js';
import type { Account } from '../matching/account.js';
import {
  addressFit,
  distanceOfReadings,
  Fit,
  isCounter,
  phonesOf,
  RESPELLINGS,
  readAs,
} from '../matching/carrier-ids.js';
import { type Candidate, CLOCK_SLACK_MS, type Nameless } from '../matching/matching.js';
import { FITTING_MS, findWholeId } from '../matching/recipient-match.js';
import type { ActiveRoute } from '../routing/active-route.js';
import { ANYONE, type OpenRuns } from './open-runs.js';

/** After this long, other nodes have stored the responses that a receipt overtook. */
const OTHER_NODES_MS = 2000;
/** Only so many of one person's newest messages are looked at. */
const LONGEST_HISTORY = 1000;
/** An id that more messages than this have says too little, and a receipt with it is found by its recipient. */
const MOST_WITH_ONE_ID = 32;
/** `countNameless` reads no more messages than this. */
const MOST_NAMELESS = 5000;
const NONE: readonly number[] = [];

/** A receipt whose part is to be searched for. */
export interface Search {
  receipt: Receipt;
  group: ReceiptGroup;
  active: ActiveRoute;
  /** The response ids that its id may stand for, each with the respellings that lead there. */
  readings: { key: string; respellings: Respelling[] }[];
}

export type Found = Candidate & { attempt: Attempt };

export function searchFor(receipt: Receipt, group: ReceiptGroup, active: ActiveRoute): Search {
  const readings: Search['readings'] = [];
  const { known, readings: all } = active.account.respelling;
  for (const id of receipt.textId ? [receipt.id, receipt.textId] : [receipt.id]) {
    const receiptKey = idKey(id);
    // A new receipt is read only in the known respelling. If that finds nothing it is kept, and then read in all.
    const isUsual = known && group.rounds === 0 && !isCounter(receiptKey);
    for (const respelling of isUsual ? [known] : all) {
      const key = readAs(respelling, receiptKey);
      const same = readings.find((reading) => reading.key === key);
      if (!same && key) readings.push({ key, respellings: [respelling] });
      else if (same && !same.respellings.includes(respelling)) same.respellings.push(respelling);
    }
  }
  return { receipt, group, active, readings };
}

export class Candidates {
  readonly searches: Search[] = [];
  /** The store's index, as far as it was asked. */
  private readonly indexed = new Map<string, number[]>();
  /** By message, an attempt in memory that is known to be its only one, so that the store need not be read. */
  private readonly only = new Map<number, Attempt>();
  /** The recent attempts to the recipient of each search whose id too many messages have. */
  private readonly byRecipient = new Map<Search, Attempt[]>();
  /** Two counted ids further apart than this cannot both be ours. It is set only while a respelling is being learnt. */
  private reach = Number.POSITIVE_INFINITY;
  private erasureKey: string | undefined;
  /** By a number in a receipt, its erased messages, which the index no longer has by recipient. */
  private erased = new Map<number, number[]>();
  private awaited: Map<number, number> | undefined;

  constructor(
    readonly account: Account,
    private readonly changes: RunChanges,
    private readonly openRuns: OpenRuns,
    private readonly shared: boolean,
  ) {}

  /** Asks the store's index, and reads the attempts that it and the table in memory point to. */
  async lookUp(): Promise<void> {
    const { searches, account, indexed, changes } = this;
    const keysOf = ({ readings }: Search): string[] => readings.map(({ key }) => key);
    await this.ask(searches.flatMap(keysOf), MOST_WITH_ONE_ID + 1);
    const missed = searches.filter((search) =>
      keysOf(search).every((key) => this.messagesOf(key).length === 0),
    );
    await this.lookUpCutIds(missed);

    // Where too many messages have the id, the recipient's own messages are the candidates.
    const isCrowded = (key: string): boolean => (indexed.get(key)?.length ?? 0) > MOST_WITH_ONE_ID;
    const crowded = searches.filter((search) => keysOf(search).some(isCrowded));
    for (const [i, history] of (await this.histories(crowded)).entries())
      this.byRecipient.set(crowded[i], history);

    // Any of these receipts may be for a nameless part, which the index has under its recipient.
    const isAuto = account.respelling.readings.length > 1;
    const counters = searches.filter(({ receipt }) => isAuto && isCounter(idKey(receipt.id)));
    const kept = searches.filter(({ group }) => group.rounds > 0);
    const recipients = [...missed, ...counters, ...kept].flatMap(({ receipt }) =>
      phonesOf(receipt).map(recipientKey),
    );
    await this.ask(recipients, LONGEST_HISTORY);
    if (counters.length > 0) {
      const phones = counters.flatMap(({ receipt }) => phonesOf(receipt));
      this.erased = await findErasedMessages(changes.sql, await readErasureKey(changes.sql), phones);
    }
    if (counters.length > 0 && !account.respelling.known) {
      await this.ask([ANY_RECIPIENT], MOST_WITH_ONE_ID + 1);
      this.reach = 2 * (await countAllParts(changes.sql));
    }

    const keys = [...searches.flatMap(keysOf), ...recipients, ANY_RECIPIENT];
    const erased = [...this.erased.values()].flat();
    await this.read([...new Set(keys)].flatMap((key) => this.messagesOf(key)).concat(erased));
  }

  /** The parts that have one of the search's ids. Call `lookUp` first. */
  find(search: Search): Found[] {
    const { receipt, readings } = search;
    return readings.flatMap(({ key, respellings }) => {
      const attempts =
        this.byRecipient.get(search) ?? this.messagesOf(key).flatMap((id) => this.attemptsAt(id));
      const found: Found[] = [];
      for (const attempt of attempts) {
        const { run, slot, messageId, state, submittedAtMs } = attempt;
        const former = !this.account.names.includes(run.origin.account);
        if (former && !this.account.formerNames.includes(run.origin.account)) continue;
        for (let part = 0; part < state.partStates.length; part++) {
          const id = run.carrierId(slot + part);
          if (id === '' || idKey(id) !== key) continue;
          found.push({
            attempt,
            messageId,
            part,
            respellings,
            former,
            phone: this.recipientOf(attempt, receipt),
            literal: id === receipt.id,
            open: awaitsReceipt(state.partStates[part]),
            submittedAtMs: submittedAtMs > this.changes.nowMs + CLOCK_SLACK_MS ? 0 : submittedAtMs,
            byRecipient: state.byRecipient,
          });
        }
      }
      return found;
    });
  }

  /** The attempts at messages that have, or had, a part without an id for the receipt's recipient. */
  namelessAttempts({ receipt }: Search): Attempt[] {
    const ids = new Set(phonesOf(receipt).flatMap((phone) => this.indexed.get(recipientKey(phone)) ?? NONE));
    return [...ids]
      .flatMap((id) => this.attemptsAt(id))
      .filter(({ run }) => this.allNames.includes(run.origin.account));
  }

  nameless({ receipt, group }: Search): Nameless {
    const { nowMs } = this.changes;
    return {
      awaited: (phone = ANYONE) => {
        this.awaited ??= this.openRuns.awaitedSince(this.account);
        const sinceMs = this.awaited.get(isStandIn(phone) ? ANYONE : phone);
        return sinceMs !== undefined && (sinceMs <= group.receivedAtMs || sinceMs > nowMs);
      },
      elsewhere: this.shared && nowMs - group.receivedAtMs < OTHER_NODES_MS,
      unknown: (phone) => {
        if (distanceOfReadings(idKey(receipt.id)) > this.reach) return false;
        const ids = this.indexed.get(phone ? recipientKey(phone) : ANY_RECIPIENT) ?? NONE;
        const isUnknown = ({ state }: Attempt): boolean => state.partStates.includes(Part.unknown);
        const all = ids.concat(phonesOf(receipt).flatMap((named) => this.erased.get(named) ?? NONE));
        return ids.length > MOST_WITH_ONE_ID || all.some((id) => this.attemptsAt(id).some(isUnknown));
      },
    };
  }

  /** No fewer than the account's parts that never got their response. */
  async countNameless(): Promise<number> {
    const { sql, attempts } = this.changes;
    const found = await findIds(sql, this.allNames, [ANY_RECIPIENT], MOST_NAMELESS);
    const ids = found.get(ANY_RECIPIENT) ?? [];
    await attempts.lock(ids);
    return ids
      .flatMap((id) => attempts.standing(id))
      .reduce((sum, { state }) => sum + state.partStates.length, 0);
  }

  /** For each search, the recent attempts to the recipient that its receipt names, also from before an erasure. */
  async histories(searches: readonly Search[]): Promise<Attempt[][]> {
    if (searches.length === 0) return [];
    const { sql, nowMs } = this.changes;
    const sinceMs =
      searches.reduce((least, { group }) => Math.min(least, group.receivedAtMs), nowMs) - FITTING_MS;
    const byEnd = new Map<number, { id: number; phone: number }[]>();
    const phones = searches.flatMap(({ receipt }) => phonesOf(receipt));
    const [listed, key] = await Promise.all([findByPhoneEnds(sql, phones, sinceMs), readErasureKey(sql)]);
    const erased = await findErasedMessages(sql, key, phones);
    for (const entry of listed) {
      const entries = byEnd.get(entry.phone % PHONE_END) ?? [];
      if (entries.length < LONGEST_HISTORY) entries.push(entry);
      byEnd.set(entry.phone % PHONE_END, entries);
    }
    const ids = searches.map(({ receipt }) =>
      phonesOf(receipt)
        .flatMap((phone) => byEnd.get(phone % PHONE_END) ?? [])
        .flatMap(({ id, phone }) => (addressFit(receipt, phone) > Fit.silent ? id : []))
        .concat(phonesOf(receipt).flatMap((phone) => erased.get(phone) ?? [])),
    );
    await this.read(ids.flat());
    return ids.map((own) => [...new Set(own)].flatMap((id) => this.attemptsAt(id)));
  }

  get allNames(): readonly string[] {
    return [...this.account.names, ...this.account.formerNames];
  }

  /**
   * The attempt's number, in the form that the receipt has it. After an erasure, one of the two may have a stand-in for
   * the number that the other still has.
   */
  private recipientOf({ phone }: Attempt, receipt: Receipt): number {
    const key = this.erasureKey;
    if (key === undefined) return phone;
    const isSame = (named: number): boolean =>
      isStandIn(named) !== isStandIn(phone) && standInOf(key, named) === standInOf(key, phone);
    return phonesOf(receipt).find(isSame) ?? phone;
  }

  /** The messages that memory or the store's index has under a key. */
  private messagesOf(key: string): number[] {
    const { cache } = this.changes;
    const ids = [...(this.indexed.get(key) ?? NONE)];
    for (let i = cache.find(this.account, hashId(key)) - 1; i >= 0; i--) {
      const { run } = cache.found.runs[i];
      const attempt = new Attempt(run, cache.found.slots[i] - run.part(cache.found.slots[i]));
      if (run.attempt === 1 && attempt.state.isLast) this.only.set(attempt.messageId, attempt);
      if (!ids.includes(attempt.messageId)) ids.push(attempt.messageId);
    }
    return ids;
  }

  private async read(ids: readonly number[]): Promise<void> {
    await this.changes.load(ids.filter((id) => !this.only.has(id)));
    const hasStandIn =
      ids.some((id) => this.attemptsAt(id).some(({ phone }) => isStandIn(phone))) ||
      this.searches.some(({ receipt }) => phonesOf(receipt).some(isStandIn));
    if (hasStandIn) this.erasureKey ??= await readErasureKey(this.changes.sql);
  }

  private attemptsAt(id: number): Attempt[] {
    const { attempts } = this.changes;
    if (attempts.isLockedFor(id)) return attempts.standing(id);
    const only = this.only.get(id);
    return only ? [only] : [];
  }

  private async ask(keys: readonly string[], most: number): Promise<void> {
    for (const [key, ids] of await findIds(this.changes.sql, this.allNames, keys, most))
      this.indexed.set(key, ids);
  }

  /** Adds the whole id as a reading, where a receipt's id is cut from one of its recipient's. */
  private async lookUpCutIds(missed: readonly Search[]): Promise<void> {
    const longest = this.account.idLength || Number.POSITIVE_INFINITY;
    // A history costs far more than an id, so it is read in rounds 0, 1, 2, 4, 8 and so on.
    const searches = missed.filter(
      ({ receipt, group: { rounds } }) =>
        receipt.id !== '' && receipt.id.length < longest && (rounds & (rounds - 1)) === 0,
    );
    const keys: string[] = [];
    for (const [i, history] of (await this.histories(searches)).entries()) {
      const whole = findWholeId(searches[i].receipt, history, this.allNames);
      if (whole === undefined) continue;
      keys.push(idKey(whole));
      searches[i].readings.push({ key: idKey(whole), respellings: [...RESPELLINGS] });
    }
    await this.ask(keys, MOST_WITH_ONE_ID + 1);
  }
}
