// Pages jobs out of the store as routes have room for them, and has the pool encode them. It owns the batches: the
// claimed rows for which no intent has been recorded yet.

import { type Clock, NEVER } from '../../clock.js';
import type { Brand } from '../../config/brands-schema.js';
import type { UserPrice } from '../../config/users-schema.js';
import { messageOf } from '../../errors.js';
import type { Fresh } from '../../store/applications/single-messages.js';
import type { Campaign } from '../../store/campaigns/campaigns.js';
import { pauseBecause } from '../../store/campaigns/history.js';
import { claimJobs, ROWS_PER_JOB, releaseJobs } from '../../store/campaigns/queue.js';
import { readLinkKey } from '../../store/campaigns/web-links.js';
import { readPage } from '../../store/messages/messages.js';
import type { Store } from '../../store/store.js';
import { type EncodeTask, encode } from '../encoding/encode.js';
import type { Pool } from '../encoding/pool.js';
import type { Log } from '../log.js';
import type { ActiveRoute } from '../routing/active-route.js';
import { brandsOwning } from '../routing/brands.js';
import { CLOSING_MS } from '../routing/sending-hours.js';
import { Batch, type Slice } from './batch.js';
import type { Lane, Lanes } from './lanes.js';
import { RouteChoice } from './route-choice.js';
import { rankOf, SINGLE_MESSAGES, Turns } from './turns.js';

/** Encoded batches that one route may hold for each user and rank. The user's further campaigns wait for a place. */
const MAX_BATCHES = 16;
/** A batch is about this much of its route's traffic, so that it is fresh and other nodes get their share. */
const BATCH_MS = 2000;
const MIN_BATCH_ROWS = 20;
const MAX_BATCH_AGE_MS = 60_000;
/** In PDUs: the least room that is worth filling when a commit is due anyway. */
const SMALLEST_TOP_UP = 5;
/** A lane whose encoding failed waits, twice as long each time. After this many in a row its campaign is paused. */
const ENCODING = { firstDelayMs: 100, longestDelayMs: 5000, failuresToPause: 15 };

interface CoordinatorDeps {
  store: Store;
  pool: Pool;
  clock: Clock;
  log: Log;
  brands?: readonly Brand[];
  /** By the name that the store has for the user. */
  users?: ReadonlyMap<string, UserPrice>;
}

export class Coordinator {
  choice: RouteChoice;
  private batches: Batch[] = [];
  /** When the sending hours or the validity first end for a message that has been handed to a link. */
  private recallAtMs = NEVER;
  /** Campaigns in flight that the last refresh found paused or cancelled. */
  private stopped: number[] = [];
  /** The store may have jobs claimed for this node that no batch has. */
  private mustRelease = false;
  private linkKey: string | undefined;
  private claims = 0;
  /** The number of each lane's last claim, so that lanes take turns. */
  private readonly lastClaims = new WeakMap<Lane, number>();
  /** How often in a row each lane's encoding has failed. */
  private readonly failures = new WeakMap<Lane, { count: number; untilMs: number; message: string }>();
  private readonly turns = new Turns();

  constructor(
    private readonly deps: CoordinatorDeps,
    private readonly lanes: Lanes,
    private readonly activeRoutes: ReadonlyMap<string, ActiveRoute>,
    private readonly onEncoded: () => void,
  ) {
    this.choice = new RouteChoice(deps, activeRoutes);
  }

  /** After a reload. Every batch was claimed and encoded for the old routes. */
  followRoutes(): void {
    this.choice = new RouteChoice(this.deps, this.activeRoutes);
    this.drop(() => true);
  }

  /** Reads the lanes and their campaigns again. Resolves to whether any of `inFlight` has newly stopped, or got other hours. */
  async refresh(inFlight: readonly number[], nowMs: number): Promise<boolean> {
    const { campaigns, haveNewHours } = await this.lanes.refresh(inFlight, nowMs);
    const listed = new Set(this.lanes.all);
    this.drop(({ lane }) => !listed.has(lane) || haveNewHours);
    const before = this.stopped;
    this.stopped = inFlight.filter((id) => campaigns.get(id)?.status !== 'running');
    // Only when newly stopped: a recall requeues the other campaigns' messages too, and so brings on another refresh.
    return haveNewHours || this.stopped.some((id) => !before.includes(id));
  }

  /** Takes back what still waits at the links when its hours close or its validity runs out. */
  recallOverdue(nowMs: number): void {
    if (nowMs < this.recallAtMs) return;
    this.recallAtMs = NEVER;
    this.recallAll();
  }

  /** What comes back is queued again, and so passes every check once more. */
  recallAll(): void {
    for (const { link } of this.activeRoutes.values()) link.recall();
  }

