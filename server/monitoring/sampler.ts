import type { Database } from "../../contracts/engine";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import { processWide } from "../base/process-wide";
import { SharedReading } from "../base/shared-reading";
import { repeatChecks } from "../health/run-checks";
import { allDatabases } from "../runtime/registry";
import { currentReplicas } from "../runtime/replicas";
import { currentStudio } from "../runtime/studio";
import { monitorOf } from "./monitor";
import { SNAPSHOT_EVERY_MS } from "./statements";

const INTERVAL_MS = 1000;
const LINGER_MS = 5 * 60_000;

const state = processWide("sampler", () => ({
  timer: undefined as NodeJS.Timeout | undefined,
  closed: false,
  viewers: 0,
  lastViewedAt: 0,
  ticks: new Map<string, { at: number; tick: SharedReading<void> }>(),
}));

/**
 * Takes this second's readings unless they are taken, or are another replica's to take. It never
 * rejects: a failure is a reading too.
 */
export function sampleNow(database: Database): Promise<void> {
  if (currentReplicas()?.leads() === false) return Promise.resolve();
  const { project } = currentStudio();
  const at = Math.floor(Date.now() / INTERVAL_MS) * INTERVAL_MS;
  const last = state.ticks.get(database.settings.name) ?? { at: 0, tick: new SharedReading() };
  state.ticks.set(database.settings.name, last);
  return last.tick.get(last.at === at ? Infinity : 0, async () => {
    last.at = at;
    const monitor = monitorOf(database);
    await monitor
      .tick(database, at, project.alerts)
      .catch((error: unknown) => log.error(`Sampling: ${messageOf(error)}`));
    if (!state.timer || !monitor.server.current()) return;
    // Whoever asks for the statements is told of a failure.
    monitor.statements.refresh(database.activity, SNAPSHOT_EVERY_MS).catch(() => undefined);
    repeatChecks(project, database);
  });
}

function tick(): void {
  const unwatched = state.viewers === 0 && Date.now() - state.lastViewedAt > LINGER_MS;
  if (unwatched && !currentStudio().project.monitoring.continuous) {
    state.timer = undefined;
    return;
  }
  // Just past each second of the clock, so that no second is skipped or taken twice.
  state.timer = setTimeout(tick, INTERVAL_MS + 10 - (Date.now() % INTERVAL_MS)).unref();
  // Not awaited: a dead database must not delay another's sample.
  for (const database of allDatabases()) void sampleNow(database);
}

/** Starts the one sampler that serves every viewer, unless it runs or is not wanted. */
export function startSampling(): void {
  if (!state.timer && !state.closed) tick();
}

/**
 * Counts a viewer, for a studio that samples only while someone looks. Returns the function that
 * ends the visit.
 */
export function keepSampling(): () => void {
  state.viewers++;
  startSampling();
  return () => {
    state.viewers--;
    state.lastViewedAt = Date.now();
  };
}

export const hasViewers = (): boolean => state.viewers > 0;

export function stopSampling(): void {
  clearTimeout(state.timer);
  Object.assign(state, { timer: undefined, closed: true });
}
