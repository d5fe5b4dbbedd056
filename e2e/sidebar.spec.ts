import { createDatabase } from "../test/support/database";
import { button, cell, expect, expectAccessible, test } from "./fixtures";

test("the sidebar folds partitions and extensions, and links to definitions", async ({
  page,
  openScreen,
}) => {
  await openScreen(
    `CREATE EXTENSION pg_buffercache; CREATE TYPE mood AS ENUM ('<b>ok', 'sad');
     CREATE TABLE events (id serial, mood mood) PARTITION BY LIST (id);
     CREATE TABLE events_rest PARTITION OF events DEFAULT;
     CREATE FUNCTION twice(n int) RETURNS int LANGUAGE sql AS 'SELECT n * 2';
     CREATE FUNCTION twice(s text) RETURNS text LANGUAGE sql AS 'SELECT s || s';`,
    "tables",
  );
  const list = page.getByRole("navigation", { name: "Tables" });
  const definition = page.getByRole("region", { name: "Definition" });
  await list.getByRole("button", { name: /^Extensions/ }).click();
  await expect(list.getByRole("link")).toHaveText(["events", "pg_buffercache", "plpgsql"]);
  await button(page, "Partitions of events").click();
  await expect(list.getByRole("link", { name: "events_rest" })).toBeVisible();

  await page.keyboard.press("ControlOrMeta+k");
  await page.getByPlaceholder("Search tables, pages and actions").fill("twice");
  await page.getByRole("option", { name: /twice\(text\)/ }).click();
  await expect(definition).toContainText("SELECT s || s");
  await page.reload();
  await expect(list.locator("[aria-current]")).toHaveText("twice(text)");
  await list.getByRole("button", { name: /^Enums/ }).click();
  await list.getByRole("link", { name: "mood" }).click();
  await expect(definition).toContainText("'<b>ok'");
  await list.getByRole("button", { name: /^Extensions/ }).click();
  await button(page, "Contents of pg_buffercache").click();
  await expectAccessible(page);
});

test("the console picks a schema, formats, and runs a file", async ({ page, launch }) => {
  // A database of its own, since the shared one keeps any schema but public.
  const { url } = await createDatabase(
    `CREATE TABLE t AS SELECT 'public' AS v; CREATE SCHEMA "Next"; CREATE TABLE "Next".t AS SELECT 'next' AS v`,
  );
  const { origin } = await launch([url]);
  await page.goto(`${origin}/db/default/console`);
  const editor = page.getByRole("textbox", { name: "Query" });
  await page.getByLabel("The schema of this tab").selectOption({ label: "Next" });
  await editor.fill("select v,$$a  b$$ from t");
  await button(page, "Format").click();
  await expect(editor.locator(".cm-line")).toHaveCount(5);
  await button(page, "Run all").click();
  await expect(cell(page, 0, 0)).toHaveText("next");

  const buffer = Buffer.from("\uFEFFUPDATE t SET v = v || ' é';\r\nSELECT v FROM t;", "utf16le");
  await page
    .locator("[type=file]")
    .setInputFiles({ name: "fix.sql", mimeType: "text/plain", buffer });
  await expect(page.getByRole("dialog")).toContainText("It has 2 lines");
  await expectAccessible(page);
  await button(page, "Run the file").click();
  await expect(cell(page, 0, 0)).toHaveText("next é");
  await expect(page.getByRole("img", { name: "Open transaction" })).toBeVisible();
  await expectAccessible(page);
});

test("a table that is dropped on another moves aside, and its line follows", async ({
  page,
  openScreen,
}) => {
  await openScreen(
    "CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (a int REFERENCES a)",
    "schema",
  );
  const line = page.locator(".react-flow__edge path");
  const before = await line.getAttribute("d");
  const box = (name) => page.locator(`[data-table=${name}]`);
  await box("b").hover();
  await page.mouse.down();
  const a = await box("a").boundingBox();
  await page.mouse.move(a.x + a.width / 2, a.y + a.height / 2 + 10, { steps: 30 });
  await page.mouse.up();
  const apart = async () => Math.abs((await box("b").boundingBox()).y - a.y);
  await expect.poll(apart).toBeGreaterThan(a.height);
  await expect(line).toHaveAttribute("d", /^M/);
  await expect(line).not.toHaveAttribute("d", before);
});
