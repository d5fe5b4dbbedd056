import { startSlowFind } from "../test/support/mongo-operations";
import { createMongoDatabase, lacksMongo } from "../test/support/mongodb";
import { createProject } from "../test/support/project";
import { button, expect, expectAccessible, test } from "./fixtures";

test.skip(lacksMongo);

test("a long MongoDB operation is found and killed, and what is forbidden is explained", async ({
  page,
  launch,
}) => {
  const witness = await createMongoDatabase({ on: "standalone" });
  const slow = await startSlowFind(witness);
  try {
    const url = await witness.loginWith(["find"], ["serverStatus", "inprog", "killop"]);
    const role = new URL(url).username;
    const profile = {
      resource: { db: witness.name, collection: "system.profile" },
      actions: ["find"],
    };
    await witness.client
      .db("admin")
      .command({ grantPrivilegesToRole: role, privileges: [profile] });
    const config = "export default { health: { longQueryMs: 1 } };";
    const { origin } = await launch([url], { cwd: createProject({ "studio.config.js": config }) });
    await page.goto(`${origin}/db/default/health`);
    await expect(page.getByRole("region", { name: "Needs attention" })).toContainText(
      `db.killOp(${slow.opid});`,
    );
    await expectAccessible(page);

    await page.goto(`${origin}/db/default/monitoring`);
    await expect(page.getByRole("figure", { name: "Command latency" })).toContainText(/\d [mµ]?s/);
    await expect(page.getByRole("main")).not.toContainText(
      /PgBouncer|pg\.Pool|Deadlocks|Temp files/,
    );
    await expectAccessible(page);

    await page.getByRole("tab", { name: "Activity" }).click();
    await button(page, `Kill operation ${slow.opid}`).click();
    await expect(page.getByRole("dialog")).toContainText("ada@example.com");
    await expectAccessible(page);
    await button(page, "Kill").click();
    await expect(page.getByText("No operation to show.")).toBeVisible();
    expect((await slow.ended).codeName).toBe("Interrupted");

    await page.getByRole("tab", { name: "Queries" }).click();
    const top = page.getByRole("region", { name: "Top statements" });
    await expect(top).toContainText("setProfilingLevel(1");
    await witness.db.command({ profile: 2 });
    await witness.db.collection("orders").findOne({ email: "ada@example.com" });
    await top.getByRole("checkbox").check();
    await expect(top).toContainText("find orders {email: ?}");
    await expectAccessible(page);

    await witness.client.db("admin").command({
      revokePrivilegesFromRole: role,
      privileges: [{ resource: { cluster: true }, actions: ["serverStatus"] }],
    });
    await page.getByRole("tab", { name: "Pools" }).click();
    await expect(page.getByRole("region", { name: "Server" })).toContainText(
      "lacks the serverStatus privilege",
    );
    await expect(page.getByText("Server partly hidden", { exact: true }).first()).toBeVisible();
    await expectAccessible(page);
  } finally {
    await slow.stop();
    await witness.stop();
  }
});
