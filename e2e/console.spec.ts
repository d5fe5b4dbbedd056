import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { button, cell, expect, expectAccessible, holdRequest, test } from "./fixtures";

const TABLE = `CREATE TABLE t (id int8 PRIMARY KEY, "Full name" text, price numeric);
  INSERT INTO t VALUES (39136111000001105, 'a', 83261.85), (2, 'b', 1.50), (3, NULL, 10);`;

const editor = (page) => page.getByRole("textbox", { name: "Query" });
const results = (page) => page.getByRole("region", { name: "Results" });

async function run(page, sql, keys = "ControlOrMeta+Enter") {
  await editor(page).fill(sql);
  await page.keyboard.press(keys);
}

test("results are exact, keep duplicate names, and can be sorted, charted and exported", async ({
  page,
  openScreen,
}) => {
  await openScreen(TABLE, "console");
  await run(
    page,
    `SELECT id AS n, price AS n, "Full name" FROM t WHERE id >= :least ORDER BY id DESC`,
  );
  await expect(results(page).getByRole("alert")).toContainText("least");
  await page.getByLabel("Parameter least").fill("2");
  await button(page, "Run statement").click();
  await expect(cell(page, 0, 0)).toHaveText("39136111000001105");
  await expect(cell(page, 2, 1)).toHaveText("1.50");
  await expect(page.getByRole("columnheader")).toHaveText([
    "Row",
    "nbigint",
    "nnumeric",
    "Full nametext",
  ]);
  await page.getByRole("columnheader").nth(2).getByRole("button").first().click();
  await expect(cell(page, 0, 1)).toHaveText("1.50");
  await expectAccessible(page);

  await button(page, "Chart").click();
  await expect(page.locator(".recharts-bar-rectangle")).toHaveCount(3);

  await button(page, "Export…").click();
  const download = page.waitForEvent("download");
  await button(page, "Export").click();
  expect(
    readFileSync(await (await download).path(), "utf8")
      .split(/\r?\n/)
      .slice(0, 2),
  ).toEqual(["n,n,Full name", "39136111000001105,83261.85,a"]);
});

test("it runs the statement, the selection or all, completes names, and underlines an error", async ({
  page,
  openScreen,
}) => {
  await openScreen(TABLE, "console");
  await run(page, "SELECT 'é😀';\nDO $$ BEGIN RAISE NOTICE '<b>hi</b>'; END $$;\nSELECT 2 + 3");
  await expect(cell(page, 0, 0)).toHaveText("5");
  await page.keyboard.press("ControlOrMeta+Shift+Enter");
  await expect(
    page.getByRole("navigation", { name: "Statements" }).getByRole("button"),
  ).toHaveCount(3);
  await expect(page.getByRole("log", { name: "Notices" })).toHaveText("NOTICE: <b>hi</b>");
  await button(page, "Roll back").click();
  await expect(page.getByText("Rolled back.")).toBeVisible();

  await editor(page).press("Home");
  for (const _ of "SELECT 2") await page.keyboard.press("Shift+ArrowRight");
  await button(page, "Run selection").click();
  await expect(cell(page, 0, 0)).toHaveText("2");

  await run(page, "SELECT 'é😀'; SELECT id, nope FROM t");
  await expect(results(page).getByRole("alert")).toContainText("nope");
  await expect(page.locator(".cm-lintRange-error")).toHaveText("nope");

  await editor(page).fill("DELETE FROM t");
  await expect(page.getByRole("list", { name: "Lints" })).toContainText("no-where");
  await page.keyboard.type(" WHERE Ful");
  await page.getByRole("option", { name: /Full name/ }).click();
  await expect(editor(page)).toHaveText('DELETE FROM t WHERE "Full name"');
});

test("a name that was typed before the schema came is completed when it comes", async ({
  page,
  openScreen,
}) => {
  const schemaRequest = await holdRequest(page, "**/api/v1/databases/default/schema");
  await openScreen(TABLE, "console");
  await editor(page).pressSequentially("SELECT * FROM t WHERE Ful");
  await (await schemaRequest()).continue();
  await page.getByRole("option", { name: /Full name/ }).click();
  await expect(editor(page)).toHaveText('SELECT * FROM t WHERE "Full name"');
});

test("a write waits for its commit, and a serialization failure can be retried", async ({
  page,
  openScreen,
}) => {
  const witness = await openScreen(TABLE, "console");
  const price = () => witness.value("SELECT price FROM t WHERE id = 2");
  await page.getByLabel("Isolation level of writes").selectOption("repeatable read");
  await run(page, "UPDATE t SET price = price + 1 WHERE id = 3");
  await expect(page.getByRole("region", { name: "Open transaction" })).toContainText(
    "1 row changed, not committed",
  );
  await witness.rows("UPDATE t SET price = 100 WHERE id = 2");
  await run(page, "UPDATE t SET price = price + 1 WHERE id = 2");
  await expect(results(page).getByRole("alert")).toContainText(/serializ/i);
  await button(page, "Retry").click();
  await expect(page.getByText("2 rows changed, not committed")).toBeVisible();
  expect(await price()).toBe("100");
  await expectAccessible(page);

  await page.getByRole("link", { name: "Schema" }).click();
  await page.getByRole("link", { name: "Console" }).click();
  await button(page, "Commit").click();
  await expect(page.getByText("Committed.")).toBeVisible();
  expect(await witness.rows("SELECT price FROM t WHERE id IN (2, 3) ORDER BY id")).toEqual([
    ["101"],
    ["11"],
  ]);
});

