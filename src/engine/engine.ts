// Wires the engine together, and says what happens at its start, in each step and at its stop. A step takes in the links'
// reports, keeps the routes stocked and commits. After an opt-out or a stopped campaign it recalls what the links have
// not yet written for them. It owns the reports that no step has taken in.

import type { Route } from '../carriers/route.js';
import { type Clock, NEVER } from '../clock.js';
import type { Brand } from '../config/brands-schema.js';
import type { HoursByPlace } from '../config/hours-schema.js';
import type { UserRules } from '../config/user-rules.js';
import { RunError } from '../errors.js';
import type { LinkReport, OpenLink } from '../links/link.js';
import { CACHE_LIMITS, type CacheLimits, type HeldRun, RunCache } from '../runs/run-cache.js';
import type { Campaign } from '../store/campaigns/campaigns.js';
import { listQueuedCampaigns } from '../store/campaigns/history.js';
import { MAX_SLIP_MS, readLastChange } from '../store/clock-step.js';
import { recordNodeRoutes } from '../store/nodes.js';
import { hastenReceipts } from '../store/receipts/unmatched.js';
import type { Registration, Sql, Store } from '../store/store.js';
import type { IntakeWriter, SharedCommit } from './campaigns/intake.js';
import { Trials } from './campaigns/trials.js';
import { DeliveryWatch } from './delivery-watch.js';
import type { Pool } from './encoding/pool.js';
import { Housekeeping } from './housekeeping.js';
import type { Log } from './log.js';
import { Account } from './matching/account.js';
import { Arrivals } from './reconciliation/arrivals.js';
import { Breaker } from './reconciliation/breaker.js';
import { OpenRuns, type Reported } from './reconciliation/open-runs.js';
import { GROUPS_TO_HASTEN } from './reconciliation/receipts.js';
import { Inbox, type ReplyRules } from './replies/inbox.js';
import { OptOutList } from './replies/opt-out-list.js';
import { RouteWatch } from './route-watch.js';
import { ActiveRoute } from './routing/active-route.js';
import { Membership } from './routing/membership.js';
import { RouteTable } from './routing/route-table.js';
import { Admission } from './sending/admission.js';
import type { Slice } from './sending/batch.js';
import { Committer } from './sending/committer.js';
import { ConfiguredHours } from './sending/configured-hours.js';
import { Coordinator } from './sending/coordinator.js';
import { Lanes } from './sending/lanes.js';
import { Paces } from './sending/paces.js';
import { StepLoop } from './step-loop.js';

const TICK_MS = 500;

/** What a reload replaces. */
export interface EngineSettings {
  routes: readonly Route[];
  brands?: readonly Brand[];
  users?: ReadonlyMap<string, UserRules>;
  hours?: HoursByPlace;
  pool: Pool;
  replies: ReplyRules;
}

/** The engine's modules share this one object, and so all see a reload. */
export interface EngineDeps extends EngineSettings {
  store: Store;
  registration: Registration;
  openLink: OpenLink;
  clock: Clock;
  log: Log;
  /** Which campaigns to send. Left out: all. */
  serves?(campaign: Campaign): boolean;
  /** Small ones make a test reach what only large campaigns do. */
  cacheLimits?: CacheLimits;
}

export class Engine implements IntakeWriter {
  /** The configured routes, by name. A reload changes what it holds. */
  readonly activeRoutes: ReadonlyMap<string, ActiveRoute>;
  readonly lanes: Lanes;
  readonly coordinator: Coordinator;
  readonly committer: Committer;
  /** When a response or a receipt last came, on the monotonic clock. */
  lastHeardMs: number;
  private readonly loop: StepLoop;
  private readonly breaker = new Breaker();
  private readonly openRuns = new OpenRuns(this.breaker);
  private readonly routeTable: RouteTable;
  private readonly inbox: Inbox;
  private readonly cache: RunCache;
  private readonly optOuts: OptOutList;
  private readonly housekeeping: Housekeeping;
  private readonly membership: Membership;
  private readonly routeWatch: RouteWatch;
  private readonly deliveryWatch: DeliveryWatch;
  private readonly admission: Admission;
  private readonly trials: Trials;
  private readonly hours: ConfiguredHours;
  private readonly unwatch: (() => void)[];
  private reports: Reported[] = [];
  /** The store has changed since the lanes, the campaigns and the opt-outs were read. */
  private stale = true;
  private latestStampMs = 0;
  private hasNewHours = false;
  private knownOptOuts = 0;
  private tickAtMs = 0;
  /** When a retired route last finished draining, on the monotonic clock. */
  private drainedAtMs = Number.NEGATIVE_INFINITY;
  private draining = false;

