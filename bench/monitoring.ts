import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { startStudio } from "../test/support/command";
import { connect, createDatabase, type TestDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { report } from "./measure";

const DATABASES = 10;
const BUSY_SESSIONS = 50;
const WATCH_SECONDS = 60;

/** Linux counts it in hundredths of a second. */
function cpuSeconds(pid): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** Each runs a statement of its own. They sleep, so that they do not compete for the processor. */
function keepBusy(url: string): Promise<pg.Client[]> {
  return Promise.all(
    Array.from({ length: BUSY_SESSIONS }, async (_, index) => {
      const client = (await connect(url)).on("error", () => undefined);
      const columns = Array.from({ length: index + 1 }, (_, column) => `${column} AS c${column}`);
      const again = (): Promise<unknown> =>
        client.query(`SELECT ${columns.join(", ")}, pg_sleep(2 + random())`).then(again);
      again().catch(() => undefined);
      return client;
    }),
  );
}

/** The percentages of a core that the studio and its sampling sessions use. */
async function watch(databases: TestDatabase[]): Promise<number[]> {
  const config = {
    databases: Object.fromEntries(databases.map(({ name, url }) => [name, { url }])),
  };
  const studio = await startStudio([], {
    cwd: createProject({ "studio.config.json": JSON.stringify(config) }),
  });
  // Wait until start-up is over and the health checks have run once.
  await sleep(45_000);
  const backends = (
    await databases[0].rows(
      "SELECT pid FROM pg_stat_activity WHERE application_name = 'sluice-studio' AND query LIKE '%max_connections%'",
    )
  ).flat();
  const used = () => [
    cpuSeconds(studio.child.pid),
    backends.reduce((sum, pid) => sum + cpuSeconds(pid), 0),
  ];
  const before = used();
  await sleep(WATCH_SECONDS * 1000);
  const shares = used().map((seconds, index) => (100 * (seconds - before[index])) / WATCH_SECONDS);
  await studio.stop();
  return shares;
}

function reportShares(work: string, [own, server]: number[]): void {
  report(work, `${own.toFixed(2)}% in the studio, ${server.toFixed(2)}% in PostgreSQL`, [
    "Under 1%",
    own + server < 1,
  ]);
}

export async function benchMonitoring(): Promise<void> {
  if (process.platform !== "linux")
    return report("Sampling one database", "Measured on Linux only");
  const databases = await Promise.all(
    Array.from({ length: DATABASES }, () => createDatabase("CREATE EXTENSION pg_stat_statements")),
  );
  reportShares(
    "Sampling one database, of a core",
    (await watch(databases)).map((share) => share / DATABASES),
  );
  const sessions = await keepBusy(databases[0].url);
  reportShares(
    `Sampling a server with ${BUSY_SESSIONS} busy sessions, of a core`,
    await watch(databases.slice(0, 1)),
  );
  await Promise.all(sessions.map((session) => session.end()));
}
