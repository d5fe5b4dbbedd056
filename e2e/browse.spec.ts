import { button, cell, expect, expectAccessible, hydrated, test } from "./fixtures";

const NUMBERS =
  "CREATE TABLE t (id int PRIMARY KEY, grp int, label text); INSERT INTO t SELECT n, n % 3, 'row ' || n FROM generate_series(1, 5000) n; ANALYZE t;";
const heading = (page, name) => page.getByRole("columnheader").filter({ hasText: name });

test("rows load as the grid scrolls, and a new filter starts again at the top", async ({
  page,
  openTable,
}) => {
  await openTable(NUMBERS);
  await expect(page.getByText("100 rows loaded of about 5,000 (estimate)")).toBeVisible();
  await cell(page, 0, 0).click();
  for (const loaded of ["400", "700", "1,000", "1,300"]) {
    await page.keyboard.press("ControlOrMeta+ArrowDown");
    await expect(page.getByText(`${loaded} rows loaded`)).toBeVisible();
  }
  await expect(cell(page, 999, 2)).toHaveText("row 1000");
  expect(await page.getByRole("row").count()).toBeLessThan(60);
  await button(page, "Count exactly").click();
  await expect(page.getByText("of exactly 5,000")).toBeVisible();

  await button(page, "Filter").click();
  await page.getByLabel("Operator").selectOption("lte");
  await page.getByLabel("Value").fill("2");
  await page.keyboard.press("Enter");
  await expect(page.getByText("2 rows", { exact: true })).toBeVisible();
  await expect(cell(page, 0, 2)).toBeInViewport();
});

test("the URL holds sort and search, so reload and Back work", async ({ page, openTable }) => {
  await openTable(NUMBERS);
  await heading(page, "grp").getByRole("button").first().click();
  await expect(cell(page, 0, 0)).toHaveText("3");
  for (const _ of [1, 2])
    await heading(page, "label")
      .getByRole("button")
      .first()
      .click({ modifiers: ["Shift"] });
  await expect(page).toHaveURL(/sort=grp,-label/);
  await page.getByPlaceholder("Search rows").fill("ROW 12");
  await expect(cell(page, 0, 2)).toHaveText("row 1299");
  await page.reload();
  await expect(cell(page, 0, 2)).toHaveText("row 1299");
  await page.goBack();
  await expect(cell(page, 0, 2)).toHaveText("row 999");
  await expect(page.getByPlaceholder("Search rows")).toHaveValue("");
});

test("columns are virtualized, and can be pinned, resized and hidden for good", async ({
  page,
  openTable,
}) => {
  await openTable(
    `CREATE TABLE t AS SELECT ${Array.from({ length: 100 }, (_, index) => `'v${index}' AS c${index}x`)}`,
  );
  await button(page, "Options for c1x").click();
  await page.getByRole("menuitem", { name: "Pin to the left" }).click();
  await button(page, "Columns").click();
  await page.getByRole("checkbox", { name: "c0x" }).uncheck();
  await page.keyboard.press("Escape");
  const before = await heading(page, "c1x").boundingBox();
  await page.locator("[data-resize=c1x]").hover();
  await page.mouse.down();
  await page.mouse.move(before.x + before.width + 100, before.y);
  await page.mouse.up();

  await page.reload();
  await expect(cell(page, 0, 1)).toHaveText("v2");
  expect((await heading(page, "c1x").boundingBox()).width).toBeGreaterThan(before.width + 90);
  await cell(page, 0, 1).click();
  await page.keyboard.press("End");
  await expect(cell(page, 0, 98)).toBeInViewport({ ratio: 0.9 });
  await expect(cell(page, 0, 0)).toBeInViewport({ ratio: 0.9 });
  expect(await page.getByRole("gridcell").count()).toBeLessThan(25);
});

test("foreign keys lead both ways", async ({ page, openTable }) => {
  await openTable(`CREATE TABLE parent (a int, b text, name text, PRIMARY KEY (a, b)); INSERT INTO parent VALUES (1, 'x', 'wrong'), (1, 'y', 'right');
    CREATE TABLE t (id int PRIMARY KEY, a int, b text, FOREIGN KEY (a, b) REFERENCES parent); INSERT INTO t VALUES (1, 1, 'y'), (2, 1, 'x'), (3, 1, 'y')`);
  await cell(page, 0, 1).getByRole("link").click();
  await expect(cell(page, 0, 2)).toHaveText("right");
  await cell(page, 0, 2).click();
  await page.keyboard.press("Space");
  await page
    .getByRole("complementary", { name: "Row details" })
    .getByRole("link", { name: "t a, b" })
    .click();
  await expect(cell(page, 1, 0)).toHaveText("3");
});

