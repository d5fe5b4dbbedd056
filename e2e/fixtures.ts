import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { test as base, expect, type Page, type Route } from "@playwright/test";
import { CHROMIUM_ARGS } from "../test/support/chromium";
import { type RunningStudio, startStudio, TOKEN } from "../test/support/command";
import { createDatabase, type TestDatabase } from "../test/support/database";

export { expect };

/**
 * A test's pages live for seconds, so a process for each site and an optimising compiler cost more
 * than they save.
 */
const BROWSER_ARGS = [
  ...CHROMIUM_ARGS,
  "--disable-site-isolation-trials",
  "--renderer-process-limit=1",
  "--js-flags=--max-optimized-bytecode-size=0 --no-maglev",
];

interface Fixtures {
  /** Starts a studio for this test, and signs the page in to it. */
  launch: (...args: Parameters<typeof startStudio>) => Promise<RunningStudio>;
  /** Runs SQL on an emptied database, and opens one of its tables. */
  openTable: (sql: string, table?: string) => Promise<TestDatabase>;
  /** The same for any screen, by its path under the database's. */
  openScreen: (sql: string, path: string) => Promise<TestDatabase>;
}

export const test = base.extend<
  Fixtures,
  { shared: { studio: RunningStudio; witness: TestDatabase } }
>({
  launchOptions: [
    { executablePath: process.env.CHROMIUM_PATH, args: BROWSER_ARGS },
    { scope: "worker" },
  ],
  permissions: ["clipboard-read", "clipboard-write"],
  timezoneId: "America/Los_Angeles",

  /** Any exception, policy violation or request to another host fails the test. */
  async page({ page }, use) {
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "console",
      (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()),
    );
    page.on(
      "request",
      (request) =>
        /^(http:\/\/127\.0\.0\.1:|data:|blob:)/.test(request.url()) || faults.push(request.url()),
    );
    await use(page);
    expect(faults).toEqual([]);
  },

  shared: [
    async ({ browserName: _ }, use) => {
      const witness = await createDatabase();
      await witness.rows(`ALTER DATABASE ${witness.name} SET timezone = 'Asia/Tokyo'`);
      const studio = await startStudio([witness.url]);
      await use({ studio, witness });
      await studio.stop();
    },
    { scope: "worker" },
  ],

  async launch({ page }, use) {
    const started: RunningStudio[] = [];
    await use(async (...args) => {
      const studio = await startStudio(...args);
      started.push(studio);
      await page.goto(studio.url);
      return studio;
    });
    await page.close();
    await Promise.all(started.map((studio) => studio.stop()));
  },

  async openScreen({ page, shared: { studio, witness } }, use) {
    await use(async (sql, path) => {
      await witness.rows(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${sql}`);
      await page.goto(`${studio.origin}/db/default/${path}?token=${TOKEN}`);
      return witness;
    });
  },

  async openTable({ page, openScreen }, use) {
    await use(async (sql, table = "t") => {
      const witness = await openScreen(sql, `tables/public/${table}`);
      await hydrated(page);
      return witness;
    });
  },
});

/**
 * The rows are there before the scripts are. The table list is fetched by them, so it shows that
 * they run.
 */
export async function hydrated(page: Page) {
  await expect(
    page.getByRole("navigation", { name: "Tables" }).getByRole("link").first(),
  ).toBeVisible();
}

/** Leaves the page first, since one that is still loading its scripts would be refused them. */
export async function forgetLogin(page: Page) {
  await page.goto("about:blank");
  await page.context().clearCookies();
}

export const cell = (page: Page, row: number, column: number) =>
  page.locator(`#cell-${row}-${column}`);
export const button = (page: Page, name: string | RegExp) =>
  page.getByRole("button", { name, exact: true });

export async function typeInto(page: Page, row: number, column: number, text: string) {
  await cell(page, row, column).dblclick({ position: { x: 8, y: 8 } });
  await page.getByRole("dialog").getByRole("textbox").first().fill(text);
  await page.keyboard.press("ControlOrMeta+Enter");
  await expect(page.getByRole("dialog")).toBeHidden();
}

/** Keeps the next such request unanswered, until the test lets it continue. */
export async function holdRequest(page: Page, url: string) {
  let hold: (route: Route) => void = () => undefined;
  const held = new Promise<Route>((resolve) => {
    hold = resolve;
  });
  await page.route(url, (route) => hold(route), { times: 1 });
  return () => held;
}

export async function submitCommit(page: Page) {
  await button(page, "Review and commit").click();
  await button(page, "Commit").click();
  await expect(page.getByRole("dialog")).toBeHidden();
}

export async function commit(page: Page) {
  await submitCommit(page);
  await expect(page.getByRole("region", { name: "Staged changes" })).toBeHidden();
}

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

let screenshots = 0;

/** With SCREENSHOTS set to a folder, every screen that is checked is also kept there. */
async function saveScreenshot(page: Page, scheme: string) {
  const folder = process.env.SCREENSHOTS;
  if (!folder) return;
  const spec = basename(test.info().file).split(".")[0];
  await page.screenshot({ path: join(folder, `${spec}-${++screenshots}-${scheme}.png`) });
}

export async function expectAccessible(page: Page) {
  // Once a page, since loading it takes longer than most checks.
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(AXE);
  for (const colorScheme of ["dark", "light"] as const) {
    await page.emulateMedia({ colorScheme });
    await saveScreenshot(page, colorScheme);
    const violations = await page.evaluate(
      async (options) =>
        (await window.axe.run({ resultTypes: ["violations"], ...options })).violations.map(
          ({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 200)} ${nodes[0].failureSummary}`,
        ),
      // Between the schemes only the colours differ.
      colorScheme === "dark" ? { runOnly: ["color-contrast"] } : {},
    );
    expect(violations, colorScheme).toEqual([]);
  }
}