  private constructor(private readonly deps: EngineDeps) {
    const { store, routes, clock, log } = deps;
    this.loop = new StepLoop(async () => Math.min(TICK_MS, await this.step()), clock, log);
    const wake = (): void => this.loop.wake();
    this.lastHeardMs = clock.monotonic();
    this.routeTable = new RouteTable(routes, Account.of(routes), clock, {
      open: (route, account) => this.openRoute(route, account),
      onDrained: () => this.onDrained(),
      onBindable: (bindable) => this.membership.setRoutes(bindable),
    });
    const { configured: activeRoutes, all } = this.routeTable;
    this.activeRoutes = activeRoutes;
    this.inbox = new Inbox(routes, deps.replies);
    this.cache = new RunCache(deps.cacheLimits ?? CACHE_LIMITS);
    this.optOuts = OptOutList.of(store);
    const { openRuns, breaker, inbox, cache, optOuts } = this;
    this.housekeeping = new Housekeeping(store, clock, activeRoutes, inbox);
    this.routeWatch = new RouteWatch(deps, activeRoutes, cache);
    const paces = new Paces(deps);
    this.trials = new Trials(deps);
    this.hours = new ConfiguredHours(store);
    this.lanes = new Lanes(deps, paces, this.hours);
    this.coordinator = new Coordinator(deps, this.lanes, activeRoutes, wake);
    this.admission = new Admission(this.coordinator, optOuts);
    const arrivals = new Arrivals(activeRoutes);
    this.deliveryWatch = new DeliveryWatch(deps, activeRoutes, arrivals, this.lanes, this.coordinator);
    const state = {
      openRuns,
      arrivals,
      breaker,
      activeRoutes: all,
      inbox,
      paces,
      cache,
      optOuts,
      settings: deps,
    };
    this.committer = new Committer(store, state, this.coordinator, clock, log);
    this.membership = new Membership(store, deps.registration, [...activeRoutes.values()], clock, log, wake);
    this.unwatch = [store.watch('work', () => this.refreshSoon())];
    if (store.shared) this.unwatch.push(store.watch('receipts', () => this.tryKeptReceiptsSoon()));
  }

  /** The engine owns `deps.registration` from here on. */
  static async start(deps: EngineDeps): Promise<Engine> {
    const engine = new Engine(deps);
    try {
      // No step may run before the last engine's runs are recovered.
      await engine.loop.startAfter(engine.open());
    } catch (error) {
      await engine.stop().catch(() => {});
      throw error;
    }
    return engine;
  }

  get storeProblem(): StepLoop['storeProblem'] {
    return this.loop.storeProblem;
  }

  /** What made the engine stop by itself, which only a bug does. */
  get failure(): unknown {
    return this.loop.failure;
  }

  get nowMs(): number {
    return Math.floor(this.deps.clock.now() + this.deps.store.clockOffsetMs);
  }

  /** Goes on by other routes and rules. If it rejects, as when the store is away, nothing has changed. */
  async reload({ routes, brands, users, hours, pool, replies }: EngineSettings): Promise<void> {
    const accounts = Account.of(routes);
    await this.deps.store.write(async (sql) => {
      await Account.open(sql, [...new Set(accounts.values())]);
      await recordNodeRoutes(sql, this.membership.nodeId, routes);
    });
    // The rest happens between two steps.
    while (this.loop.stepping && this.isRunning) await this.loop.stepping;
    if (!this.isRunning) throw new RunError('The engine has stopped.');
    Object.assign(this.deps, { routes, brands, users, hours, pool, replies });
    this.takeHours();
    this.inbox.reload(routes, replies);
    this.routeTable.replace(routes, accounts);
    this.coordinator.followRoutes();
    this.refreshSoon();
  }

  /**
   * Stores single messages, if it can in a transaction of the engine's that also records their intent. On a shared store
   * they have their own: the engine's would keep other nodes waiting for this user's rows through all of its round trips.
   */
  async writeSingles<T>(work: (sql: Sql, shared?: SharedCommit) => Promise<T>): Promise<T> {
    const { loop, committer, admission, membership } = this;
    const { store } = this.deps;
    while (!store.shared && loop.stepping && this.isRunning) await loop.stepping;
    if (store.shared || !this.isRunning || this.stale || loop.storeProblem || membership.fenced)
      return store.write(work);
    return loop.interpose(async () => {
      let admitted: { value: T; slices: Slice[] } | undefined;
      try {
        await committer.resolveDoubt();
        this.absorb();
        await committer.commit(membership.nodeId, [], [], this.nowMs, async (sql, tally) => {
          admitted = await admission.admit(sql, tally, work);
          return admitted.slices;
        });
      } catch (error) {
        admission.forget();
        throw error;
      }
      return admitted ? admitted.value : store.write(work);
    });
  }

