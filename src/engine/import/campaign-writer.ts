// Writes a list's judged rows into a campaign that is still hidden. It owns the blocks and the jobs that are being filled.

import { RunError } from '../../errors.js';
import { PhoneTable } from '../../recipients/phones/phone-table.js';
import { ended } from '../../runs/outcome.js';
import { NOWHERE, RunWriter } from '../../runs/run-writer.js';
import { addRun } from '../../runs/stored-runs.js';
import { attendCampaign } from '../../store/campaigns/campaigns.js';
import { Tally } from '../../store/campaigns/counts.js';
import { addJobs, ensureLane, laneKey, type NewJob, ROWS_PER_JOB } from '../../store/campaigns/queue.js';
import { BLOCK_IDS, blockStart, messageId } from '../../store/message-id.js';
import { BlockWriter } from '../../store/messages/block-writer.js';
import { NO_LANE, UNREAD_MESSAGES } from '../../store/messages/messages.js';
import { PhoneIndexWriter } from '../../store/messages/phone-index.js';
import type { Sql, Value } from '../../store/store.js';
import type { CampaignRequest } from './campaign-request.js';
import type { JudgedRows, ListScan } from './list-scan.js';

/** A block is read whole for any of its messages, and a job as one page. So wide rows make shorter ones. */
const MAX_BLOCK_OCTETS = 200_000;
const MAX_JOB_OCTETS = 2_000_000;

interface OpenLane {
  id: number;
  block: BlockWriter;
  job: { rows: number[]; octets: number };
}

export class CampaignWriter {
  private readonly lanes = new Map<string, OpenLane>();
  /** The lanes whose blocks have rows, and the first row that belongs in later blocks. */
  private readonly filling = new Set<OpenLane>();
  private readonly leftOut: OpenLane;
  private blockEnd = 0;
  private readonly fullJobs: NewJob[] = [];
  private readonly longMessages = new PhoneTable(false);
  private readonly phoneIndex: PhoneIndexWriter;

  constructor(
    private readonly campaignId: number,
    private readonly request: CampaignRequest,
  ) {
    this.leftOut = this.openLane(NO_LANE);
    this.phoneIndex = new PhoneIndexWriter(campaignId);
  }

  async write(sql: Sql, judged: JudgedRows): Promise<void> {
    if (!(await attendCampaign(sql, this.campaignId))) {
      throw new RunError('The import stood still for so long that it was cleared away. Run it again.');
    }
    const lanes: OpenLane[] = [];
    for (const { key } of judged.prepared.lanes) lanes.push(await this.laneFor(sql, key));
    await sql.insert(UNREAD_MESSAGES, this.addRows(sql, judged, lanes));
    if (!this.request.spec.trial) await addJobs(sql, this.fullJobs.splice(0));
    if (this.phoneIndex.full) await this.phoneIndex.flush(sql);
  }

