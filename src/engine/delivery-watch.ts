// Acts on what arrives: it stores the routes' outages, pauses a list that fails on every route, and has the routes
// follow the stops that the store holds. It holds no state.

import type { Clock } from '../clock.js';
import { summarise } from '../store/campaigns/campaigns.js';
import { amendSpec, pauseBecause, readForUpdate } from '../store/campaigns/history.js';
import { ALL_COUNTRIES, beginStop, endStop, type RouteStop, readStops } from '../store/route-stops.js';
import type { Store } from '../store/store.js';
import { resultsOf } from './campaigns/bounds.js';
import type { Log } from './log.js';
import { type Arrivals, FirstMessages } from './reconciliation/arrivals.js';
import type { ActiveRoute } from './routing/active-route.js';
import type { Coordinator } from './sending/coordinator.js';
import type { Lanes } from './sending/lanes.js';

export class DeliveryWatch {
  constructor(
    private readonly deps: { store: Store; clock: Clock; log: Log },
    private readonly activeRoutes: ReadonlyMap<string, ActiveRoute>,
    private readonly arrivals: Arrivals,
    private readonly lanes: Lanes,
    private readonly coordinator: Coordinator,
  ) {}

  /** Resolves to whether it has changed the store. Receipts that never come are noticed only when it looks `thoroughly`. */
  async look(nowMs: number, thoroughly: boolean): Promise<boolean> {
    if (!this.arrivals.takeNews() && !thoroughly) return false;
    let hasChanged = false;
    for (const { delivery, state } of this.activeRoutes.values()) {
      const { begun, over } = delivery.judge(nowMs, state.bound > 0, thoroughly);
      if (begun.length + over.length === 0) continue;
      await this.deps.store.write(async (sql) => {
        for (const stop of over) await endStop(sql, stop);
        for (const stop of begun) await beginStop(sql, stop);
      });
      for (const { country } of begun) delivery.forget(country);
      hasChanged = true;
    }
    // A list is judged only once the routes have followed, as it may now have a spare to try.
    if (hasChanged) return true;
    for (const id of new Set(this.lanes.all.map(({ campaign }) => campaign.id))) {
      const first = this.arrivals.campaigns.get(id);
      if (!(first instanceof FirstMessages) || !first.hasFailed || this.hasSpareToTry(id, first)) continue;
      await this.pause(id, first);
      hasChanged = true;
    }
    return hasChanged;
  }

  /** Has each route take over the store's pauses and outages, which were read with the lanes. */
  follow(): void {
    const { log, clock } = this.deps;
    const { campaigns } = this.arrivals;
    for (const { campaign } of this.lanes.all)
      if (campaign.spec.failedAtFirst && campaigns.get(campaign.id) !== 'cleared')
        campaigns.set(campaign.id, 'blamed');
    for (const active of this.activeRoutes.values()) {
      const route = active.route.name;
      const stops = this.lanes.stops.filter((stop) => stop.route === route);
      if (stops.length === 0 && !active.isPaused && active.delivery.outages.size === 0) continue;
      const pause = stops.find(({ fault }) => fault === 'paused');
      const outages = stops.filter((stop) => stop !== pause);
      const { begun, over } = active.delivery.follow(outages, clock.monotonic());
      if (pause && !active.isPaused) begun.push(pause);
      if (!pause && active.isPaused) log.info({ route }, 'Resumed');
      active.isPaused = pause !== undefined;
      for (const { country } of over)
        log.info({ route, country }, `Back in use for ${country || 'all countries'}`);
      for (const { fault, country, words } of begun) log.warn({ route, fault, country }, words);
      if (begun.length > 0) active.link.recall();
      // Batches were encoded for the stops that held before.
      if (begun.length + over.length > 0) this.coordinator.drop(() => true);
    }
  }

  private hasSpareToTry(campaignId: number, first: FirstMessages): boolean {
    const tried = [...first.routes.keys()].flatMap((name) => this.activeRoutes.get(name) ?? []);
    const moved = [...first.countries].filter((country) => tried.some((it) => !it.delivery.reaches(country)));
    return this.lanes.all.some(
      (lane) =>
        lane.campaign.id === campaignId &&
        moved.some((destination) => {
          const next = this.coordinator.choice.routeFor({ ...lane, spec: { ...lane.spec, destination } });
          return next?.delivery.reaches(destination) && !first.hasFailedOn(next.route.name);
        }),
    );
  }

  private async pause(id: number, first: FirstMessages): Promise<void> {
    // The campaign is at fault, so the outages that its failures caused are ended.
    const isItsDoing = ({ route, fault, country }: RouteStop): boolean =>
      fault === 'not-delivering' &&
      first.hasFailedOn(route) &&
      (country === ALL_COUNTRIES || first.countries.has(country));
    const paused = await this.deps.store.write(async (sql) => {
      const campaign = await readForUpdate(sql, id);
      // Single messages come from many callers, and are never paused.
      if (campaign?.kind !== 'file' || campaign.status !== 'running' || campaign.spec.failedAtFirst) return;
      const [summary] = await summarise(sql, [campaign]);
      const { delivered, failed } = resultsOf(summary);
      if (delivered > 0 || summary.counts.queued === 0) return;
      const commonest = summary.reasons.find(({ state }) => /undelivered|rejected|expired/.test(state));
      const reason = `its first ${failed} messages failed and none arrived, by route ${[...first.routes.keys()].join(' and route ')}: ${commonest?.reason}`;
      await amendSpec(sql, id, { failedAtFirst: 'paused' });
      await pauseBecause(sql, id, reason);
      for (const stop of (await readStops(sql)).filter(isItsDoing)) await endStop(sql, stop);
      return { name: campaign.name, reason };
    });
    this.arrivals.campaigns.set(id, paused ? 'blamed' : 'cleared');
    if (!paused) return;
    for (const route of first.routes.keys())
      for (const country of first.countries) this.activeRoutes.get(route)?.delivery.forget(country);
    this.deps.log.warn({ campaign: paused.name }, `Paused: ${paused.reason}. \`resume\` sends the rest.`);
  }
}
