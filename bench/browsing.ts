import { chromium } from "@playwright/test";
import { CHROMIUM_ARGS, findChromium } from "../test/support/chromium";
import { type RunningStudio, startStudio } from "../test/support/command";
import { connect, createDatabase, type TestDatabase } from "../test/support/database";
import { median, report } from "./measure";

const ROWS = "/databases/default/tables/public/events/rows?limit=100";

const EVENTS = `
  CREATE UNLOGGED TABLE events AS
  SELECT n::int8 AS id, n % 50000 AS customer_id, 'kind-' || n % 7 AS kind, jsonb_build_object('n', n) AS payload,
    timestamptz '2024-01-01' + n / 10 * interval '1 second' AS at
  FROM generate_series(1, 10000000) n;
  ALTER TABLE events ADD PRIMARY KEY (id); CREATE INDEX ON events (at); ANALYZE events`;

/** Runs in the page, and marks the frame after the one that drew the first cell. */
const MARK_FIRST_ROW = `requestAnimationFrame(function look() {
  requestAnimationFrame(document.querySelector("#cell-0-0")?.offsetHeight ? () => performance.mark("first-row") : look);
})`;

/** A real cursor, moved to the row that 90,000 pages of scrolling would reach. */
async function deepCursor(studio: RunningStudio, path: string, after: unknown): Promise<string> {
  const cursor = JSON.parse(Buffer.from((await studio.api(path)).body.nextCursor, "base64url").toString());
  return Buffer.from(JSON.stringify({ ...cursor, after })).toString("base64url");
}

async function measurePages(studio: RunningStudio, witness: TestDatabase): Promise<void> {
  async function read(path: string): Promise<void> {
    const { body } = await studio.api(path);
    if (body.rows?.length !== 100) throw new Error(JSON.stringify(body));
  }
  for (const [sort, last] of [
    ["id", "SELECT 9000000"],
    ["-at", "SELECT at, id FROM events WHERE id = 1000000"],
  ]) {
    const path = `${ROWS}&sort=${sort}`;
    const cursor = await deepCursor(studio, path, (await witness.rows(last))[0]);
    report(`First 100 rows over HTTP, \`sort=${sort}\``, await median(101, () => read(path), 100));
    report(
      `100 rows at row 9 million, \`sort=${sort}\``,
      await median(101, () => read(`${path}&cursor=${cursor}`), 100),
    );
  }
  const client = await connect(witness.url);
  report(
    "The first 100 rows through `pg` alone",
    await median(101, () => client.query("SELECT * FROM events ORDER BY id LIMIT 100"), 100),
  );
  await client.end();
}

async function measureFirstRow(studio: RunningStudio): Promise<void> {
  const browser = await chromium.launch({ executablePath: await findChromium(), args: CHROMIUM_ARGS });
  const times: number[] = [];
  for (let run = 0; run < 7; run++) {
    // A new context each time, so that nothing is cached.
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    // Starting the context takes both cores for a second, which is no part of a navigation.
    await page.waitForTimeout(2000);
    await page.addInitScript(MARK_FIRST_ROW);
    await page.goto(studio.url.replace("/?", "/db/default/tables/public/events?"));
    const painted = await page.waitForFunction(() => {
      const marks = ["first-row", "first-contentful-paint"].flatMap((name) => performance.getEntriesByName(name));
      return marks.length === 2 && Math.max(...marks.map(({ startTime }) => startTime));
    });
    times.push(Number(await painted.jsonValue()));
    await page.close();
  }
  await browser.close();
  report("Navigation to first visible row, empty browser cache", times.sort((a, b) => a - b)[3]);
}

export async function benchBrowsing(): Promise<void> {
  const witness = await createDatabase(EVENTS);
  await witness.rows("VACUUM events");
  const studio = await startStudio([witness.url]);
  try {
    await measurePages(studio, witness);
    await measureFirstRow(studio);
    for (let batch = 0; batch < 5; batch++) {
      await witness.rows(
        `DO $$ BEGIN FOR n IN 1..1000 LOOP EXECUTE format('CREATE TABLE t${batch}_%s (id int)', n); END LOOP; END $$`,
      );
    }
    report("List 5,000 tables", await median(11, () => studio.api("/databases/default/tables")));
  } finally {
    await studio.stop();
  }
}
