import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createDatabase } from "../test/support/database";
import { startWebServer } from "../test/support/web";
import { middleOf, report } from "./measure";

const PROCESSES = 8;
/**
 * Processes are pinned to cores, because the scheduler's noise is larger than the overhead being
 * measured. On a single core, idle time cannot hide a cost.
 */
const LAYOUTS = {
  "a core each": { application: "0", database: "1" },
  "one core for both": { application: "0", database: "0" },
};

interface Load {
  plain: number;
  instrumented: number;
  pushing: number;
}

const meanOf = (values: number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

function standardErrorOf(values: number[]): number {
  const mean = meanOf(values);
  return Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
}

const percentLost = ({ plain, instrumented, pushing }: Load): number =>
  100 * (1 - instrumented / plain + pushing);

async function measure(setup: object): Promise<Load[]> {
  const loads: Load[] = [];
  for (let run = 0; run < PROCESSES; run++) {
    // Pools differ a little by the order in which they were made, so the roles swap between
    // processes.
    const args = [JSON.stringify({ ...setup, measured: run % 2 })];
    loads.push(
      (
        await once(
          fork(join(import.meta.dirname, "pool-load.js"), args, { execArgv: [] }),
          "message",
        )
      )[0],
    );
  }
  return loads;
}

export async function benchOverhead(): Promise<void> {
  if (process.platform !== "linux")
    return report("Throughput lost to `instrument()`", "Measured on Linux only");
  const { url } = await createDatabase(
    "CREATE TABLE items AS SELECT id, md5(id::text) AS name FROM generate_series(0, 999) id; ALTER TABLE items ADD PRIMARY KEY (id)",
  );
  const sink = await startWebServer();
  for (const [layout, cores] of Object.entries(LAYOUTS))
    for (const style of ["query", "connect"]) {
      const loads = await measure({ url, studio: { url: sink.url, token: "bench" }, style, cores });
      const rate = Math.round(middleOf(loads.map(({ plain }) => plain))).toLocaleString("en");
      const losses = loads.map(percentLost);
      report(
        `Throughput lost to \`instrument()\`: \`pool.${style}()\`, ${layout}`,
        `${meanOf(losses).toFixed(1)}% ± ${standardErrorOf(losses).toFixed(1)}, at ${rate} a second`,
        ["At most 3%", meanOf(losses) <= 3],
      );
    }
  sink.close();
}
