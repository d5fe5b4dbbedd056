import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { startStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { report } from "./measure";

const DATABASES = 10;
const WATCH_SECONDS = 60;

/** Linux counts it in hundredths of a second. */
function cpuSeconds(pid): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

export async function benchMonitoring(): Promise<void> {
  if (process.platform !== "linux")
    return report("Sampling one database", "Measured on Linux only");
  const databases = await Promise.all(
    Array.from({ length: DATABASES }, () => createDatabase("CREATE EXTENSION pg_stat_statements")),
  );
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
  const [own, server] = used().map(
    (seconds, index) => (100 * (seconds - before[index])) / WATCH_SECONDS / DATABASES,
  );
  report(
    "Sampling one database, of a core",
    `${own.toFixed(2)}% in the studio, ${server.toFixed(2)}% in PostgreSQL`,
    ["Under 1%", own + server < 1],
  );
  await studio.stop();
}