test("Cancel stops the statement on the server, and a plan is drawn as a tree", async ({
  page,
  openScreen,
}) => {
  const witness = await openScreen(TABLE, "console");
  const holder = await connect(witness.url);
  await holder.query("BEGIN; LOCK t");
  await run(page, "SELECT 'waits' FROM t");
  await expect.poll(() => witness.running("'waits'")).toBe(1);
  await button(page, "Cancel").click();
  await expect.poll(() => witness.running("'waits'")).toBe(0);
  await holder.end();

  await editor(page).fill("DELETE FROM t WHERE price > 0");
  await button(page, "Explain").click();
  await page.getByRole("menuitem", { name: /measure/ }).click();
  await expect(
    page.getByRole("region", { name: "Query plan" }).getByRole("rowheader").last(),
  ).toContainText("Seq Scan");
  await expect(results(page)).toContainText("its writes were rolled back");
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");
  await expectAccessible(page);
});

test("tabs, history and saved queries last, and a protected database asks for its name", async ({
  page,
  launch,
}) => {
  const witness = await createDatabase(TABLE);
  const config = {
    databases: { live: { url: witness.url, protected: true } },
    console: { idleTimeoutMs: 2000 },
  };
  const cwd = createProject({ "studio.config.json": JSON.stringify(config) });
  const studio = await launch([], { cwd });
  await page.goto(`${studio.origin}/db/live/console`);
  await run(page, "SELECT count(*) FROM t");
  await expect(cell(page, 0, 0)).toHaveText("3");
  await page.keyboard.press("ControlOrMeta+s");
  await page.getByLabel("Name").fill("How many");
  await page.keyboard.press("Enter");
  await expect(button(page, "Close How many")).toBeVisible();
  expect(readFileSync(join(cwd, ".studio/queries/How many.sql"), "utf8")).toBe(
    "SELECT count(*) FROM t",
  );

  await button(page, "New tab").click();
  await expect(button(page, "Close Query 1")).toBeVisible();
  await run(page, "DELETE FROM t WHERE id = 2");
  await expect(button(page, "Run")).toBeDisabled();
  await page.getByLabel(/Type live to confirm/).fill("live");
  await button(page, "Run").click();
  await expect(results(page)).toContainText("The transaction was rolled back.");
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");

  await page.reload();
  await expect(editor(page)).toHaveText("DELETE FROM t WHERE id = 2");
  await page.getByRole("tab", { name: "History" }).click();
  await page
    .getByRole("region", { name: "Queries" })
    .getByRole("button", { name: /SELECT count/ })
    .click();
  await expect(editor(page)).toHaveText("SELECT count(*) FROM t");
});

test("a tab keeps and shows its settings, for writes, completion and exports", async ({
  page,
  openScreen,
}) => {
  const witness = await openScreen(
    `CREATE TABLE base AS SELECT 'public' AS place; DROP SCHEMA IF EXISTS staging CASCADE; CREATE SCHEMA staging;
    CREATE TABLE staging.base AS SELECT 'staging' AS place; CREATE TABLE staging.drafts ()`,
    "console",
  );
  const settings = page.getByRole("region", { name: "Settings of this tab" });
  await run(page, "SET search_path TO staging");
  await expect(settings).toContainText("search_path = staging");
  const linted = page.waitForResponse(/query\/lint/);
  await page.reload();
  await linted;
  await editor(page).fill("");
  await editor(page).pressSequentially("TABLE dra");
  await expect(page.getByRole("option", { name: /drafts/ })).toBeVisible();

  await run(
    page,
    "SET TIME ZONE 'Asia/Tokyo'; UPDATE base SET place = 'new'; LISTEN news",
    "ControlOrMeta+Shift+Enter",
  );
  await expect(page.getByRole("list", { name: "Warnings" })).toContainText("LISTEN has no effect");
  await expect(button(page, "Clear timezone")).toBeDisabled();
  await expectAccessible(page);
  await button(page, "Commit").click();
  await button(page, "Clear timezone").click();
  await expect(settings.getByRole("listitem")).toHaveText(["search_path = staging"]);
  expect(await witness.value("SELECT place FROM public.base")).toBe("public");

  await run(page, "SELECT place FROM base");
  await expect(cell(page, 0, 0)).toHaveText("new");
  await button(page, "Clear search_path").click();
  await expect(settings).toBeHidden();
  await button(page, "Export…").click();
  const download = page.waitForEvent("download");
  await button(page, "Export").click();
  expect(readFileSync(await (await download).path(), "utf8")).toBe("place\nnew\n");
  await witness.rows("DROP SCHEMA staging CASCADE");
});
