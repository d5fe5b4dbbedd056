import { cpus } from "node:os";
import { startSharedServer } from "../test/support/server";
import { benchBesideAdminer } from "./adminer";
import { benchBesidePeer } from "./beside-peer";
import { benchDashboards } from "./dashboards";
import { MANY_ROWS } from "./data";
import { benchMariadb, benchMysql, benchSqlite } from "./engines";
import { benchExporting } from "./exporting";
import { benchSize, benchStarting } from "./footprint";
import { benchImporting } from "./importing";
import { benchMemory } from "./memory";
import { benchMigrating } from "./migrating";
import { benchMonitoring } from "./monitoring";
import { benchOverhead } from "./overhead";
import { benchPageCost } from "./page-cost";
import { benchPaging } from "./paging";
import { benchRehearsing } from "./rehearsing";
import { benchScale } from "./scale";
import { benchScrolling } from "./scrolling";
import { benchSwitching } from "./switching";
import { benchTeam } from "./team";
import { benchTestDatabases } from "./test-databases";

const BENCHMARKS = {
  peer: benchBesidePeer,
  adminer: benchBesideAdminer,
  switching: benchSwitching,
  page: benchPageCost,
  paging: benchPaging,
  scrolling: benchScrolling,
  export: () => benchExporting(MANY_ROWS),
  "export-short": () => benchExporting(4_000_000),
  import: benchImporting,
  start: benchStarting,
  size: benchSize,
  dashboards: benchDashboards,
  team: benchTeam,
  migrating: benchMigrating,
  rehearsing: benchRehearsing,
  monitoring: benchMonitoring,
  instrument: benchOverhead,
  scale: benchScale,
  memory: benchMemory,
  testing: benchTestDatabases,
  mysql: benchMysql,
  mariadb: benchMariadb,
  sqlite: benchSqlite,
};

const wanted = process.argv.slice(2);
if (wanted.some((name) => !(name in BENCHMARKS)))
  throw new Error(`Choose from: ${Object.keys(BENCHMARKS).join(", ")}.`);

const stopServer = await startSharedServer();
try {
  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}\n\n| Work | Measured | Target |\n|---|---|---|`,
  );
  for (const [name, bench] of Object.entries(BENCHMARKS))
    if (wanted.length === 0 || wanted.includes(name)) await bench();
} finally {
  await stopServer();
}
