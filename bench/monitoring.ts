import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { startStudio } from "../test/support/command";
import { connect, createDatabase, type TestDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { report } from "./measure";

const DATABASES = 10;
const BUSY_SESSIONS = 50;
const WATCH_SECONDS = 60;

/** Linux counts in hundredths of a second. A process that has ended counts among its parent's. */
function timesOf(pid): { parent: string; own: number; ofEnded: number } {
  const file = `/proc/${pid}/stat`;
  const fields = existsSync(file) ? readFileSync(file, "utf8").split(") ")[1].split(" ") : [];
  const seconds = (at: number) => (Number(fields[at] ?? 0) + Number(fields[at + 1] ?? 0)) / 100;
  return { parent: fields[1], own: seconds(11), ofEnded: seconds(13) };
}

/** Of the studio's sessions, and of all the server's processes that have ended. */
async function serverSeconds(observer: pg.Client): Promise<number> {
  const { rows } = await observer.query({
    text: "SELECT pid FROM pg_stat_activity WHERE application_name = 'sluice-studio'",
    rowMode: "array",
  });
  const sessions = rows.map(([pid]) => timesOf(pid));
  return sessions.reduce((sum, { own }) => sum + own, timesOf(sessions[0].parent).ofEnded);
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

/** The percentages of a core that the studio and its sessions use. */
async function watch(databases: TestDatabase[]): Promise<number[]> {
  const config = {
    databases: Object.fromEntries(databases.map(({ name, url }) => [name, { url }])),
  };
  const studio = await startStudio([], {
    cwd: createProject({ "studio.config.json": JSON.stringify(config) }),
  });
  // Wait until start-up is over and the health checks have run once.
  await sleep(45_000);
  const observer = await connect(databases[0].url);
  const used = async () => [timesOf(studio.child.pid).own, await serverSeconds(observer)];
  const before = await used();
  await sleep(WATCH_SECONDS * 1000);
  const shares = (await used()).map(
    (seconds, index) => (100 * (seconds - before[index])) / WATCH_SECONDS,
  );
  await observer.end();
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
    `Sampling a server with ${DATABASES} idle databases, of a core`,
    await watch(databases),
  );
  const sessions = await keepBusy(databases[0].url);
  reportShares(
    `Sampling a server with ${BUSY_SESSIONS} busy sessions, of a core`,
    await watch(databases.slice(0, 1)),
  );
  await Promise.all(sessions.map((session) => session.end()));
}