  /** Lets go of batches that can no longer be sent, and claims and encodes what the routes will soon need. */
  async stock(nodeId: number, nowMs: number): Promise<void> {
    const { lanes } = this;
    this.drop(
      ({ lane, active, expiresAtMs, claimedAtMs, isProbe }) =>
        !active.canSend ||
        (!isProbe && (active.health.isOut || this.choice.routeFor(lane) !== active)) ||
        lanes.opensAtMs(lane, nowMs) > nowMs ||
        nowMs >= expiresAtMs ||
        Math.abs(nowMs - claimedAtMs) >= MAX_BATCH_AGE_MS,
    );
    await this.release(nodeId);
    const lastClaim = (lane: Lane): number => this.lastClaims.get(lane) ?? 0;
    const due = lanes.all
      .filter((lane) => lane.dueAtMs <= nowMs && lanes.opensAtMs(lane, nowMs) <= nowMs)
      .sort((a, b) => rankOf(b.campaign) - rankOf(a.campaign) || lastClaim(a) - lastClaim(b));
    const ready: Lane[] = [];
    for (const lane of due) if (!this.failures.has(lane) || (await this.mayTryAgain(lane))) ready.push(lane);
    await this.probe(ready, nodeId, nowMs);
    for (const lane of ready) {
      // A probe may just have become the failing lane's one batch.
      if (this.failures.has(lane) && this.isEncoding(lane)) continue;
      const active = this.choice.routeFor(lane);
      while (active?.canSend && !active.health.isOut && lane.dueAtMs <= nowMs && this.wants(active, lane)) {
        await this.claim(lane, active, nodeId, nowMs);
        if (this.failures.has(lane)) break;
      }
    }
  }

  /**
   * The slices that each route has room for, the highest rank first. Each commit costs a flush, so lists wait until the
   * room is a third of the route's backlog, or `SMALLEST_TOP_UP` if that is less and the caller is `eager` to commit.
   * They also wait while memory `isCrowded` with runs that await receipts.
   */
  plan(eager: boolean, isCrowded: boolean): Slice[] {
    const slices: Slice[] = [];
    for (const active of this.activeRoutes.values()) {
      const { isOut } = active.health;
      const worthwhile = isOut ? 0 : Math.min(active.backlog / 3, eager ? SMALLEST_TOP_UP : Infinity);
      let planned = 0;
      for (let rank = SINGLE_MESSAGES; rank >= 0; rank--) {
        const urgent = rank === SINGLE_MESSAGES;
        const room = active.room(urgent) - planned;
        if (room <= 0 || (!urgent && (isCrowded || room < worthwhile))) continue;
        const own = this.batches.filter(
          (batch) =>
            batch.active === active && rankOf(batch.lane.campaign) === rank && (batch.isProbe || !isOut),
        );
        if (own.length === 0) continue;
        for (const slice of this.turns.shareOut(own, room)) {
          slices.push(slice);
          planned += slice.size;
        }
        // Room is kept for a batch that is still being encoded, or lower ranks would take it.
        if (!urgent && own.some((batch) => !batch.encoded && !this.failures.has(batch.lane))) break;
      }
    }
    return slices;
  }

  /**
   * For single messages that are being stored: as many as their route has room for beside `planned`. None, unless the
   * route is healthy, the lane is open and has no pace, and no other single message waits. The lanes must be up to date.
   */
  planFresh(campaign: Campaign, fresh: Fresh, planned: readonly Slice[], nowMs: number): Slice | undefined {
    const { lanes } = this;
    const lane = { id: fresh.laneId, campaign, spec: fresh.lane, dueAtMs: 0, oldestMs: 0, dueSinceMs: nowMs };
    const active = this.choice.routeFor(lane);
    if (
      !active ||
      active.health.hasFailures ||
      this.choice.routesOf(lane.spec).some(({ delivery }) => delivery.outages.size > 0) ||
      lanes.paces.of(lane).length > 0 ||
      lanes.opensAtMs(lane, nowMs) > nowMs
    )
      return undefined;
    const isSingle = (other: Lane): boolean => rankOf(other.campaign) === SINGLE_MESSAGES;
    const waits = (other: Lane): boolean =>
      isSingle(other) &&
      Math.max(other.dueAtMs, lanes.opensAtMs(other, nowMs)) <= nowMs &&
      this.choice.routeFor(other) === active;
    if (
      lanes.all.some(waits) ||
      this.batches.some((batch) => batch.active === active && isSingle(batch.lane))
    )
      return undefined;
    const room = planned.reduce(
      (left, { batch, size }) => left - (batch.active === active ? size : 0),
      active.room(true),
    );
    if (room <= 0) return undefined;
    const batch = new Batch(lane, active, [], nowMs, false, { ...fresh, rows: fresh.rows.slice(0, room) });
    batch.setEncoded(encode(this.choice.planner, this.taskOf(batch, fresh.page())));
    return batch.slice(room);
  }

