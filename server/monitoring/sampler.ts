import type { Clock, Timer } from "../../contracts/clock";
import type { Database } from "../../contracts/engine";
import type { StatePart } from "../../contracts/state";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import { SharedReading } from "../base/shared-reading";
import { repeatChecks } from "../health/run-checks";
import { incidentUrl } from "../incidents/link";
import { recorderOf } from "../incidents/recorder";
import type { Studio } from "../runtime/studio";
import { announce } from "./alerts/webhook";
import { keeperOf } from "./history/keeper";
import { ledgerWatchOf } from "./ledger-watch";
import { monitorOf } from "./monitor";
import { SNAPSHOT_EVERY_MS } from "./statements";

const INTERVAL_MS = 1000;
const LINGER_MS = 5 * 60_000;

interface Schedule {
  timer: Timer | undefined;
  isStopped: boolean;
  viewers: number;
  lastViewedAt: number;
}

function stop(schedule: Schedule): void {
  schedule.timer?.cancel();
  schedule.timer = undefined;
  schedule.isStopped = true;
}

const SCHEDULE: StatePart<Schedule> = {
  name: "sampler",
  create: () => ({ timer: undefined, isStopped: false, viewers: 0, lastViewedAt: -Infinity }),
  dispose: stop,
};

const LAST_SAMPLE: StatePart<{ at: number; taking: SharedReading<void> }> = {
  name: "last sample",
  create: (clock) => ({ at: 0, taking: new SharedReading(clock) }),
};

/** The start of the second that the clock is in. */
export function currentSecond(clock: Clock): number {
  return Math.floor(clock.now() / INTERVAL_MS) * INTERVAL_MS;
}

async function takeSample(studio: Studio, database: Database, at: number): Promise<void> {
  const { project, events } = studio;
  const { name } = database.settings;
  const monitor = monitorOf(database);
  // A throwaway database comes and goes with a test, so it gets no records and sends no alerts.
  const isThrowaway = database.settings.origin === "scratch";
  const keeper = isThrowaway ? undefined : keeperOf(studio, database);
  await keeper?.restored();
  const { state, alerts, sample } = await monitor.tick(database, at, project.alerts);
  // Its pools were closed under the reading, which says nothing about the database.
  if (database.state.isDisposed) return;
  // A command that takes one reading has nowhere to keep a record.
  if (keeper) recorderOf(database).note(project, state);
  for (const alert of isThrowaway ? [] : alerts) {
    alert.incidentUrl = alert.incidentId && incidentUrl(studio, name, alert.incidentId);
    announce(studio, alert);
  }
  void keeper?.save();
  events.publish({ type: "monitor", database: name, state });
  if (sample) events.publish({ type: "samples", database: name, samples: [sample] });

  if (!studio.state.get(SCHEDULE).timer || !monitor.server.current()) return;
  ledgerWatchOf(database).follow(project, database);
  // Whoever asks for the statements is told of a failure.
  if (database.activity)
    monitor.statements.refresh(database.activity, SNAPSHOT_EVERY_MS).catch(() => undefined);
  repeatChecks(project, database, monitor.alerts.failingChecks());
}

/**
 * Takes this second's readings unless they are taken, or are another replica's to take. It never
 * rejects: a failure is a reading too.
 */
export function sampleNow(studio: Studio, database: Database): Promise<void> {
  if (studio.replicas?.leads() === false) return Promise.resolve();
  const at = currentSecond(studio.clock);
  const last = database.state.get(LAST_SAMPLE);
  return last.taking.get(last.at === at ? Infinity : 0, () => {
    last.at = at;
    return takeSample(studio, database, at).catch((error: unknown) =>
      log.error(`Sampling: ${messageOf(error)}`),
    );
  });
}

export async function sampleAll(studio: Studio): Promise<void> {
  await Promise.all(studio.databases.all().map((database) => sampleNow(studio, database)));
}

async function tick(studio: Studio): Promise<void> {
  const { clock, project } = studio;
  const schedule = studio.state.get(SCHEDULE);
  const isUnwatched = schedule.viewers === 0 && clock.now() - schedule.lastViewedAt > LINGER_MS;
  if (isUnwatched && !project.monitoring.continuous) {
    schedule.timer = undefined;
    return;
  }
  // Just past each second of the clock, so that no second is skipped or taken twice. It is set
  // first, so that a dead database does not delay the next sample.
  schedule.timer = clock.after(INTERVAL_MS + 10 - (clock.now() % INTERVAL_MS), () => tick(studio));
  await sampleAll(studio);
}

/** Starts the one sampler that serves every viewer, unless it runs or is not wanted. */
export function startSampling(studio: Studio): void {
  const { timer, isStopped } = studio.state.get(SCHEDULE);
  if (!timer && !isStopped && !studio.state.isDisposed) void tick(studio);
}

/**
 * Counts a viewer, for a studio that samples only while someone looks. Returns the function that
 * ends the visit.
 */
export function keepSampling(studio: Studio): () => void {
  const schedule = studio.state.get(SCHEDULE);
  schedule.viewers++;
  startSampling(studio);
  return () => {
    schedule.viewers--;
    schedule.lastViewedAt = studio.clock.now();
  };
}

export const hasViewers = ({ state }: Studio): boolean => state.get(SCHEDULE).viewers > 0;

export const stopSampling = ({ state }: Studio): void => stop(state.get(SCHEDULE));
