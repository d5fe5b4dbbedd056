import { readFileSync } from "node:fs";
import { join } from "node:path";
import { changeUrl, createDatabase, query } from "../test/support/database";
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

const urlOf = (studio, name) =>
  JSON.parse(readFileSync(join(studio.demoFolder, "studio.config.json"), "utf8")).databases[name]
    .url;

test("the main job: edit a row, watch the chart, apply a migration", async ({ page, launch }) => {
  const studio = await launch(["--demo"]);
  await expect(page.getByText("All 3 databases are reachable")).toBeVisible();
  await page.getByRole("region", { name: "staging" }).getByRole("link", { name: "Data" }).click();
  await page.getByRole("link", { name: /^customers/ }).click();
  await typeInto(page, 0, 1, "Édith O'Neil");
  await commit(page);
  expect(await query(urlOf(studio, "staging"), "SELECT name FROM customers WHERE id = 1")).toEqual([
    ["Édith O'Neil"],
  ]);
  await expect(cell(page, 0, 1)).toHaveText("Édith O'Neil");

  await page.getByRole("link", { name: "Monitoring" }).click();
  await expect(page.getByRole("heading", { name: "Monitoring" })).toBeVisible();
  await page.getByRole("figure", { name: "Server connections" }).scrollIntoViewIfNeeded();
  const area = page
    .getByRole("figure", { name: "Server connections" })
    .locator(".recharts-area-area")
    .last();
  await expect(area).not.toHaveAttribute("d", await area.getAttribute("d"));
  const legend = page.getByRole("figure", { name: "Server connections" }).getByRole("list");
  await expect(legend).not.toHaveText(await legend.textContent());

  await page.getByRole("link", { name: "Migrations" }).click();
  const nodeOf = (database) =>
    page.locator("[data-node]", { has: page.locator(`[data-position=${database}]`) });
  await expect(nodeOf("production")).toContainText("0004_customer_phone");
  await expect(nodeOf("development")).toContainText("0009_unique_customer_email");
  await expect(nodeOf("staging")).toContainText("0006_order_summaries");
  await expect(page.getByRole("region", { name: "Pending migrations" })).toContainText(
    "CREATE TABLE reviews",
  );
  await button(page, "Apply 1 migration").click();
  await button(page, "Apply").click();
  await expect(nodeOf("staging")).toContainText("0007_product_reviews");
  expect(await query(urlOf(studio, "staging"), "SELECT count(*) FROM reviews")).toEqual([["0"]]);
});

test("a protected database asks for its name, and every screen passes axe", async ({
  page,
  launch,
}) => {
  test.slow();
  const studio = await launch(["--demo"]);
  await expect(page.locator(".recharts-surface")).toHaveCount(6);
  await expectAccessible(page);

  await page.goto(`${studio.origin}/db/production/tables/public/orders`);
  await hydrated(page);
  await expect(page.getByText("production is protected")).toBeVisible();
  await typeInto(page, 0, 3, "12.50");
  await button(page, "Row details").click();
  await expectAccessible(page);
  await button(page, "Review and commit").click();
  await expect(page.getByRole("region", { name: "SQL" })).toContainText(`SET "total" = '12.50'`);
  await expect(button(page, "Commit")).toBeDisabled();
  await page.getByLabel(/Type production to confirm/).fill("production");
  await expectAccessible(page);
  await button(page, "Commit").click();
  await expect
    .poll(() => query(urlOf(studio, "production"), "SELECT total FROM orders WHERE id = 1"))
    .toEqual([["12.50"]]);

  for (const [path, landmark] of [
    ["monitoring", ".recharts-surface"],
    ["migrations", "[data-node]"],
    ["migrations?view=matrix&panel=refs", "table"],
    ["migrations?view=history", "table"],
  ]) {
    await page.goto(`${studio.origin}/db/production/${path}`);
    await expect(page.locator(landmark).first()).toBeVisible();
    await expectAccessible(page);
  }
});

test("with no database, the page offers the demo", async ({ page, launch }) => {
  await launch([]);
  await expectAccessible(page);
  await button(page, "Start the demo").click();
  await expect(page.getByText("All 3 databases are reachable")).toBeVisible({ timeout: 60_000 });
});

test("the connect form explains a wrong password, and then connects", async ({ page, launch }) => {
  const { url } = await createDatabase("CREATE TABLE mine ()");
  await launch([]);
  await page.waitForLoadState("load");
  await page.getByLabel("Connection URL").fill(changeUrl(url, { password: "wrong" }));
  await button(page, "Connect").click();
  await expect(page.getByText("rejected the password")).toBeVisible();
  await page.getByLabel("Connection URL").fill(url);
  await button(page, "Connect").click();
  await expect(page.getByRole("link", { name: "mine" })).toBeVisible();
});

test("the Overview leads to a past incident, a rehearsal on rows and a rollback", async ({
  page,
  launch,
}) => {
  const studio = await launch(["--demo"]);
  const stop = (name) =>
    page.getByRole("navigation", { name: "Things to try" }).getByRole("link", { name });
  const verdict = page.getByRole("region", { name: "Verdict" });
  await expect(stop("Read a past incident")).toHaveAttribute("href", /incidents/);
  await expectAccessible(page);
  await stop("Read a past incident").click();
  await expect(page.getByText("nightly-export").first()).toBeVisible();

  await page.goto(studio.origin);
  await stop("Rehearse migrations").click();
  await expect(verdict).toContainText("Will fail", { timeout: 60_000 });
  await expect(page.getByRole("region", { name: "Rows of products" })).toBeVisible();
  await expectAccessible(page);

  await page.goto(studio.origin);
  await stop("Review a rollback").click();
  await expect(verdict).toContainText("stock", { timeout: 60_000 });
  await expectAccessible(page);
  await button(page, "Roll back…").click();
  await expect(button(page, "Roll back")).toBeDisabled();
  for (const box of await page.getByRole("dialog").getByRole("checkbox").all()) await box.check();
  await button(page, "Roll back").click();
  await expect(page.getByText(/Rolled back 2 migrations/)).toBeVisible();
  const columns = "SELECT FROM information_schema.columns WHERE column_name = 'stock'";
  expect(await query(urlOf(studio, "staging"), columns)).toEqual([]);
});
