import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type RunningStudio, startStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { eventsDatabase, MANY_ROWS } from "./data";
import { ms, percentile, report, times, timesOf } from "./measure";
import { readPage } from "./paging";

const DASHBOARDS = 200;
const WINDOW_MS = 20_000;
/** What the Monitoring page and the Overview ask for again and again, beside the event stream. */
const POLLED = {
  paths: ["/api/v1/databases/default/timeline/marks", "/api/v1/migrations?maxAgeMs=4900"],
  everyMs: 5000,
};

export const withHistory = (): { cwd: string } => ({
  cwd: createProject({ "migrations/1_first.sql": "SELECT 1" }),
});

/** Makes the requests that open dashboards would make. Returns a function that stops them. */
export function openDashboards(studio: RunningStudio, count: number): () => Promise<unknown> {
  const closing = new AbortController();
  const { signal } = closing;
  setMaxListeners(0, signal);
  const read = async (path: string): Promise<void> => {
    const response = await studio.fetch(path, { signal });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    await response.body?.pipeTo(new WritableStream());
  };
  async function dashboard(index: number): Promise<void> {
    await sleep((POLLED.everyMs * index) / count, undefined, { signal });
    await read("/api/v1/databases/default/timeline?range=5m");
    const poll = async (): Promise<void> => {
      for (; ; await sleep(POLLED.everyMs, undefined, { signal }))
        await Promise.all(POLLED.paths.map(read));
    };
    await Promise.all([read("/api/v1/events?watch=default"), poll()]);
  }
  const all = Array.from({ length: count }, (_, index) =>
    dashboard(index).catch((error) => signal.aborted || Promise.reject(error)),
  );
  return () => {
    closing.abort();
    return Promise.all(all);
  };
}

export async function benchDashboards(): Promise<void> {
  const witness = await eventsDatabase(MANY_ROWS);
  const studio = await startStudio([witness.url], withHistory());
  const observer = await createDatabase("CREATE EXTENSION pg_stat_statements");
  const CALLS =
    "SELECT sum(calls) FROM pg_stat_statements JOIN pg_database d ON d.oid = dbid WHERE datname = $1";
  const calls = async (): Promise<number> => Number(await observer.value(CALLS, [witness.name]));
  async function statementsASecond(): Promise<number> {
    await sleep(POLLED.everyMs + 1000);
    const before = await calls();
    await sleep(WINDOW_MS);
    return ((await calls()) - before) / (WINDOW_MS / 1000);
  }
  const closeOne = openDashboards(studio, 1);
  // Wait until the health checks have run once.
  await sleep(30_000);
  const one = await statementsASecond();
  const closeRest = openDashboards(studio, DASHBOARDS - 1);
  const many = await statementsASecond();
  report(
    `${DASHBOARDS} open dashboards: statements a second`,
    `${many.toFixed(1)}; one dashboard ${one.toFixed(1)}: ${times(many / one)}`,
    ["The load of one, within a tenth", many <= 1.1 * one],
  );
  const p95 = percentile(await timesOf(1000, () => readPage(studio), 50), 0.95);
  report("Row reads meanwhile, p95 of 1,000", ms(p95), ["Under 100 ms", p95 < 100]);
  await Promise.all([closeOne(), closeRest()]);
  await studio.stop();
}
