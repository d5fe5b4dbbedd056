import { expect, onTestFinished, vi } from "vitest";
import { monitorOf } from "../../server/monitoring/monitor";
import { ingestMetrics } from "../../server/operations/ingest";
import {
  localCaller,
  startSampling,
  startStudio,
  stopStudio,
  withStudio,
} from "../../server/operations/lifecycle";
import { readMonitor } from "../../server/operations/monitoring";
import { ManualClock } from "./clock";
import { openApplication } from "./monitoring";
import { createProject } from "./project";
import { packageRoot } from "./server";

/** Often enough not to wait, and seldom enough to leave the processor to the server. */
const POLL_MS = 50;

/**
 * A studio in this process whose database `default` has these settings. Its clock moves only
 * through `soon`, so its seconds cost no real ones.
 */
export function watchHere(database: object, config = {}, files = {}) {
  const settings = JSON.stringify({ ...config, databases: { default: database } });
  return watchFolder(createProject({ ...files, "studio.config.json": settings }));
}

/** The same for a project that exists, as after a restart. */
export async function watchFolder(cwd: string, clock = new ManualClock()) {
  const stderr = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  const studio = await startStudio({ cwd, env: {}, packageRoot, readOnly: false, clock });
  onTestFinished(() => stopStudio(studio).finally(() => stderr.mockRestore()));

  const pools = [];
  const call = (operation, input = {}) => withStudio(studio, () => operation(localCaller(), input));
  const read = (operation, input = {}) => call(operation, { database: "default", ...input });

  async function nextSecond() {
    for (const pool of pools) await call(ingestMetrics, pool.$metrics.report());
    await clock.advance(1000);
  }

  /** `expect.poll` in which a second of the studio's passes before each look. */
  const soon = (look: () => unknown) =>
    expect.poll(() => nextSecond().then(look), { interval: POLL_MS });

  startSampling(studio);
  await soon(() => monitorOf(studio.databases.get("default")).samples).not.toEqual([]);
  return {
    cwd,
    studio,
    clock,
    call,
    read,
    soon,
    monitor: () => read(readMonitor),
    kinds: async () => (await read(readMonitor)).diagnoses.map(({ kind }) => kind),
    logged: () => stderr.mock.calls.map(([text]) => text).join(""),
    /** An application's pool, which reports in each of the studio's seconds. */
    application(url: string, max: number, options = {}) {
      pools.push(openApplication(url, max, { studio: false, ...options }));
      return pools.at(-1);
    },
  };
}