  /** Returns the rows that have no valid number, for `UNREAD_MESSAGES`. */
  private addRows(
    sql: Sql,
    { rows, cells, prepared, excluded, slots }: JudgedRows,
    lanes: readonly OpenLane[],
  ): Value[] {
    const values: Value[] = [];
    const endings = new RunWriter(sql.nowMs);
    this.longMessages.warm(prepared.phones);
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const exclusion = excluded.size > 0 ? excluded.get(i) : undefined;
      if (exclusion) endings.add(NOWHERE, messageId(this.campaignId, row), ended(undefined, exclusion));
      if (exclusion && prepared.phones[i] === 0) {
        const own = cells.row(i).toArray();
        values.push(
          messageId(this.campaignId, row),
          own[this.request.list.phoneColumn],
          JSON.stringify(own),
          0,
        );
        continue;
      }
      if (row >= this.blockEnd) {
        for (const lane of this.filling) this.closeBlock(sql, lane);
        this.blockEnd = blockStart(row) + BLOCK_IDS;
      }
      const lane = exclusion ? this.leftOut : lanes[prepared.verdicts[i]];
      const { block } = lane;
      const parts = exclusion ? 0 : prepared.parts[i];
      const ordinal = parts > 1 ? this.ordinalOf(prepared.phones[i]) : 0;
      if (block.rows.length === 0) this.filling.add(lane);
      block.add(row, prepared.phones[i], parts, ordinal, cells, i);
      if (prepared.times) block.addTimes(prepared.times.timesMs[i], prepared.times.duesMs[i]);
      if (slots && !exclusion) slots[i].rows.push(row);
      if (block.octets >= MAX_BLOCK_OCTETS) this.closeBlock(sql, lane);
      this.phoneIndex.add(prepared.phones[i], row);
    }
    for (const { run } of endings.finish()) addRun(sql, run);
    return values;
  }

  async finish(sql: Sql, scan: ListScan): Promise<void> {
    for (const lane of this.filling) this.closeBlock(sql, lane);
    for (const lane of this.lanes.values()) this.closeJob(lane);
    // Rows with times of their own are queued by those, and not by the block.
    for (const [key, { slots }] of scan.schedule.lanes) {
      const { id: laneId } = await this.laneFor(sql, key);
      for (const { dueMs, expiresAtMs, rows } of slots.values())
        this.fullJobs.push({
          laneId,
          rows,
          notBeforeMs: dueMs,
          expiresAtMs: Number.isFinite(expiresAtMs) ? expiresAtMs : null,
        });
    }
    for (const [key, size] of scan.schedule.sampleOf(this.request.spec) ?? [])
      if (size > 0) await this.drawSample(sql, key, size);
    await addJobs(sql, this.fullJobs);
    await this.phoneIndex.flush(sql);
    const tally = new Tally();
    tally.add(this.campaignId, 'queued', '', scan.queued);
    for (const { state, reason, count } of scan.exclusions.values())
      tally.add(this.campaignId, state, reason, count);
    await tally.save(sql);
  }

  /** Moves so many of a lane's rows, each as likely as the next, to a lane of their own. */
  private async drawSample(sql: Sql, key: string, size: number): Promise<void> {
    const { id } = await this.laneFor(sql, key);
    const jobs = this.fullJobs.filter(({ laneId }) => laneId === id);
    const drawn: number[] = [];
    let left = jobs.reduce((sum, { rows }) => sum + rows.length, 0);
    for (const job of jobs) {
      job.rows = job.rows.filter((row) => {
        const isDrawn = Math.random() * left-- < size - drawn.length;
        if (isDrawn) drawn.push(row);
        return !isDrawn;
      });
    }
    const laneId = await ensureLane(sql, this.campaignId, laneKey({ ...JSON.parse(key), sample: true }));
    const { startAtMs: notBeforeMs, expiresAtMs } = this.request;
    this.fullJobs.push({ laneId, notBeforeMs, expiresAtMs, rows: drawn });
  }

  /** A job is whole blocks, so that sending it reads no other. */
  private closeBlock(sql: Sql, lane: OpenLane): void {
    const { rows, octets } = lane.block;
    lane.block.save(sql);
    this.filling.delete(lane);
    if (lane === this.leftOut || this.request.spec.rowTimes) return;
    if (lane.job.rows.length + rows.length > ROWS_PER_JOB || lane.job.octets >= MAX_JOB_OCTETS)
      this.closeJob(lane);
    lane.job.rows.push(...rows);
    lane.job.octets += octets;
  }

  private closeJob(lane: OpenLane): void {
    const { startAtMs, expiresAtMs } = this.request;
    this.fullJobs.push({ laneId: lane.id, notBeforeMs: startAtMs, expiresAtMs, rows: lane.job.rows });
    lane.job = { rows: [], octets: 0 };
  }

  private ordinalOf(phone: number): number {
    const earlier = this.longMessages.get(phone);
    this.longMessages.set(phone, earlier + 1);
    return earlier;
  }

  private openLane(id: number): OpenLane {
    return { id, block: new BlockWriter(this.campaignId, id), job: { rows: [], octets: 0 } };
  }

  private async laneFor(sql: Sql, key: string): Promise<OpenLane> {
    const lane = this.lanes.get(key) ?? this.openLane(await ensureLane(sql, this.campaignId, key));
    this.lanes.set(key, lane);
    return lane;
  }
}
