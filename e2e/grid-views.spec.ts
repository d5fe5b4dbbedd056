import {
  button,
  cell,
  commit,
  expect,
  expectAccessible,
  hydrated,
  test,
  typeInto,
} from "./fixtures";

const PEOPLE = `CREATE TABLE t (id int8 PRIMARY KEY, name text, note text DEFAULT 'unset');
  INSERT INTO t VALUES (1, 'ann', 'a'), (2, 'bob', 'b'), (39136111000001105, 'c|y', 'it''s');`;
const clipboard = (page) => page.evaluate(() => navigator.clipboard.readText());

test("an OR group and a WHERE are saved as a view, and its rows are copied", async ({
  page,
  openTable,
}) => {
  await openTable(PEOPLE);
  await button(page, "Filter").click();
  await page.getByLabel("Value").fill("1");
  await button(page, "Or").click();
  await page.getByLabel("Column", { exact: true }).last().selectOption("name");
  await page.getByLabel("Value").last().fill("y");
  await expectAccessible(page);
  await button(page, "Apply filter").click();
  await expect(cell(page, 1, 1)).toHaveText("c|y");
  await button(page, "Filter").click();
  await button(page, "SQL").click();
  await page.getByLabel("WHERE condition").fill("length(note) > 1");
  await expectAccessible(page);
  await button(page, "Apply condition").click();
  await expect(cell(page, 0, 1)).toHaveText("c|y");

  await button(page, "Saved views").click();
  await page.getByLabel("Name of the view").fill("Long notes");
  await button(page, "Save").click();
  await expect(page.getByText('Saved the view "Long notes".')).toBeVisible();
  await button(page, "Clear").click();
  await expect(cell(page, 0, 1)).toHaveText("ann");
  await button(page, "Saved views").click();
  await button(page, "Long notes").click();
  await expect(cell(page, 0, 1)).toHaveText("c|y");
  await button(page, "Saved views").click();
  await expect(button(page, "Long notes")).toBeVisible();
  await expectAccessible(page);
  await button(page, "Delete Long notes").click();
  await button(page, "Delete").click();
  await expect(page.getByText("No saved views yet")).toBeVisible();
  await page.keyboard.press("Escape");

  for (const [format, text] of [
    ["INSERT", "'c|y', 'it''s');"],
    ["JSON", `{"id":39136111000001105,"name":"c|y","note":"it's"}`],
    ["Markdown", "| 39136111000001105 | c\\|y | it's |"],
  ]) {
    await cell(page, 0, 1).click({ button: "right" });
    await page.getByRole("menuitem", { name: `Copy as ${format}` }).click();
    await expect.poll(() => clipboard(page)).toContain(text);
  }
  await button(page, "Import or export").click();
  await page.getByRole("menuitem", { name: "Export…" }).click();
  await page.getByText("Excel", { exact: true }).click();
  await expectAccessible(page);
  const download = page.waitForEvent("download");
  await button(page, "Export").click();
  expect((await download).suggestedFilename()).toBe("t.xlsx");
});

test("staged edits survive a reload, and a changed table or full storage is told", async ({
  page,
  openTable,
}) => {
  page.on("dialog", (dialog) => dialog.accept());
  const witness = await openTable(PEOPLE);
  await typeInto(page, 0, 1, "anna");
  await witness.rows("ALTER TABLE t ADD extra int");
  await page.evaluate(() =>
    sessionStorage.setItem('sluice.tab.["someone@example.com"]staged', "{}"),
  );
  await page.reload();
  await hydrated(page);
  await expect(cell(page, 0, 1)).toHaveText("anna");
  await expect(page.getByText("columns or key have changed")).toBeVisible();
  expect(await page.evaluate(() => Object.keys(sessionStorage).join())).not.toContain("someone");
  await page.evaluate(() => {
    Storage.prototype.setItem = () => {
      throw new DOMException("full", "QuotaExceededError");
    };
  });
  await typeInto(page, 1, 1, "bobby");
  await expect(page.getByText("will not survive a reload")).toBeVisible();
  await commit(page);
  await expect(page.getByRole("region", { name: "Warnings" })).toBeHidden();
  expect(await witness.rows("SELECT name FROM t ORDER BY id")).toEqual([
    ["anna"],
    ["bobby"],
    ["c|y"],
  ]);
});

test("a result from one table can be edited, and another says why not", async ({
  page,
  openScreen,
}) => {
  const witness = await openScreen(PEOPLE, "console");
  async function edit(sql: string) {
    await page.locator(".cm-content").fill(sql);
    await page.keyboard.press("ControlOrMeta+Enter");
    await button(page, "Edit").click();
  }
  await edit("SELECT name FROM t");
  await expect(page.getByText("Add id to the query.")).toBeVisible();
  await edit("SELECT name AS who, upper(note), id FROM t ORDER BY id DESC");
  await expect(page.getByText("as they are stored now")).toBeVisible();
  await typeInto(page, 0, 0, "cy");
  await expectAccessible(page);
  await commit(page);
  await expect(cell(page, 0, 0)).toHaveText("cy");
  expect(await witness.rows("SELECT name FROM t ORDER BY id")).toEqual([["ann"], ["bob"], ["cy"]]);
});
