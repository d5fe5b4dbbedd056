import { adminServer } from "../test/support/mongo-admin";
import { createMongoDatabase, lacksMongo } from "../test/support/mongodb";
import { button, expect, expectAccessible, test } from "./fixtures";

test.skip(lacksMongo);

test("a long MongoDB operation is found and killed, and what is forbidden is explained", async ({
  page,
  launch,
}) => {
  const admin = adminServer();
  const witness = await createMongoDatabase({ responders: [admin.responder] });
  try {
    admin.start(41, `${witness.name}.orders`, 90);
    const { origin } = await launch([witness.url]);
    await page.goto(`${origin}/db/default/health`);
    await expect(page.getByRole("region", { name: "Needs attention" })).toContainText(
      "db.killOp(41);",
    );
    await expectAccessible(page);

    await page.goto(`${origin}/db/default/monitoring`);
    await expect(page.getByRole("figure", { name: "Command latency" })).toContainText("1.2 ms");
    await expect(page.getByRole("main")).not.toContainText(
      /PgBouncer|pg\.Pool|Deadlocks|Temp files/,
    );
    await expectAccessible(page);

    await page.getByRole("tab", { name: "Activity" }).click();
    await button(page, "Kill operation 41").click();
    await expect(page.getByRole("dialog")).toContainText("ada@example.com");
    await expectAccessible(page);
    await button(page, "Kill").click();
    await expect(page.getByText("No operation to show.")).toBeVisible();

    admin.forbidden = ["serverStatus"];
    await page.getByRole("tab", { name: "Pools" }).click();
    await expect(page.getByRole("region", { name: "Server" })).toContainText(
      "lacks the serverStatus privilege",
    );
    await expect(page.getByText("Connected", { exact: true }).first()).toBeVisible();
    await expectAccessible(page);
  } finally {
    await witness.stop();
  }
});
