import { z } from "zod";
import type { Database } from "../../contracts/engine";
import type { StudioEvent } from "../../contracts/events";
import type { ApplyJob } from "../../contracts/jobs";
import { RANGE_NAMES, RANGES, type TimeWindow } from "../../lib/time-ranges";
import { type Caller, canSee } from "../access/caller";
import { hiddenNeighbours } from "../access/hidden";
import { hideNeighbours } from "../access/hide-neighbours";
import { StudioError } from "../base/errors";
import { activityOf, contact } from "../databases/shared/activity";
import { seenBy } from "../masking/seen-by";
import { jobsOf } from "../migrations/jobs";
import { allMetrics } from "../monitoring/exposition";
import { readStretch } from "../monitoring/history/chunks";
import { shelfOf } from "../monitoring/history/shelf";
import { chartLoad } from "../monitoring/load";
import { migrationMarks } from "../monitoring/marks";
import { type Monitor, monitorOf } from "../monitoring/monitor";
import { currentSecond, keepSampling, sampleAll, sampleNow } from "../monitoring/sampler";
import { currentStudio, type Studio } from "../runtime/studio";
import type { Context } from "./context";
import { databaseInput, defineOperation, listenerOf } from "./operation";
import { atLeader } from "./owning-replica";

const FRESH_MS = 1000;
const askServer = (database: Database): ReturnType<Monitor["server"]["ask"]> =>
  monitorOf(database).server.ask(FRESH_MS, () =>
    contact(database, currentSecond(database.state.clock)),
  );

/** Up to date, also in a studio that samples only while a page is open. */
async function currentMonitor(name: string, { studio, getDatabase }: Context): Promise<Monitor> {
  const database = getDatabase(name);
  const monitor = monitorOf(database);
  await sampleNow(studio, database);
  if (monitor.samples.length > 0) return monitor;
  // The first answer came too late for this second's sample.
  await Promise.all([askServer(database), studio.clock.sleep(FRESH_MS)]);
  await sampleNow(studio, database);
  return monitor;
}

/** Stored history is read back with the first sample, which a request may come before. */
async function monitorWithHistory(studio: Studio, database: Database): Promise<Monitor> {
  const monitor = monitorOf(database);
  if (!monitor.state) await sampleNow(studio, database);
  return monitor;
}

/** Needs no caller: it tells a probe one bit and nothing else. */
export async function isReady(stateOnly: boolean): Promise<boolean> {
  const { databases, team } = currentStudio();
  const reachable = (stateOnly ? [] : databases.all()).map(async (database) => {
    if ((await askServer(database)).error) throw new Error("unreachable");
  });
  return Promise.all([...reachable, team?.ping()]).then(
    () => true,
    () => false,
  );
}

export const readSamples = defineOperation({
  owningReplica: atLeader("samples.read"),
  permission: "read",
  input: databaseInput,
  run: async ({ database }, context) => ({
    samples: (await currentMonitor(database, context)).samples,
  }),
});

export const readMonitor = defineOperation({
  owningReplica: atLeader("monitor.read"),
  permission: "read",
  showsQueries: true,
  input: databaseInput,
  run: async ({ database }, context) => (await currentMonitor(database, context)).state,
});

const moment = z
  .union(
    [
      z.int(),
      z
        .string()
        .regex(/^\d{1,15}$/)
        .transform(Number),
      z.iso.datetime({ offset: true }).transform(Date.parse),
    ],
    "expected milliseconds since the epoch, or a time in ISO 8601",
  )
  .optional();

/** `from` and `to` take the place of `range`. */
const windowInput = databaseInput.extend({
  range: z.enum(RANGE_NAMES).default("5m"),
  from: moment,
  to: moment,
});

function windowOf({ from, to }: z.output<typeof windowInput>): TimeWindow | undefined {
  if (from === undefined && to === undefined) return undefined;
  if (from !== undefined && to !== undefined && from < to) return { from, to };
  throw new StudioError({
    code: "invalid_input",
    message: "The time range is not valid.",
    why: "It needs both from and to, and from must be the earlier.",
    fix: "Give both, or neither.",
  });
}

