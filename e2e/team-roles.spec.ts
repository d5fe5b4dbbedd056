import { createTeam } from "../test/support/team";
import { button, expect, test } from "./fixtures";

test("each role is offered only what it may do", async ({ page }) => {
  const team = await createTeam("", { files: { "migrations/1_a.sql": "CREATE TABLE a ();" } });
  const studio = await team.serve();
  try {
    const logins = await studio.people({ vic: "viewer", edna: "editor" });
    async function visit(who: string, path: string) {
      const [name, value] = logins[who].cookie.split("=");
      await page.context().addCookies([{ name, value, url: studio.origin }]);
      await page.goto(studio.origin + path);
      await expect(button(page, `Signed in as ${who}@example.com`)).toBeVisible();
    }
    for (const [who, database, offered] of [
      ["vic", "staging", []],
      ["edna", "staging", ["Initialise…", "Update…", "Adopt…", "Write schema file…"]],
      ["edna", "production", ["Write schema file…"]],
      ["admin", "production", ["Adopt…", "Write schema file…"]],
    ]) {
      await visit(who, `/db/${database}/migrations`);
      await page.getByRole("tab", { name: "Drift" }).click();
      await expect(page.getByRole("region", { name: "Drift" })).toBeVisible();
      await expect(button(page, /^(Initialise|Update|Adopt|Write schema file)…$/)).toHaveText(
        offered,
      );
    }
    await visit("vic", "/db/staging/monitoring");
    await expect(page.getByText("An admin finds the steps here")).toBeVisible();
    await visit("vic", "/connect");
    await expect(page.getByText("Ask an admin for one")).toBeVisible();
    await visit("admin", "/");
    await expect(page.getByRole("link", { name: "Connect", exact: true })).toHaveCount(0);
  } finally {
    await page.close();
    await studio.stop();
  }
});
