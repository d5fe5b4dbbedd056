import { setTimeout as sleep } from "node:timers/promises";
import { type RunningStudio, startStudio } from "../test/support/command";
import { openDashboards, withHistory } from "./dashboards";
import { EVENTS_API, eventsDatabase, MANY_ROWS } from "./data";
import { megabytesOf, middleOf, report } from "./measure";
import { readPage } from "./paging";

const SOAK_MINUTES = 10;
const IDLE_MS = 45_000;

/** Samples the studio's memory once a second while the work runs. */
async function memoryDuring({ child }: RunningStudio, work: Promise<unknown>): Promise<number[]> {
  const readings: number[] = [];
  const timer = setInterval(() => readings.push(megabytesOf(child.pid)), 1000);
  await work.finally(() => clearInterval(timer));
  return readings;
}

/** Compares the second fifth of the readings with the last fifth. The first fifth is warm-up. */
function reportFlat(work: string, readings: number[]): void {
  const fifth = Math.ceil(readings.length / 5);
  const early = middleOf(readings.slice(fifth, 2 * fifth));
  const late = middleOf(readings.slice(-fifth));
  report(work, `${early} MB early, ${late} MB late, ${Math.max(...readings)} MB at most`, [
    "Flat, within a tenth",
    late <= 1.1 * early,
  ]);
}

const loadTablePage = async (studio: RunningStudio): Promise<string> =>
  (await studio.fetch("/db/default/tables/public/events")).text();

async function soak(studio: RunningStudio): Promise<void> {
  const close = openDashboards(studio, 20);
  for (const end = Date.now() + SOAK_MINUTES * 60_000; Date.now() < end; await sleep(500)) {
    await loadTablePage(studio);
    let cursor = "";
    for (let page = 0; page < 10; page++)
      cursor = await readPage(studio, cursor && `&cursor=${cursor}`);
    await studio.api("/databases/default/query", { sql: "SELECT * FROM events LIMIT 500" });
  }
  await close();
}

export async function benchMemory(): Promise<void> {
  const studio = await startStudio([(await eventsDatabase(MANY_ROWS)).url], withHistory());
  await Promise.all([loadTablePage(studio), readPage(studio)]);
  await sleep(IDLE_MS);
  const idle = megabytesOf(studio.child.pid);
  report("Server memory, idle after a table was opened", `${idle} MB`, [
    "Under 200 MB",
    idle < 200,
  ]);
  const download = studio
    .fetch(`/api/v1${EVENTS_API}/export`)
    .then(({ body }) => body?.pipeTo(new WritableStream()));
  reportFlat(
    `During an export of ${MANY_ROWS.toLocaleString("en")} rows over HTTP`,
    await memoryDuring(studio, download),
  );
  reportFlat(`During a ${SOAK_MINUTES}-minute soak`, await memoryDuring(studio, soak(studio)));
  await studio.stop();
}
