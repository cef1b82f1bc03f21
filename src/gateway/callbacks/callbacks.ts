// Posts the outbox's entries to applications. It owns the turns in progress, and who is down.
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import { CALLBACK_CHANNEL as channel, type HttpSettings, warningsOfKeys } from '../../config/http-schema.js';
import { messageOf } from '../../errors.js';
import {
  claimEntries,
  listTargets,
  postponeEntries,
  removeEntries,
  removeOverdue,
} from '../../store/applications/outbox.js';
import type { Sql } from '../../store/store.js';
import type { Closable, GatewayContext } from '../context.js';
import { AddressGuard, type Resolve, systemResolve } from '../http/address-guard.js';
import { logLimit } from '../log-limit.js';
import { AnswerSender } from './answer-sender.js';
import { type Ended, Flow, WIDTH } from './flow.js';
import { type Payload, writePayloads } from './payloads.js';
import { type Attempt, Poster } from './poster.js';

export interface CallbackOptions {
  resolve: Resolve;
  timeoutMs: number;
  /** Each further retry waits twice as long. */
  firstRetryMs: number;
  giveUpMs: number;
  /** How long a stop waits for answers. */
  closeGraceMs: number;
}

const DEFAULTS: CallbackOptions = {
  resolve: systemResolve,
  timeoutMs: 15_000,
  firstRetryMs: 1000,
  giveUpMs: 24 * 3_600_000,
  closeGraceMs: 2000,
};
/** Of the first retry's wait: to about an hour for one callback, and a minute for a receiver that is down. */
const MAX_DOUBLINGS = { entry: 12, receiver: 6 };
/** However old a callback is, as after a long stop of ours, it gets this many attempts. */
const MIN_ATTEMPTS = 5;
/** A receiver keeps its place for this long while others wait for one. */
const TURN_MS = 250;
/** Receivers that are posted to at once. Those that are down have places of their own. */
const PLACES = { all: 32, user: 16, down: 8 };
/** Receivers that are read from the store at a time, that wait for a place, and that are known to be down. */
const MAX_RECEIVERS = { page: 500, waiting: 1000, down: 10_000 };
const OVERDUE_AT_ONCE = 20_000;
/** Under load, outcomes gather for this long between two looks at the outbox. */
const GATHER_MS = 10;
const WARN_EVERY_MS = 10_000;
/** Retried like a refusal: another node may have a newer configuration. */
const NOT_CONFIGURED: Attempt = {
  taken: false,
  fault: 'refused',
  problem: 'this node is not configured for them',
};
const UNTOLD: Attempt = { taken: true };

type Context = Pick<GatewayContext, 'config' | 'store' | 'intake' | 'log' | 'stats'>;

/**
 * Posts the outbox's entries, at least once each. A receiver is one user's server; it is served in turns, and
 * a turn claims its entries only once it has a place, so that no claim runs out while it waits.
 */
class CallbackSender implements Closable {
  private readonly poster: Poster;
  private readonly answers: AnswerSender;
  private readonly places = { all: pLimit(PLACES.all), down: pLimit(PLACES.down) };
  private readonly userPlaces = new Map<string, LimitFunction>();
  private readonly serving = new Map<string, Promise<void>>();
  private readonly flows = new Map<string, Flow>();
  private readonly down = new Map<string, { failures: number; restsUntilMs: number }>();
  private readonly watching: Promise<void>;
  private wake = (): void => {};
  private closed = false;
  private readonly mayLog = logLimit(WARN_EVERY_MS);

  constructor(
    private readonly context: Context,
    private readonly settings: HttpSettings,
    private readonly options: CallbackOptions,
  ) {
    const guard = new AddressGuard(settings.allowCallbackHosts);
    this.poster = new Poster(guard, options.resolve, options.timeoutMs);
    this.answers = new AnswerSender(context, (text) => this.warn(text));
    this.watching = this.watch();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.wake();
    await this.watching;
    const deadline = setTimeout(() => this.poster.close(), this.options.closeGraceMs);
    await Promise.all(this.serving.values());
    clearTimeout(deadline);
    this.poster.close();
  }

  private async watch(): Promise<void> {
    const { store } = this.context;
    const unwatch = store.watch('outbox', () => this.wake());
    for (let after = ''; !this.closed; await sleep(GATHER_MS)) {
      const woken = new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      try {
        const due = (sql: Sql) => listTargets(sql, channel, after, MAX_RECEIVERS.page);
        const [targets, nowMs] = await store.read(async (sql) => [await due(sql), sql.nowMs] as const);
        for (const { target, dueAtMs } of targets) if (dueAtMs <= nowMs) this.begin(target);
        after = targets[MAX_RECEIVERS.page - 1]?.target ?? '';
      } catch (error) {
        this.warn(`Callbacks cannot be read: ${messageOf(error)}`);
      }
      // Nothing announces a retry that comes due, or a claim of a node that died.
      const timer = setTimeout(this.wake, this.options.firstRetryMs / (after ? 20 : 2));
      await woken;
      clearTimeout(timer);
    }
    unwatch();
  }

  private begin(target: string): void {
    this.flows.get(target)?.nudge();
    const down = this.down.get(target);
    if (this.serving.has(target) || (down && down.restsUntilMs > performance.now())) return;
    const [user] = target.split(':');
    const own = this.userPlaces.get(user) ?? pLimit(PLACES.user);
    this.userPlaces.set(user, own);
    if ((down ? this.places.down : own).pendingCount >= MAX_RECEIVERS.waiting) return;
    const serving = this.serve(user, target, own)
      .catch((error) => this.warn(`Callbacks cannot be settled: ${messageOf(error)}`))
      .finally(() => {
        this.serving.delete(target);
        this.flows.delete(target);
      });
    this.serving.set(target, serving);
  }