  /** After the commit: `taken` are the slices of `planned` that it took. */
  advance(planned: readonly Slice[], taken: readonly Slice[]): void {
    // In reverse, so that whoever went first, and got what could not be divided, goes last next time.
    for (const { batch, from, to } of taken.toReversed()) {
      batch.advanceTo(to);
      if (batch.isProbe && batch.encoded?.pduCounts.some(Boolean))
        batch.active.noteProbes(batch.lane.campaign.id, batch.lane.spec.destination, to - from);
      this.turns.noteServed(batch.lane.campaign);
      const closesAtMs = (batch.lane.window?.closesAtMs ?? NEVER) - CLOSING_MS;
      this.recallAtMs = Math.min(this.recallAtMs, batch.expiresAtMs, closesAtMs);
    }
    this.drop((batch) => planned.some((slice) => slice.batch === batch && !taken.includes(slice)));
    // A batch that is used up has no job left to release.
    this.batches = this.batches.filter((batch) => batch.left > 0);
    this.drop((batch) => batch.mostParts < Infinity && taken.some((slice) => slice.batch === batch));
  }

  drop(isUnwanted: (batch: Batch) => boolean): void {
    const kept = this.batches.filter((batch) => !isUnwanted(batch));
    this.mustRelease ||= kept.length < this.batches.length;
    this.batches = kept;
  }

  /** Gives the jobs of dropped batches back to the queue. */
  async release(nodeId: number): Promise<void> {
    if (!this.mustRelease) return;
    const keep = this.batches.flatMap(({ jobs }) => jobs.map(({ id }) => id));
    this.mustRelease = false;
    await this.tentatively(() =>
      this.deps.store.write((sql) => releaseJobs(sql, nodeId, keep), { durable: false }),
    );
  }

  /** A write that reports an error may have happened, and its claims must not be left behind. */
  private async tentatively<T>(write: () => Promise<T>): Promise<T> {
    try {
      return await write();
    } catch (error) {
      this.mustRelease = true;
      throw error;
    }
  }

  /** Also notes in the batch the currency of the user's prices, which a reload may change before it is taken. */
  private taskOf(batch: Batch, page: Uint8Array): EncodeTask {
    const { lane, active, rows, expiresAtMs, claimedAtMs, isProbe } = batch;
    const { price, currency } = this.deps.users?.get(lane.campaign.owner ?? '') ?? {};
    if (price !== undefined) batch.userCurrency = currency;
    const { id, spec, kind } = lane.campaign;
    const { picked, pinned, sender = '' } = lane.spec;
    const brand = this.choice.brandOf(lane.spec);
    // A half-sent message, whose lane is pinned, keeps its sender even when the brand has given that up.
    const needsSender = brand && picked && !pinned && !brandsOwning(this.deps.brands, sender).includes(brand);
    return {
      route: active.route.name,
      campaignId: id,
      spec,
      lane: lane.spec,
      only: this.choice.allowedRoutes(lane.spec),
      setsApart: isProbe ? undefined : this.choice.countriesToMove(lane, active),
      repicks: needsSender ? brand : undefined,
      userPrice: price,
      linkKey: spec.links && this.linkKey,
      rows: new Int32Array(rows),
      page,
      expiresAtMs: expiresAtMs === NEVER ? null : expiresAtMs,
      closesAtMs: lane.window?.closesAtMs,
      nowMs: claimedAtMs,
      urgent: kind === 'api',
    };
  }

  /** Claims messages for each sick route that is due a probe, from a lane that would use the route if it could. */
  private async probe(due: readonly Lane[], nodeId: number, nowMs: number): Promise<void> {
    for (const active of this.activeRoutes.values()) {
      const { sickness, hasFailures } = active.health;
      if (!hasFailures && active.delivery.outages.size === 0) continue;
      if (this.batches.some((batch) => batch.isProbe && batch.active === active)) continue;
      const lanes = due.filter((lane) => {
        if (active.probesWanted(lane.campaign.id, lane.spec.destination) === 0) return false;
        const routes = this.choice.routesOf(lane.spec);
        return (
          routes.find((it) => it === active || it.takes(lane.campaign.id, lane.spec.destination)) === active
        );
      });
      // A probe of a route that is silent or not delivering is likely to be lost, so it is the least urgent message.
      const lane = lanes.at(!sickness || sickness.fault === 'silent' ? -1 : 0);
      if (lane) await this.claim(lane, active, nodeId, nowMs, true);
    }
  }

