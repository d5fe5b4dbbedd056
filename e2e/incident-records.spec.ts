import { connect, createDatabase } from "../test/support/database";
import { button, expect, expectAccessible, test } from "./fixtures";

test("a lock shows in the load, a drag zooms to it, and its record outlasts it", async ({
  page,
  launch,
}) => {
  const witness = await createDatabase(`CREATE TABLE "<b>t</b>" (a int PRIMARY KEY)`);
  const studio = await launch([witness.url]);
  const [holder, waiter] = await Promise.all([connect(witness.url), connect(witness.url)]);
  await holder.query(`BEGIN; LOCK TABLE "<b>t</b>"`);
  const waiting = waiter.query(`SELECT a FROM "<b>t</b>" WHERE a = 7`);

  await page.goto(`${studio.origin}/db/default/monitoring?view=load`);
  const chart = page.getByRole("figure", { name: "Load by wait event" });
  await expect(chart).toContainText("Lock: relation");
  await expect(page.getByRole("table", { name: "Statements by load" })).toContainText("a = ?");
  await expect(chart.locator(".recharts-area").first()).toBeAttached();
  const { x, y, width, height } = await chart.boundingBox();
  await page.mouse.move(x + 0.7 * width, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width - 2, y + height / 2, { steps: 3 });
  await page.mouse.up();
  await expect(page).toHaveURL(/from=\d+&to=\d+/);
  await page.reload();
  await expect(page.getByText("The charts show")).toBeVisible();
  await expectAccessible(page);
  await page.goBack();
  await expect(page).not.toHaveURL(/from=/);
  await button(page, "Zoom to…").press("Enter");
  await page.getByRole("button", { name: "Zoom", exact: true }).press("Enter");
  await expect(page).toHaveURL(/from=/);
  await button(page, "Reset zoom").click();
  await expect(page).not.toHaveURL(/from=/);

  await page.getByRole("tab", { name: "Incidents" }).click();
  await page.getByRole("table", { name: "Incidents" }).getByRole("link").last().click();
  const tree = page.getByRole("region", { name: "Who blocked whom" });
  await expect(tree).toBeVisible();
  await holder.end();
  await waiting.finally(() => waiter.end());
  await expect(page.getByText("Over", { exact: true })).toBeVisible();
  await expect(tree).toContainText(`LOCK TABLE "<b>t</b>"`);
  await expectAccessible(page);
  const address = page.url().replace("/db/", "/api/v1/databases/");
  expect(await (await page.request.get(`${address}/markdown`)).text()).toContain("## Lock tree");
});
