// Waits for a campaign to be sent and listened for, as `send` does, and says what keeps it. It holds no state.

import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../clock.js';
import { formatDuration } from '../duration.js';
import { RunError } from '../errors.js';
import {
  attendCampaign,
  type Campaign,
  type CampaignSummary,
  readCampaigns,
  summarise,
} from '../store/campaigns/campaigns.js';
import type { Store } from '../store/store.js';
import { readHold } from './campaigns/schedule.js';
import { TRIAL_SENT } from './campaigns/trials.js';
import type { Engine } from './engine.js';
import type { ActiveRoute } from './routing/active-route.js';
import type { Services } from './services.js';

const POLL_MS = 40;
const ATTEND_MS = 2000;
/** How often a campaign that sends nothing is asked when it will. */
const HOLD_MS = 5000;
/** A carrier sends what it held for us within this time of a bind, which may settle unknown messages. */
const UNKNOWN_LINGER_MS = 2000;
/** How long nothing may move: when no carrier has ever answered, and when one has. */
const GIVE_UP_MS = { unreached: 90_000, reached: 600_000 };

/** Whether a `send` in another process is waiting for the campaign. */
export function isAttended({ attendedAtMs }: Campaign, nowMs: number): boolean {
  return attendedAtMs > nowMs - 3 * ATTEND_MS;
}

export async function readSummary(store: Store, id: number): Promise<CampaignSummary> {
  const [summary] = await store.read(async (sql) => summarise(sql, await readCampaigns(sql, [id])));
  if (!summary) throw new RunError('The campaign has been pruned.');
  return summary;
}

export interface FollowOptions {
  /** How long to listen after the last receipt or response. */
  waitMs: number;
  giveUpMs?: number;
  signal?: AbortSignal;
  /** Asked at every turn for this process's engine. Undefined while another process does the sending. */
  engine(): Promise<Engine | undefined>;
  /** `holdsUntilMs` is set while nothing is due before that time. */
  onProgress?(summary: CampaignSummary, holdsUntilMs?: number): void;
}

interface Obstacle {
  text: string;
  /** Waiting cannot help. */
  final?: boolean;
  /** The first bind is still being tried, and its deadline will give a cause. */
  untried?: boolean;
}

function isMoving({ canSend, upElsewhere, isUp, isPaused, health }: ActiveRoute): boolean {
  return health.isOut || isPaused ? isUp : canSend || upElsewhere;
}

function problemOf({ canSend, isPaused, state, health }: ActiveRoute): string {
  if (isPaused) return 'it is paused, until `route resume`';
  return (canSend ? health.sickness?.reason : state.problem) ?? 'not bound';
}

/** Why none of the campaign's due messages can leave, if so. */
function obstacleOf(engine: Engine, campaignId: number): Obstacle | undefined {
  if (engine.storeProblem) return { text: engine.storeProblem.message };
  const { coordinator, lanes, nowMs } = engine;
  const due = lanes.all.filter(
    (lane) =>
      lane.campaign.id === campaignId && Math.max(lane.oldestMs, lanes.opensAtMs(lane, nowMs)) <= nowMs,
  );
  const activeRoutes = due.map((lane) => coordinator.choice.routeFor(lane));
  if (due.length === 0 || activeRoutes.some((active) => active && isMoving(active))) return undefined;
  const problems = activeRoutes.map((active) =>
    active ? `Route ${active.route.name}: ${problemOf(active)}` : 'No route is configured',
  );
  const others = [...engine.activeRoutes.values()].some(({ state, upHere }) => !state.gaveUp && !upHere);
  const final = !others && activeRoutes.every((active) => active?.state.gaveUp && !active.upHere);
  const untried = activeRoutes.some(
    (active) => active?.upHere && !active.isPaused && active.state.reconnects === 0 && !active.state.problem,
  );
  return { text: [...new Set(problems)].join('; '), final, untried };
}

