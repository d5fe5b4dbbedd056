import { cell, expect, test } from "./fixtures";

test("switching tables reads each afresh, with no page from the server", async ({
  page,
  openTable,
}) => {
  const witness = await openTable(`CREATE TABLE t (id int PRIMARY KEY, a text);
    CREATE TABLE "u/%41" (id int PRIMARY KEY, b text);
    INSERT INTO t VALUES (1, 'first'); INSERT INTO "u/%41" VALUES (1, 'second')`);
  const link = (name: RegExp) =>
    page.getByRole("navigation", { name: "Tables" }).getByRole("link", { name });
  const asked: string[] = [];
  page.on("request", (request) => asked.push(new URL(request.url()).pathname));

  await link(/^u/).click();
  await expect(cell(page, 0, 1)).toHaveText("second");
  await expect(link(/^u/)).toHaveAttribute("aria-current", "page");
  await expect(page).toHaveTitle("u/%41 · default · Sluice Studio");
  expect(asked.filter((path) => path.includes("/tables/")).sort()).toEqual([
    "/api/v1/databases/default/tables/public/u%2F%2541",
    "/api/v1/databases/default/tables/public/u%2F%2541/rows",
  ]);

  await witness.rows("UPDATE t SET a = 'changed'");
  await page.goBack();
  await expect(cell(page, 0, 1)).toHaveText("changed");
  await page.goForward();
  await expect(cell(page, 0, 1)).toHaveText("second");

  // As when a database is added in another tab. What is being typed must stay.
  await cell(page, 0, 1).dblclick({ position: { x: 8, y: 8 } });
  const editor = page.getByRole("dialog").getByRole("textbox").first();
  await editor.fill("half typed");
  const refreshed = page.waitForResponse(/_rsc=/);
  await page.evaluate("window.next.router.refresh()");
  await refreshed;
  // Nothing on the screen says that the refresh has been applied.
  await page.waitForTimeout(500);
  await expect(editor).toHaveValue("half typed");
  await page.keyboard.press("Escape");

  await page
    .getByRole("navigation", { name: "Main" })
    .getByRole("link", { name: "Schema" })
    .click();
  await expect(page).toHaveURL(/\/schema$/);
  await page.goBack();
  await expect(cell(page, 0, 1)).toHaveText("second");
  await expect(page).toHaveTitle("u/%41 · default · Sluice Studio");
});
