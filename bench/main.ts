import { cpus } from "node:os";
import { startSharedServer } from "../test/support/server";
import { benchBrowsing } from "./browsing";
import { benchExporting } from "./exporting";
import { benchMigrating } from "./migrating";
import { benchMonitoring } from "./monitoring";

const BENCHMARKS = {
  browsing: benchBrowsing,
  export: benchExporting,
  migrating: benchMigrating,
  monitoring: benchMonitoring,
};
const wanted = process.argv.slice(2);

const stopServer = await startSharedServer();
try {
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}\n\n| Work | Median |\n|---|---|`);
  for (const [name, bench] of Object.entries(BENCHMARKS))
    if (wanted.length === 0 || wanted.includes(name)) await bench();
} finally {
  await stopServer();
}