  /** Drains the windows, commits and unbinds. Rejects if the store did not take the last results. */
  async stop(): Promise<void> {
    this.draining = true;
    const links = this.routeTable.close();
    // A link waits for its receipts to be stored, which a store that has failed may never do.
    if (!(await Promise.race([links, this.loop.untilHopeless()]))) {
      const lapsed = { binds: 0, untilMs: 0 };
      for (const active of this.routeTable.all.values()) active.setShare(lapsed);
    }
    this.loop.stop();
    for (const unwatch of this.unwatch) unwatch();
    try {
      await this.loop.stepping;
      await this.flush();
    } finally {
      await this.membership.leave().catch(() => {});
    }
  }

  private get isRunning(): boolean {
    return !this.draining && !this.loop.stopped;
  }

  private async open(): Promise<void> {
    const accounts = new Set([...this.activeRoutes.values()].map(({ account }) => account));
    await this.deps.store.write((sql) => Account.open(sql, [...accounts]));
    this.stamp(await this.deps.store.read(readLastChange));
    await this.housekeeping.followClock(this.nowMs);
    await this.housekeeping.recover();
    this.takeHours();
    await this.membership.start();
  }

  private takeHours(): void {
    this.hours.set(this.deps.hours, this.nowMs);
    this.hasNewHours = this.deps.hours !== undefined;
  }

  private refreshSoon(): void {
    this.stale = true;
    this.loop.wake();
  }

  private tryKeptReceiptsSoon(): void {
    this.committer.tryKeptReceiptsBy(0);
    this.loop.wake();
  }

  private openRoute(route: Route, account: Account): ActiveRoute {
    const link = this.deps.openLink(route, (report) => this.onReport(active, report));
    const active: ActiveRoute = new ActiveRoute(route, account, link, this.deps.clock);
    return active;
  }

  /**
   * The route that succeeds a retired one may have another `Account` object, by which it would not find the ids in
   * memory. So the next steps let go of every run from before now, which puts their ids in the store's index.
   */
  private onDrained(): void {
    this.drainedAtMs = this.deps.clock.monotonic();
    this.tryKeptReceiptsSoon();
  }

  /** Leaves nothing in memory, and gives the receipts that are still unmatched a last look. */
  private async flush(): Promise<void> {
    const { committer, cache, membership } = this;
    const commit = async (releasing: readonly HeldRun[] = []): Promise<void> => {
      if (await committer.commit(membership.nodeId, [], releasing, this.nowMs)) return;
      await this.rejoin();
      await committer.commit(membership.nodeId, [], [], this.nowMs);
    };
    await committer.resolveDoubt();
    this.coordinator.drop(() => true);
    // A closed link hands back, in its next turn, the runs that a last commit gave it.
    await new Promise<void>((resolve) => this.deps.clock.after(0, resolve));
    this.absorb();
    await commit();
    await this.deps.store.write((sql) => hastenReceipts(sql, GROUPS_TO_HASTEN / 10), { durable: false });
    committer.tryKeptReceiptsBy(0);
    await commit();
    await this.routeWatch.look(membership.nodeId, this.nowMs, true);
    for (let runs = cache.toRelease(NEVER); runs.length > 0; runs = cache.toRelease(NEVER))
      await commit(runs);
    await this.coordinator.release(membership.nodeId);
  }

  private onReport(active: ActiveRoute, report: LinkReport): void {
    const { state, route } = active;
    const { log, clock } = this.deps;
    const { problem, senders } = report.state;
    if (problem && problem !== state.problem && this.isRunning) log.warn({ route: route.name }, problem);
    if (senders > 0 && state.senders === 0) log.info({ route: route.name }, 'Bound');
    active.update(report.state);
    if (report.answers.length + report.receipts.length > 0) this.lastHeardMs = clock.monotonic();
    const atMs = this.nowMs;
    const receivedAtMs = this.stamp(atMs);
    this.reports.push({ active, report, atMs, receivedAtMs, monotonicMs: clock.monotonic() });
    this.loop.wake();
  }

