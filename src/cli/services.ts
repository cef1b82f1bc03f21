import { availableParallelism } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import type { Logger } from 'pino';
import type { Config } from '../config/config.js';
import { createPool } from '../engine/encoding/pool.js';
import type { Services } from '../engine/services.js';
import type { Store } from '../store/store.js';
import { createLogger, type LogLine } from '../telemetry/logger.js';
import { withTrace } from './trace.js';

export interface CommandServices extends Services {
  log: Logger;
}

/** Runs `work` with a pool and a logger, which writes JSON unless `onLine` takes the lines. */
export async function withServices<T>(
  config: Config,
  store: Store,
  onLine: ((line: LogLine) => void) | undefined,
  work: (services: CommandServices) => Promise<T>,
  tracePath?: string,
): Promise<T> {
  // With memory to spare, V8 lets the heap grow to four times what is live before it collects. Much less than this
  // is slow: passing buffers count as growth, and would bring on several full collections a second.
  setFlagsFromString('--heap-growing-percent=150');
  // With no core to spare, V8's helper threads would only take turns with ours, and wait for each other.
  if (availableParallelism() <= 2) setFlagsFromString('--no-parallel-scavenge');
  const pool = createPool(config.routes);
  try {
    const log = createLogger(onLine, config.logLevel);
    const warn = (words: string) => log.warn({}, words);
    return await withTrace(tracePath, (trace) => work({ config, store, pool, log, trace }), warn);
  } finally {
    await pool.close();
  }
}