export const readTimeline = defineOperation({
  owningReplica: atLeader("timeline.read"),
  permission: "read",
  input: windowInput.extend({ instance: z.string().optional() }),
  async run(input, { studio, clock, getDatabase }) {
    const { range, instance } = input;
    const database = getDatabase(input.database);
    const window = windowOf(input);
    const monitor = await monitorWithHistory(studio, database);
    if (!window) return { stepMs: RANGES[range].stepMs, points: monitor.points(range, instance) };
    // Only the total of the instances is stored.
    const shelf = instance ? undefined : shelfOf(studio, database);
    const { stepMs, points } = await readStretch(shelf, monitor, window, clock.now(), instance);
    return { stepMs, points };
  },
});

export const readLoad = defineOperation({
  owningReplica: atLeader("load.read"),
  permission: "read",
  showsQueries: true,
  input: windowInput,
  async run(input, { studio, clock, getDatabase }) {
    const database = getDatabase(input.database);
    // It refuses a database that has no sessions.
    activityOf(database);
    const window = windowOf(input);
    const monitor = await monitorWithHistory(studio, database);
    const now = clock.now();
    const { spanMs, stepMs } = RANGES[input.range];
    if (!window) return chartLoad(monitor.load.between(input.range, now - spanMs, now), stepMs);
    const stretch = await readStretch(shelfOf(studio, database), monitor, window, now);
    return chartLoad(stretch.load, stretch.stepMs);
  },
});

export const readMarks = defineOperation({
  permission: "read",
  input: databaseInput,
  run: async ({ database }, { studio, getDatabase }) => ({
    marks: await migrationMarks(studio.project, getDatabase(database)),
  }),
});

export const readMetrics = defineOperation({
  owningReplica: atLeader("metrics.read"),
  permission: "read",
  input: z.object({}),
  async run(_, { caller, studio, allDatabases }) {
    await sampleAll(studio);
    const databases = allDatabases();
    const hidden = databases.flatMap(({ settings }) =>
      hiddenNeighbours(studio, caller, settings.name),
    );
    return hideNeighbours(allMetrics(databases), hidden);
  },
});

export const pingDatabase = defineOperation({
  permission: "read",
  input: databaseInput,
  run: ({ database }, { getDatabase }) => contact(getDatabase(database)),
});

export const followJobs = defineOperation({
  permission: "read",
  input: z.object({ listener: listenerOf<ApplyJob>() }),
  run: ({ listener }, { caller, studio }) =>
    studio.events.subscribe(
      (event) => event.type === "job" && canSee(caller, event.job.database) && listener(event.job),
    ),
});

function isFor(caller: Caller, event: StudioEvent): boolean {
  if (event.type === "access") return false;
  if (event.type === "job") return canSee(caller, event.job.database);
  if (event.type === "databases") {
    const name = event.removed ?? event.added;
    return name === undefined || canSee(caller, name);
  }
  return !("database" in event) || canSee(caller, event.database);
}

/** Only a monitor's state and a job can hold other people's statements. */
function asSeenBy(studio: Studio, caller: Caller, event: StudioEvent): StudioEvent {
  if (event.type !== "monitor" && event.type !== "job") return event;
  const database = event.type === "job" ? event.job.database : event.database;
  return seenBy(
    caller,
    database,
    hideNeighbours(event, hiddenNeighbours(studio, caller, database)),
  );
}

/**
 * Replays the present state to a listener, then follows it. Only the database that `watch` names is
 * followed in full. Gives the function that stops.
 */
export const followEvents = defineOperation({
  permission: "read",
  input: z.object({ listener: listenerOf<StudioEvent>(), watch: z.string().optional() }),
  run({ listener: tell, watch }, { caller, studio, allDatabases }) {
    function listener(event: StudioEvent): void {
      if (isFor(caller, event)) tell(asSeenBy(studio, caller, event));
    }
    for (const database of allDatabases()) {
      const { samples, state } = monitorOf(database);
      const { name } = database.settings;
      listener({ type: "samples", database: name, samples });
      if (state && name === watch) listener({ type: "monitor", database: name, state });
    }
    for (const job of allDatabases()
      .flatMap(jobsOf)
      .sort((a, b) => a.startedAt - b.startedAt))
      listener({ type: "job", job });
    const stops = [
      studio.events.subscribe(
        (event) => (event.type !== "monitor" || event.database === watch) && listener(event),
      ),
      keepSampling(studio),
    ];
    return (): void => {
      for (const stop of stops.splice(0)) stop();
    };
  },
});