test("5,000 tables can be searched, in the list and with Ctrl-K", async ({
  page,
  openTable,
  shared,
}) => {
  for (let batch = 0; batch < 5; batch++) {
    await shared.witness.rows(
      `CREATE SCHEMA many${batch}; DO $$ BEGIN FOR n IN 1..1000 LOOP EXECUTE format('CREATE TABLE many${batch}.t${batch}_%s ()', n); END LOOP; END $$`,
    );
  }
  await openTable(NUMBERS);
  const list = page.getByRole("navigation", { name: "Tables" });
  await page.getByLabel("Schema").selectOption("many3");
  await expect(list.getByRole("link", { name: "t3_1", exact: true })).toBeVisible();
  expect(await list.getByRole("link").count()).toBeLessThan(80);
  await page.getByPlaceholder("Find a table").fill("t4_999");
  await expect(list.getByRole("link")).toHaveText(["many4.t4_999"]);
  await page.keyboard.press("ControlOrMeta+k");
  await page.getByPlaceholder("Search tables, pages").fill("t2_777");
  await expectAccessible(page);
  await page.keyboard.press("Enter");
  await expect(page.getByRole("heading", { name: "t2_777" })).toBeVisible();
  for (let batch = 0; batch < 5; batch++)
    await shared.witness.rows(`DROP SCHEMA many${batch} CASCADE`);
});

test("leaving a page cancels its query on the server", async ({ page, openTable }) => {
  const witness = await openTable(
    `${NUMBERS} CREATE VIEW slow AS SELECT pg_sleep(25)::text`,
    "slow",
  );
  await expect.poll(() => witness.running('"slow"')).toBe(1);
  await page.getByRole("link", { name: /^t\b/ }).click();
  await expect(cell(page, 0, 2)).toHaveText("row 1");
  await expect.poll(() => witness.running('"slow"'), { timeout: 10_000 }).toBe(0);
});

test("a bad filter, a missing table and a changed table each explain themselves", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(NUMBERS);
  const address = page.url();
  await witness.rows("ALTER TABLE t DROP COLUMN grp");
  await heading(page, "label").getByRole("button").first().click();
  await expect(page.getByText("The table's columns have changed.")).toBeVisible();
  await button(page, "Try again").click();
  await expect(cell(page, 0, 1)).toHaveText("row 1");

  await page.goto(`${address}?filter=[{"column":"id","op":"eq","value":"x"}]`);
  await expect(page.getByText("invalid input syntax for type integer")).toBeVisible();
  await button(page, "Clear the view").click();
  await expect(cell(page, 0, 0)).toHaveText("1");
  await page.goto(`${address}x`);
  await expect(page.getByText("There is no table or view")).toBeVisible();
});

test("the rows that came with the page are not read a second time, but a view entered again is", async ({
  page,
  openTable,
}) => {
  const reads: string[] = [];
  page.on(
    "request",
    (request) => /\/api\/.*\/t(\/rows|$)/.test(request.url()) && reads.push(request.url()),
  );
  // A slow processor makes React pause in the middle of hydration.
  await (await page.context().newCDPSession(page)).send("Emulation.setCPUThrottlingRate", {
    rate: 3,
  });
  const witness = await openTable(NUMBERS);
  await heading(page, "label").getByRole("button").first().click();
  await expect(cell(page, 1, 0)).toHaveText("10");
  expect(reads).toEqual([expect.stringContaining("sort=label")]);

  await witness.rows("DELETE FROM t WHERE id = 1");
  await page.goBack();
  await expect(cell(page, 0, 0)).toHaveText("2");
});

test("a filter past its limit, and a parameter that is not applied, are named", async ({
  page,
  openTable,
}) => {
  await openTable(NUMBERS);
  await page.goto(`${page.url().split("?")[0]}?grp=1`);
  await expect(page.getByRole("region", { name: "Warnings" })).toContainText(
    'unknown parameter "grp"',
  );
  await hydrated(page);
  await button(page, "Filter").click();
  await page.getByLabel("Operator").selectOption("in");
  // Pasted, because filling the field would fire an event for each line.
  const values = Array.from({ length: 2000 }, (_, index) => index).join("\n");
  await page.evaluate((text) => navigator.clipboard.writeText(text), values);
  await page.getByLabel("Values").press("ControlOrMeta+v");
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("up to 1,000 values");
  await expect(button(page, "Apply filter")).toBeDisabled();
  await expectAccessible(page);
});

test("a view's shortened value is copied whole, though its other columns change", async ({
  page,
  openTable,
}) => {
  await openTable(
    "CREATE VIEW t AS SELECT repeat('x', 2000) || n AS long, random() FROM generate_series(1, 2) n",
  );
  await cell(page, 1, 0).click();
  await page.keyboard.press("ControlOrMeta+c");
  await expect
    .poll(() => page.evaluate(() => navigator.clipboard.readText()))
    .toBe(`${"x".repeat(2000)}2`);
});
