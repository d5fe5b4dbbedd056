import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { button, expect, expectAccessible, test } from "./fixtures";

test("a slow statement leads to its plan, and to a migration with its index", async ({
  page,
  launch,
}) => {
  const witness = await createDatabase(`CREATE EXTENSION pg_stat_statements;
    CREATE TABLE orders AS SELECT n AS customer FROM generate_series(1, 30000) n; ANALYZE orders;
    SELECT * FROM orders WHERE customer = 7`);
  const studio = await launch([witness.url], { cwd: createProject() });
  await page.goto(`${studio.origin}/db/default/monitoring?view=queries`);
  await page.getByLabel("All that the server has").check();
  await page
    .getByRole("row", { name: /WHERE customer/ })
    .getByRole("link", { name: "Trend and plan" })
    .click();
  await expect(page.getByRole("region", { name: "Query plan" })).toContainText("Seq Scan");
  await button(page, "Draft as a migration").click({ timeout: 60_000 });
  await expect(page.getByText("Wrote 0001_add_orders_customer_idx.")).toBeVisible({
    timeout: 60_000,
  });
  await expectAccessible(page);
});
