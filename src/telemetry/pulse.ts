import { systemClock } from '../clock.js';
import type { ActiveRoute } from '../engine/routing/active-route.js';
import type { RouteStats } from '../engine/routing/stats.js';
import type { Runtime } from '../engine/runtime.js';
import { LimitFinder } from './limit.js';

/** Windows are sampled more often while there is something to send. */
const BEAT_MS = { busy: 250, idle: 1000 };
const POINT_MS = 2000;
const MAX_POINTS = 300;
/** The worst delay is kept for one to two of these, so that every scraper sees it. */
const DELAY_KEPT_MS = 15_000;

/** Totals of all routes at one time. */
export interface Point {
  atMs: number;
  submitted: number;
  delivered: number;
  failed: number;
}

/** What takes watching over time to know. The metrics and the live page read the same one. */
export class Pulse {
  private static readonly running = new WeakMap<Runtime, Pulse>();
  /** The last ten minutes. */
  readonly history: Point[] = [];
  private delays = { sinceMs: 0, now: new Map<string, number>(), before: new Map<string, number>() };
  private finders = new Map<ActiveRoute, LimitFinder>();
  /** Also those of removed routes, so that the totals never fall. */
  private readonly counted = new Set<RouteStats>();
  private timer: NodeJS.Timeout | undefined;

  static of(runtime: Runtime): Pulse {
    const pulse = Pulse.running.get(runtime) ?? new Pulse(runtime);
    Pulse.running.set(runtime, pulse);
    return pulse;
  }

  private constructor(private readonly runtime: Runtime) {
    this.beat(systemClock.monotonic());
  }

  /** The routes as they are now, which a reload may have changed. */
  get routes(): ReadonlyMap<ActiveRoute, LimitFinder> {
    const known = this.finders;
    this.finders = new Map();
    for (const active of this.runtime.engine.activeRoutes.values()) {
      const { window } = active.route;
      const finder = known.get(active);
      this.finders.set(active, finder?.window === window ? finder : new LimitFinder(window));
      this.counted.add(active.stats);
    }
    return this.finders;
  }

  /** By thread, the longest that work has lately waited for it. */
  get delaysMs(): [string, number][] {
    const { now, before } = this.delays;
    return [...now].map(([thread, delayMs]) => [thread, Math.max(delayMs, before.get(thread) ?? 0)]);
  }

  stop(): void {
    clearTimeout(this.timer);
    Pulse.running.delete(this.runtime);
  }

  private beat(dueAtMs: number): void {
    const atMs = systemClock.monotonic();
    this.noteDelays(atMs, atMs - dueAtMs);
    const { engine } = this.runtime;
    const ages = this.queueAges();
    for (const [active, finder] of this.routes) {
      const { stats, state, share } = active;
      finder.add({
        atMs,
        state,
        queueAgeMs: ages.get(active) ?? 0,
        standby: share.binds === 0,
        storeAway: engine.storeProblem !== undefined || atMs >= share.untilMs,
        isOut: active.health.isOut,
        isPaused: active.isPaused,
        submitted: stats.partsSubmitted,
        answered: stats.responseTime.counts.reduce((a, b) => a + b),
        retries: stats.retries,
      });
    }
    this.notePoint();
    const delayMs = ages.size > 0 ? BEAT_MS.busy : BEAT_MS.idle;
    const nextMs = systemClock.monotonic() + delayMs;
    this.timer = setTimeout(() => this.beat(nextMs), delayMs).unref();
  }

  /** Leaves out what is paused, or waits for its hour or a retry. */
  private queueAges(): Map<ActiveRoute | undefined, number> {
    const { coordinator, lanes, nowMs } = this.runtime.engine;
    const ages = new Map<ActiveRoute | undefined, number>();
    for (const lane of lanes.all) {
      const ageMs = nowMs - Math.max(lane.dueSinceMs, lanes.opensAtMs(lane, nowMs));
      if (ageMs <= 0) continue;
      const active = coordinator.choice.routeFor(lane);
      ages.set(active, Math.max(ageMs, ages.get(active) ?? 0));
    }
    return ages;
  }

  private noteDelays(atMs: number, lateMs: number): void {
    if (atMs - this.delays.sinceMs >= DELAY_KEPT_MS) {
      this.delays = { sinceMs: atMs, now: new Map(), before: this.delays.now };
    }
    const { now } = this.delays;
    [lateMs, ...this.runtime.threads.eventLoopDelaysMs()].forEach((delayMs, i) => {
      const thread = i === 0 ? 'main' : `link-${i}`;
      now.set(thread, Math.max(delayMs, now.get(thread) ?? 0));
    });
  }

  private notePoint(): void {
    const { history } = this;
    const point = { atMs: systemClock.now(), submitted: 0, delivered: 0, failed: 0 };
    if (Math.abs(point.atMs - (history.at(-1)?.atMs ?? 0)) < POINT_MS) return;
    for (const stats of this.counted) {
      const { delivered, undelivered, expired, rejected } = stats.finished;
      point.submitted += stats.partsSubmitted;
      point.delivered += delivered;
      point.failed += undelivered + expired + rejected;
    }
    if (history.push(point) > MAX_POINTS) history.shift();
  }
}
