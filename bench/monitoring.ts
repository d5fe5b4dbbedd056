import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { startWebServer } from "../test/support/web";
import { middleOf, report } from "./measure";

const ROUNDS = 15;
const ROUND_MS = 100;
const PROCESSES = 24;
const DATABASES = 10;
const WATCH_SECONDS = 60;

/** The pools share a process and take short turns, since two processes differ by more than what is being measured. */
async function benchOverhead() {
  const { url } = await createDatabase(
    "CREATE TABLE items AS SELECT id, md5(id::text) AS name FROM generate_series(0, 999) id; ALTER TABLE items ADD PRIMARY KEY (id)",
  );
  const sink = await startWebServer();
  const studio = { url: sink.url, token: "bench" };
  const rates: number[][] = [[], [], []];
  for (let generation = 0; generation < PROCESSES; generation++) {
    const args = [url, JSON.stringify({ studio }), String(generation % rates.length)];
    const child = fork(join(import.meta.dirname, "pool-load.js"), args, { execArgv: [] });
    const run = async (pool: number, milliseconds: number): Promise<number> =>
      child.send({ pool, milliseconds }) && (await once(child, "message"))[0];
    for (const turn of rates.keys()) await run((turn + generation) % rates.length, 1000);
    for (let round = 0; round < ROUNDS; round++)
      for (const turn of rates.keys()) {
        const pool = (turn + round) % rates.length;
        rates[pool].push(await run(pool, ROUND_MS));
      }
    child.disconnect();
  }
  sink.close();
  const loss = (index): number => 100 * (1 - middleOf(rates[index].map((rate, round) => rate / rates[0][round])));
  report("Primary-key reads through a plain pool", `${Math.round(middleOf(rates[0]))} a second`);
  report("Throughput lost to `instrument()`, pushing each second", `${loss(1).toFixed(1)}%`, [
    "At most 3%",
    loss(1) <= 3,
  ]);
  report("The same between two plain pools, to show the noise", `${loss(2).toFixed(1)}%`);
}

/** Linux counts it in hundredths of a second. */
function cpuSeconds(pid): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

async function benchSampler() {
  const databases = await Promise.all(
    Array.from({ length: DATABASES }, () => createDatabase("CREATE EXTENSION pg_stat_statements")),
  );
  const config = { databases: Object.fromEntries(databases.map(({ name, url }) => [name, { url }])) };
  const studio = await startStudio([], { cwd: createProject({ "studio.config.json": JSON.stringify(config) }) });
  // Past the start, and past the first run of the health checks.
  await sleep(45_000);
  const backends = (
    await databases[0].rows(
      "SELECT pid FROM pg_stat_activity WHERE application_name = 'sluice-studio' AND query LIKE '%max_connections%'",
    )
  ).flat();
  const used = () => [cpuSeconds(studio.child.pid), backends.reduce((sum, pid) => sum + cpuSeconds(pid), 0)];
  const before = used();
  await sleep(WATCH_SECONDS * 1000);
  const [own, server] = used().map((seconds, index) => (100 * (seconds - before[index])) / WATCH_SECONDS / DATABASES);
  report("Sampling one database, of a core", `${own.toFixed(2)}% in the studio, ${server.toFixed(2)}% in PostgreSQL`, [
    "Under 1%",
    own + server < 1,
  ]);
  await studio.stop();
}

export async function benchMonitoring(): Promise<void> {
  await benchOverhead();
  if (process.platform === "linux") await benchSampler();
}