/** Until when nothing of the campaign is due, if that is more than a moment away. */
async function holdsUntil(store: Store, campaignId: number): Promise<number | undefined> {
  const [campaign] = await store.read((sql) => readCampaigns(sql, [campaignId]));
  const untilMs =
    campaign?.status === 'running' ? (await readHold(store, campaign))?.until.getTime() : undefined;
  return untilMs !== undefined && untilMs > Date.now() + store.clockOffsetMs + 1000 ? untilMs : undefined;
}

/** How long to go on listening once nothing is left to send. */
function listenMs({ counts }: CampaignSummary, waitMs: number): number {
  if (counts.accepted > 0) return waitMs;
  return counts.unknown > 0 ? Math.min(waitMs, UNKNOWN_LINGER_MS) : 0;
}

/** Resolves when the campaign has been sent and listened for. Rejects with RunError if it cannot be. */
export async function followCampaign(
  { store, config }: Services,
  campaignId: number,
  options: FollowOptions,
): Promise<void> {
  const waitMs = config.routes.some(({ receipts }) => receipts) ? options.waitMs : 0;
  const now = systemClock.monotonic;
  let engine: Engine | undefined;
  let last = '';
  let changedAtMs = now();
  let movingAtMs = now();
  let attendedAtMs = Number.NEGATIVE_INFINITY;
  let summary = await readSummary(store, campaignId);
  let readAtMs = now();
  let hold: { untilMs?: number; readAtMs: number } = { readAtMs: Number.NEGATIVE_INFINITY };
  for (;;) {
    if (options.signal?.aborted) throw new RunError('Interrupted.');
    const { counts, pauseReason } = summary;
    if (JSON.stringify(counts) !== last) changedAtMs = now();
    last = JSON.stringify(counts);
    options.onProgress?.(summary, hold.untilMs);
    const quietMs = now() - Math.max(changedAtMs, engine?.lastHeardMs ?? 0);
    const isTrialSent = pauseReason === TRIAL_SENT;
    if ((isTrialSent || counts.queued + counts.sending === 0) && quietMs >= listenMs(summary, waitMs)) return;
    if (pauseReason && !isTrialSent && counts.sending === 0)
      throw new RunError(`The campaign was paused: ${pauseReason}.`);

    const obstacle = engine && obstacleOf(engine, campaignId);
    if (!obstacle) movingAtMs = now();
    else {
      const reached = [...(engine?.activeRoutes.values() ?? [])].some(({ reached }) => reached);
      const limitMs =
        options.giveUpMs ?? (reached && !engine?.storeProblem ? GIVE_UP_MS.reached : GIVE_UP_MS.unreached);
      const sentence = obstacle.text.replace(/\.?$/, '.');
      if (obstacle.final) throw new RunError(sentence);
      if (!obstacle.untried && now() - movingAtMs >= limitMs)
        throw new RunError(`Gave up after ${formatDuration(limitMs)}. ${sentence}`);
    }

    try {
      engine = await options.engine();
      if (!engine && now() - attendedAtMs >= ATTEND_MS) {
        await store.write((sql) => attendCampaign(sql, campaignId).then(() => sql.announce('work')), {
          durable: false,
        });
        attendedAtMs = now();
      }
      await sleep(quietMs > 1000 || !engine ? 5 * POLL_MS : POLL_MS);
      summary = await readSummary(store, campaignId);
      readAtMs = now();
      if (summary.counts.queued === 0 || summary.counts.sending > 0) hold.untilMs = undefined;
      else if (readAtMs - hold.readAtMs >= HOLD_MS)
        hold = { untilMs: await holdsUntil(store, campaignId), readAtMs };
    } catch (error) {
      // This process's engine waits out a store that is away, and so do a cluster's nodes. So `send` waits too.
      const patient = store.shared && now() - readAtMs < (options.giveUpMs ?? GIVE_UP_MS.unreached);
      if (!engine && !(patient && error instanceof RunError)) throw error;
      await sleep(5 * POLL_MS);
    }
    if (engine?.failure) throw engine.failure;
  }
}