  /** Whether the route should have another batch of this lane. */
  private wants(active: ActiveRoute, wanted: Lane): boolean {
    if (this.paceRoom(wanted) <= 0) return false;
    const { campaign, spec } = wanted;
    const isPeer = (other: Campaign): boolean =>
      other.owner === campaign.owner && rankOf(other) === rankOf(campaign);
    const peers = this.batches.filter((batch) => batch.active === active && isPeer(batch.lane.campaign));
    if (peers.length >= MAX_BATCHES) return false;
    const own = peers.filter(
      ({ lane }) => lane.campaign.id === campaign.id && lane.spec.again === spec.again,
    );
    const rows = own.reduce((sum, batch) => sum + batch.left, 0);
    return own.length < MAX_BATCHES / 2 && rows < 2 * active.ceiling;
  }

  /** A batch of a lower rank may wait long for its route, and must not keep the pace for itself meanwhile. */
  private paceRoom(lane: Lane): number {
    const rank = rankOf(lane.campaign);
    return this.lanes.paces.room(
      lane,
      this.batches.filter((batch) => rankOf(batch.lane.campaign) >= rank),
    );
  }

  private async claim(
    lane: Lane,
    active: ActiveRoute,
    nodeId: number,
    nowMs: number,
    isProbe = false,
  ): Promise<void> {
    const { campaign, spec } = lane;
    const wanted = isProbe
      ? Math.max(1, active.probesWanted(campaign.id, spec.destination))
      : Math.max(MIN_BATCH_ROWS, active.ceiling, (active.rate * BATCH_MS) / 1000);
    const mostParts = Math.max(1, this.paceRoom(lane));
    const mostRows = Math.max(1, Math.floor(mostParts / Math.max(1, campaign.parts / campaign.total)));
    if (campaign.spec.links) this.linkKey ??= await this.deps.store.read(readLinkKey);
    const claimed = await this.tentatively(() =>
      this.deps.store.write(
        async (sql) => {
          const size = Math.min(ROWS_PER_JOB, Math.ceil(wanted), mostRows);
          const { jobs, isLast } = await claimJobs(sql, lane.id, nodeId, size, {
            areSmall: campaign.kind === 'api',
            areScattered: campaign.spec.rowTimes !== undefined || spec.sample,
          });
          if (jobs.length === 0) return undefined;
          const batch = new Batch(lane, active, jobs, nowMs, isProbe);
          batch.mostParts = mostParts;
          // Not waited for, so that it shares the commit's round trip. If it fails, so does the commit.
          const reading = readPage(
            sql,
            campaign.id,
            batch.rows,
            spec.again || spec.sample ? undefined : lane.id,
          );
          reading.catch(() => {});
          return { batch, isLast, reading };
        },
        { durable: false },
      ),
    );
    if (!claimed) return this.lanes.noteEmpty(lane);
    const { batch, isLast, reading } = claimed;
    const page = await this.tentatively(() => reading);
    if (isLast) this.lanes.noteEmpty(lane);
    this.lastClaims.set(lane, ++this.claims);
    this.batches.push(batch);
    this.deps.pool.encode(this.taskOf(batch, page)).then(
      (encoded) => {
        batch.setEncoded(encoded);
        this.failures.delete(lane);
        this.onEncoded();
      },
      (error) => this.onEncodingFailed(batch, messageOf(error)),
    );
  }

  private onEncodingFailed(batch: Batch, message: string): void {
    const { clock, log } = this.deps;
    const { lane } = batch;
    // A batch that was dropped, as all are when the engine stops, fails because the pool was closed under it.
    if (!this.batches.includes(batch)) return;
    this.drop((other) => other === batch);
    const count = (this.failures.get(lane)?.count ?? 0) + 1;
    const delayMs = Math.min(ENCODING.firstDelayMs * 2 ** (count - 1), ENCODING.longestDelayMs);
    this.failures.set(lane, { count, message, untilMs: clock.monotonic() + delayMs });
    log.error({ campaign: lane.campaign.name }, `An encoder failed; its rows are tried again: ${message}`);
  }

  /** A lane whose encoding has failed gets one batch at a time, after its delay. Too many failures pause its list. */
  private async mayTryAgain(lane: Lane): Promise<boolean> {
    const { store, clock } = this.deps;
    const { count = 0, untilMs = 0, message = '' } = this.failures.get(lane) ?? {};
    if (count >= ENCODING.failuresToPause && lane.campaign.kind === 'file') {
      const reason = `its messages could not be encoded, ${count} times in a row: ${message}`;
      await store.write((sql) => pauseBecause(sql, lane.campaign.id, reason));
      this.failures.delete(lane);
      return false;
    }
    return clock.monotonic() >= untilMs && !this.isEncoding(lane);
  }

  private isEncoding(lane: Lane): boolean {
    return this.batches.some((batch) => batch.lane === lane && !batch.encoded);
  }
}