  /** The time for receipts. It stands still after a small step back, or a receipt would seem older than its message. */
  private stamp(nowMs: number): number {
    if (nowMs > this.latestStampMs || this.latestStampMs - nowMs > MAX_SLIP_MS) this.latestStampMs = nowMs;
    return this.latestStampMs;
  }

  private absorb(): void {
    const { reports } = this;
    this.reports = [];
    for (const reported of reports) this.openRuns.absorb(reported, this.deps.store.clockOffsetMs);
  }

  /** Resolves to how long until the next step if nothing happens meanwhile. */
  private async step(): Promise<number> {
    const { committer, coordinator, lanes, membership } = this;
    const { clock } = this.deps;
    this.stamp(this.nowMs);
    coordinator.recallOverdue(this.nowMs);
    await committer.resolveDoubt();
    if (membership.fenced) await this.rejoin();
    const ticked = clock.monotonic() >= this.tickAtMs;
    if (ticked) await this.tick();
    await lanes.wake(this.nowMs);
    if (await this.deliveryWatch.look(this.nowMs, ticked)) this.stale = true;
    if (this.stale) await this.refresh();
    await this.housekeeping.sweep(lanes, this.nowMs);

    const sending = this.isRunning;
    // Before stocking too, since an answer may open a paced lane.
    this.absorb();
    if (sending) await coordinator.stock(membership.nodeId, this.nowMs);
    this.absorb();
    const releasing = this.cache.toRelease(
      Math.max(clock.monotonic(), this.drainedAtMs + this.cache.limits.ageMs),
    );
    const due = committer.dueInMs(this.nowMs) <= 0 || releasing.length > 0;
    const slices =
      sending && this.breaker.tripped.size === 0 ? coordinator.plan(due || ticked, this.cache.isCrowded) : [];
    if (due || slices.length > 0) {
      if (!(await committer.commit(membership.nodeId, slices, releasing, this.nowMs)))
        membership.fenced = true;
      // Taking rows may have made room for the next batch.
      if (slices.length + releasing.length > 0 || membership.fenced) return 0;
    }
    return Math.min(committer.dueInMs(this.nowMs), lanes.nextDueMs(this.nowMs) - this.nowMs);
  }

  private async tick(): Promise<void> {
    const { committer, housekeeping, lanes } = this;
    const { shared } = this.deps.store;
    this.stale ||= shared || lanes.all.length > 0;
    if (await housekeeping.followClock(this.nowMs)) {
      this.deps.log.warn({}, 'The clock was set back; start times and sending hours follow the new time');
      lanes.forgetWindows();
      committer.tryKeptReceiptsBy(0);
    }
    if (shared) {
      await housekeeping.recover();
      // Other nodes keep receipts too, and may die before they try them again.
      committer.tryKeptReceiptsBy(this.nowMs + 4 * TICK_MS);
    }
    await this.routeWatch.look(this.membership.nodeId, this.nowMs);
    this.tickAtMs = this.deps.clock.monotonic() + TICK_MS;
  }

  private async refresh(): Promise<void> {
    this.stale = false;
    try {
      const readingOptOuts = this.optOuts.refresh();
      // If it fails, the `await` below throws, by when the lanes are no longer changing.
      readingOptOuts.catch(() => {});
      // Campaigns whose lanes are all asleep get new hours too.
      const queued = this.hasNewHours ? await this.deps.store.read(listQueuedCampaigns) : [];
      const ids = new Set([...this.openRuns.campaignsInFlight(), ...queued.map(({ id }) => id)]);
      const stopped = await this.coordinator.refresh([...ids], this.nowMs);
      this.hasNewHours = false;
      this.deliveryWatch.follow();
      if (stopped) this.coordinator.recallAll();
      await readingOptOuts;
      await this.trials.look(
        this.lanes.all.map(({ campaign }) => campaign),
        this.deps.clock.monotonic(),
      );
      const optedOut = this.optOuts.additions > this.knownOptOuts;
      this.knownOptOuts = this.optOuts.additions;
      if (optedOut) this.openRuns.recallFor(this.deps.brands, this.optOuts);
    } catch (error) {
      this.stale = true;
      throw error;
    }
  }

  private async rejoin(): Promise<void> {
    this.deps.log.warn({}, 'The other nodes gave this one up for dead; it joins again as a new node');
    this.coordinator.recallAll();
    this.coordinator.drop(() => true);
    this.cache.clear();
    await this.membership.rejoin();
    // A tick recovers the node's former runs, which must come before their answers are applied. If it fails, it stays due.
    this.tickAtMs = 0;
    await this.tick();
  }
}
