import { createDatabase } from "../test/support/database";
import { createTeam, PASSWORD } from "../test/support/team";
import { button, expect, test } from "./fixtures";

test("an admin adds a connection, and grants the role that a newcomer asks for", async ({
  page,
}) => {
  const team = await createTeam();
  const studio = await team.serve();
  try {
    const logins = await studio.people({ nora: "none" });
    async function visit(who: string, path: string) {
      const [name, value] = logins[who].cookie.split("=");
      await page.context().addCookies([{ name, value, url: studio.origin }]);
      await page.goto(studio.origin + path);
    }
    const dialog = page.getByRole("dialog");
    const submit = (name: string) => dialog.getByRole("button", { name, exact: true }).click();

    await visit("nora", "/");
    await page.getByRole("link", { name: "your account" }).click();
    await button(page, "Change password").click();
    await dialog.getByLabel("Present password").fill(PASSWORD);
    for (const field of await dialog.getByLabel("New password").all())
      await field.fill("a new long password");
    await submit("Change");
    await expect(page.getByText("Your password is changed")).toBeVisible();
    await button(page, "Ask for a role").click();
    await dialog.getByLabel("Database").fill("reports");
    await submit("Ask");
    await expect(page.getByText("editor on reports")).toBeVisible();

    await visit("admin", "/team");
    await button(page, "Add a connection").click();
    await dialog.getByLabel("Name", { exact: true }).fill("reports");
    await dialog.getByLabel("Connection URL").fill((await createDatabase()).url);
    await submit("Test the connection");
    await expect(dialog.getByText(/PostgreSQL .* answers/)).toBeVisible();
    await submit("Add");
    await expect(button(page, "Options for reports")).toBeVisible();
    await page.getByRole("button", { name: "Grant", exact: true }).click();
    await expect(button(page, "End now")).toBeVisible();

    await visit("nora", "/");
    await expect(page.getByRole("main")).toContainText("reports");
    await expect(page.getByRole("main")).not.toContainText("production");
  } finally {
    await page.close();
    await studio.stop();
  }
});
