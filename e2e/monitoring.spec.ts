import { createDatabase } from "../test/support/database";
import { button, expect, expectAccessible, test } from "./fixtures";

test("each of the demo's incidents is diagnosed, and the lock's holder can be terminated", async ({
  page,
  launch,
}) => {
  test.slow();
  const studio = await launch(["--demo"]);
  await page.goto(`${studio.origin}/db/staging/monitoring`);
  await expect(page.getByRole("table", { name: "Instances" })).toContainText("shop-api web-1");
  await expect(page.getByRole("figure", { name: "Application pool" })).toContainText(
    /\d migrations/,
  );
  const diagnosis = (name) => page.getByRole("region", { name });

  await button(page, "Saturate the pool").click();
  await expect(diagnosis("The pool is too small")).toContainText("4 of 4 connections busy");
  await page.getByRole("tab", { name: /Alerts \(\d firing\)/ }).click();
  await expect(page.getByRole("table", { name: "Alerts" })).toContainText(
    "Connections are used up",
  );
  await expectAccessible(page);
  await page.goBack();

  await button(page, "Leak connections").click();
  await expect(diagnosis("Connections are leaking")).toContainText("exportInvoice", {
    timeout: 40_000,
  });
  await expectAccessible(page);

  await button(page, "Pile up on a lock").click();
  await expect(diagnosis("Queued behind one lock")).toContainText("nightly-export");
  await page.getByRole("tab", { name: "Activity" }).click();
  const tree = page.getByRole("region", { name: "Who blocks whom" });
  await expect(tree).toContainText("AccessShareLock on orders");
  await expectAccessible(page);
  await tree
    .getByRole("button", { name: /^Terminate/ })
    .first()
    .click();
  await button(page, "Terminate").click();
  await expect(tree).toContainText("No session is waiting for a lock.");

  await page.getByRole("tab", { name: "Queries" }).click();
  await expect(page.getByRole("table", { name: "Top statements" })).toContainText("FROM orders");
  await expect(page.getByRole("table", { name: "Application queries" })).toContainText(
    "N+1, 12 in a row",
    {
      timeout: 60_000,
    },
  );
  await expectAccessible(page);
});

test("without an application the page says how to add one, and health shows a finding with its fix", async ({
  page,
  launch,
}) => {
  const witness = await createDatabase(`CREATE TABLE "<b>bare</b>" (a int)`);
  const studio = await launch([witness.url], { env: { STUDIO_INGEST_TOKEN: "push-only" } });
  await page.goto(`${studio.origin}/db/default/monitoring`);
  await expect(page.getByText("STUDIO_INGEST_TOKEN=push-only")).toBeVisible();
  await page.getByLabel("Time range").selectOption("24h");
  await expect(page).toHaveURL(/range=24h/);
  await expect(page.getByRole("figure", { name: "Server connections" })).toContainText("Limit 200");
  await expectAccessible(page);

  await page.getByRole("link", { name: "Health" }).click();
  const attention = page.getByRole("region", { name: "Needs attention" });
  await expect(attention).toContainText('ALTER TABLE public."<b>bare</b>" ADD COLUMN id');
  await expectAccessible(page);
  await witness.rows(`ALTER TABLE "<b>bare</b>" ADD PRIMARY KEY (a)`);
  await expect(async () => {
    await button(page, "Run again").click();
    await expect(attention).not.toContainText("Tables without a key", { timeout: 1000 });
  }).toPass();
});
