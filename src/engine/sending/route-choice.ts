// Says which route is to send a lane, as the routes stand now. A reload makes a new one.

import type { Route } from '../../carriers/route.js';
import type { Brand } from '../../config/brands-schema.js';
import type { LaneSpec } from '../../store/campaigns/queue.js';
import type { ActiveRoute } from '../routing/active-route.js';
import { sharedRoutes } from '../routing/brands.js';
import { Planner } from '../routing/planner.js';
import type { Lane } from './lanes.js';

export class RouteChoice {
  readonly planner: Planner;

  constructor(
    private readonly deps: { brands?: readonly Brand[] },
    private readonly activeRoutes: ReadonlyMap<string, ActiveRoute>,
  ) {
    this.planner = new Planner([...activeRoutes.values()].map(({ route }) => route));
  }

  /** The route that is to send a lane now: the first of its routes that works, or else the one to wait for. */
  routeFor(lane: Lane): ActiveRoute | undefined {
    const routes = this.deliveringFor(lane);
    // A campaign that every route refuses goes on, until the breaker pauses it.
    const working =
      routes.find((it) => it.isUp && !it.health.refuses(lane.campaign.id)) ?? routes.find(({ isUp }) => isUp);
    if (working || !lane.spec.refused) return working ?? routes[0];
    // The spare that these messages moved to is down, so they go back to a route that refused them.
    return this.routesOf({ ...lane.spec, avoid: [] }).find(({ isUp }) => isUp) ?? routes[0];
  }

  /** A working route for a message of this lane that `refuser` has refused. */
  spareFor({ spec, campaign }: Lane, refuser: ActiveRoute): ActiveRoute | undefined {
    if (spec.pinned) return undefined;
    const ranked = this.ranked(spec).filter(({ name }) => !spec.avoid?.includes(name));
    return ranked
      .map(({ name }) => this.activeRoutes.get(name))
      .find(
        (active) => active?.route.name !== refuser.route.name && active?.takes(campaign.id, spec.destination),
      );
  }

  brandOf({ brand }: LaneSpec): Brand | undefined {
    return brand === undefined ? undefined : this.deps.brands?.find(({ name }) => name === brand);
  }

  allowedRoutes(spec: LaneSpec): string[] | undefined {
    const brand = this.brandOf(spec);
    return sharedRoutes(brand ? brand.routes : spec.only, spec.user);
  }

  private ranked(spec: LaneSpec): readonly Route[] {
    return this.planner.within(this.allowedRoutes(spec)).router.ranked(spec.prefix);
  }

  /** A lane's routes, the best first. */
  routesOf(spec: LaneSpec): ActiveRoute[] {
    const names = spec.pinned ? [spec.route] : this.ranked(spec).map(({ name }) => name);
    const fitting = (names.includes(spec.route) ? [spec.route, ...names] : names)
      .filter((name) => spec.pinned || !spec.avoid?.includes(name))
      .flatMap((name) => this.activeRoutes.get(name) ?? []);
    // With none, the routes have changed since the rows were queued, and any route can sort them anew.
    return fitting.length > 0 ? fitting : [...this.activeRoutes.values()];
  }

  /**
   * Those of a lane's routes that are not paused and deliver to its country, or all if there is none. A list waits for
   * such a route while it is down, but single messages then take any.
   */
  private deliveringFor({ spec, campaign }: Lane): ActiveRoute[] {
    const routes = this.routesOf(spec);
    const delivering = routes.filter((it) => !it.isPaused && it.delivery.reaches(spec.destination));
    return delivering.some(({ isUp }) => isUp || campaign.kind === 'file') ? delivering : routes;
  }

  /** The countries that the route does not deliver to, and for which the lane has another. */
  countriesToMove(lane: Lane, active: ActiveRoute): string[] | undefined {
    const { outages } = active.delivery;
    if (outages.size === 0 || lane.spec.destination !== undefined) return undefined;
    return [...outages.keys()].filter(
      (destination) => this.routeFor({ ...lane, spec: { ...lane.spec, destination } }) !== active,
    );
  }
}