  private async serve(user: string, target: string, own: LimitFunction): Promise<void> {
    const { all, down } = this.places;
    const probe = () => this.turn(user, target, new Flow(1), ({ taken }) => taken > 0);
    if (this.down.has(target) && !(await down(probe))) return;
    const usualTurn = () => {
      const untilMs = performance.now() + TURN_MS;
      const isOver = () => own.pendingCount + all.pendingCount > 0 && performance.now() > untilMs;
      return this.turn(user, target, new Flow(WIDTH.first), isOver);
    };
    while (await own(() => all(usualTurn)));
  }

  /** Starts a callback whenever one has ended. Resolves to whether another turn should follow at once. */
  private async turn(
    user: string,
    target: string,
    flow: Flow,
    isOver: (flow: Flow) => boolean,
  ): Promise<boolean> {
    const { store, config } = this.context;
    this.flows.set(target, flow);
    let wasCut = false;
    for (;;) {
      wasCut ||= this.closed || isOver(flow);
      const ended = flow.takeEnded();
      const claim = { channel, target, limit: wasCut ? 0 : flow.room, leaseMs: 3 * this.options.timeoutMs };
      if (ended.length + claim.limit > 0) {
        // A power cut that undoes it only has a callback posted again.
        const [dropped, entries, payloads] = await store.write(
          async (sql) => {
            const given = await this.settle(sql, ended);
            const claimed = claim.limit > 0 ? await claimEntries(sql, claim) : [];
            const written =
              claimed.length > 0 ? await writePayloads(sql, user, claimed, this.settings, config) : [];
            return [given, claimed, written] as const;
          },
          { durable: false },
        );
        this.count(user, target, ended, dropped);
        for (const [i, entry] of entries.entries()) flow.start(entry, () => this.post(user, payloads[i]));
      }
      if (!flow.isBusy) break;
      await flow.nudged();
    }
    // One attempt a minute would never get through the backlog of a receiver that stays down.
    if (this.noteHealth(target, flow) >= MIN_ATTEMPTS) {
      const removeOld = (sql: Sql) =>
        removeOverdue(sql, { channel, target }, this.options.giveUpMs, OVERDUE_AT_ONCE);
      this.count(user, target, [], await store.write(removeOld, { durable: false }));
    }
    return wasCut && !this.closed && !flow.needsRest;
  }

  private async post(user: string, payload: Payload | 'untold' | undefined): Promise<Attempt> {
    if (typeof payload !== 'object') return payload ? UNTOLD : NOT_CONFIGURED;
    try {
      return await this.answers.follow(user, payload, await this.poster.post(payload));
    } catch (error) {
      return { taken: false, fault: 'refused', problem: messageOf(error) };
    }
  }

  private count(user: string, target: string, ended: readonly Ended[], dropped: number): void {
    const { callbacks } = this.context.stats;
    const receiver = `Callbacks of ${user} to ${target.slice(user.length + 1)}`;
    for (const { attempt } of ended) {
      if (attempt === UNTOLD) continue;
      callbacks[attempt.taken ? 'delivered' : 'failed']++;
      if (!attempt.taken && !this.closed) this.warn(`${receiver} fail: ${attempt.problem}`);
    }
    callbacks.dropped += dropped;
    if (dropped > 0) this.warn(`${receiver}: gave up on ${dropped}`);
  }

  /** Returns for how many turns the receiver has been down. */
  private noteHealth(target: string, flow: Flow): number {
    const failures = flow.taken > 0 ? 0 : (this.down.get(target)?.failures ?? 0);
    this.down.delete(target);
    if (!flow.needsRest) return 0;
    const restMs = Math.max(
      flow.restMs,
      this.options.firstRetryMs * 2 ** Math.min(failures, MAX_DOUBLINGS.receiver),
    );
    this.down.set(target, { failures: failures + 1, restsUntilMs: performance.now() + restMs });
    if (this.down.size > MAX_RECEIVERS.down) this.down.delete(this.down.keys().next().value as string);
    return failures + 1;
  }

  /** Removes or postpones each entry. Resolves to how many were given up. */
  private async settle(sql: Sql, outcomes: readonly Ended[]): Promise<number> {
    const { firstRetryMs, giveUpMs } = this.options;
    const ended: number[] = [];
    const postponing: Promise<void>[] = [];
    let dropped = 0;
    for (const { entry, attempt } of outcomes) {
      const { id, attempts: earlier, createdAtMs } = entry;
      const isStale = earlier + 1 >= MIN_ATTEMPTS && sql.nowMs - createdAtMs >= giveUpMs;
      if (!attempt.taken && attempt.fault !== 'gone' && !isStale) {
        const delayMs =
          firstRetryMs * 2 ** Math.min(earlier, MAX_DOUBLINGS.entry) * (0.75 + Math.random() / 4);
        postponing.push(postponeEntries(sql, [id], Math.ceil(Math.max(delayMs, attempt.retryAfterMs ?? 0))));
        continue;
      }
      ended.push(id);
      if (!attempt.taken) dropped++;
    }
    await Promise.all([...postponing, removeEntries(sql, ended)]);
    return dropped;
  }

  private warn(text: string): void {
    if (this.mayLog(text)) this.context.log.warn({}, text);
  }
}

/** A node without users leaves the outbox to the nodes that have them. */
export function startCallbacks(context: Context, options: Partial<CallbackOptions> = {}): Closable {
  const { http } = context.config;
  if (!http || Object.keys(http.users).length === 0) return { close: async () => {} };
  for (const warning of warningsOfKeys({ http })) context.log.warn({}, warning);
  return new CallbackSender(context, http, { ...DEFAULTS, ...options });
}
