import { readFileSync } from "node:fs";
import { button, cell, expect, expectAccessible, test } from "./fixtures";

async function choose(page, item) {
  await button(page, "Import or export").click();
  await page.getByRole("menuitem", { name: item }).click();
}

const give = (page, name, text) =>
  page
    .locator("input[type=file]")
    .setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

test("a filtered view is exported, with a formula kept as text", async ({ page, openTable }) => {
  await openTable(
    "CREATE TABLE t (id int PRIMARY KEY, note text); INSERT INTO t VALUES (1, '=SUM(A1)'), (2, 'other')",
  );
  await page.getByPlaceholder("Search rows").fill("sum");
  await expect(cell(page, 1, 0)).toBeHidden();
  await choose(page, "Export…");
  const started = page.waitForEvent("download");
  await button(page, "Export").click();
  const download = await started;
  expect(download.suggestedFilename()).toBe("t.csv");
  expect(readFileSync(await download.path(), "utf8").split(/\r?\n/)).toEqual([
    "id,note",
    "1,'=SUM(A1)",
    "",
  ]);
  await expect(page.getByText("Exported 1 row to t.csv.")).toBeVisible();
  await expectAccessible(page);
});

test("an export that fails midway is a failed download, and says so", async ({
  page,
  openTable,
}) => {
  await openTable(
    "CREATE VIEW t AS SELECT n, 1 / (300000 - n) AS q FROM generate_series(1, 300000) n",
  );
  await choose(page, "Export…");
  const started = page.waitForEvent("download");
  await button(page, "Export").click();
  expect(await (await started).failure()).not.toBeNull();
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText(/division by zero/i);
});

test("an import asks what it cannot know, names a bad value, and updates on conflict", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(
    "CREATE TABLE t (id serial PRIMARY KEY, name text, born date, price numeric CHECK (price > 0)); INSERT INTO t VALUES (1, 'old')",
  );
  await choose(page, "Import…");
  await give(page, "bad.csv", "id,price\n5,1\n6,-2\n");
  await button(page, "Import").click();
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("bad.csv:3");
  expect(await witness.value("SELECT count(*) FROM t")).toBe("1");

  await button(page, "Choose another file").click();
  await give(
    page,
    "people.csv",
    "\ufeffID;Who;Born;Price\r\n1;Zoë;03/04/2024;1.234,50\r\n2;Ann;05/04/2024;7,25\r\n",
  );
  await page.getByLabel("Column for Who").selectOption({ label: "→ name" });
  await expect(button(page, "Import")).toBeDisabled();
  await expect(button(page, /day first/)).toBeVisible();
  await expectAccessible(page);
  await button(page, /day first/).click();
  await expect(page.getByRole("table", { name: "Preview" })).toContainText("2024-04-03");
  await page.getByLabel("When a row exists already").selectOption("update");
  await button(page, "Import").click();
  await expect(page.getByText("Inserted 1 row, updated 1.")).toBeVisible();
  await button(page, "Done").click();
  await expect(cell(page, 1, 1)).toHaveText("Ann");
  expect(await witness.rows("SELECT * FROM t ORDER BY id")).toEqual([
    ["1", "Zoë", "2024-04-03", "1234.50"],
    ["2", "Ann", "2024-04-05", "7.25"],
  ]);
});

test("an import's advice names the dialog's controls, and leads to them", async ({
  page,
  openTable,
}) => {
  await openTable("CREATE TABLE t (id int, price numeric)");
  await choose(page, "Import…");
  await give(page, "a.csv", "id;extra;price\n1;x;7,25\n2;y;n/a\n");
  const problem = page.getByRole("dialog").getByRole("alert");
  await button(page, "the menu under its heading").click();
  await expect(page.getByLabel("Column for extra")).toBeFocused();
  await page.getByLabel("Column for extra").selectOption({ label: "Leave out" });

  await button(page, '"Text for NULL"').click();
  await expect(page.getByRole("dialog")).not.toContainText("--");
  await expectAccessible(page);
  await page.keyboard.type("n/a");
  await expect(problem).toBeHidden();
  await button(page, "Import").click();
  await expect(page.getByRole("dialog")).toContainText('decimal comma ("Decimal sign")');
});
