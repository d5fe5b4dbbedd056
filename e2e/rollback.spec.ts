import { migrationProject, sqlFolder } from "../test/support/migrating";
import { button, expect, test } from "./fixtures";

test("a database is adopted, and a migration is reviewed and rolled back", async ({
  page,
  launch,
}) => {
  const { cwd, witness, states } = await migrationProject(
    sqlFolder({
      "1_users": "CREATE TABLE users (id int PRIMARY KEY)",
      "2_bio": "ALTER TABLE users ADD bio text",
      "2_bio.down": "ALTER TABLE users DROP bio",
      "3_tags": "CREATE TABLE tags (name text)",
      "3_tags.down": "SELECT 1",
    }),
    `CREATE TABLE users (id int PRIMARY KEY, bio text);
     INSERT INTO users SELECT n, 'hello' FROM generate_series(1, 1204) n`,
  );
  const studio = await launch([], { cwd });
  await page.goto(`${studio.origin}/db/default/migrations`);
  const dialog = page.getByRole("dialog");

  await button(page, "Set a baseline…").click();
  await expect(dialog).toContainText("Missing");
  await expect(button(page, "Record 3 migrations")).toBeDisabled();
  await dialog.getByLabel("The last migration that it has had").selectOption("2_bio");
  await button(page, "Record 2 migrations").click();
  await expect(button(page, "Apply 1 migration")).toBeVisible();

  await page.getByRole("link", { name: "Review", exact: true }).click();
  await expect(page.getByText("table public.tags is left behind")).toBeVisible();
  await page.getByRole("link", { name: "Graph" }).click();

  await page.locator('[data-node="1_users"]').click();
  await page.getByRole("link", { name: "Roll back to here…" }).click();
  await expect(page.getByRole("region", { name: "Verdict" })).toContainText("1,204");
  await button(page, "Roll back…").click();
  await expect(button(page, "Roll back")).toBeDisabled();
  for (const box of await dialog.getByRole("checkbox").all()) await box.check();
  await button(page, "Roll back").click();
  await expect(page.getByText(/Rolled back 1 migration/)).toBeVisible();
  expect(await states()).toEqual(["1_users:applied", "2_bio:pending", "3_tags:pending"]);
  expect(await witness.rows("SELECT * FROM users WHERE id = 1")).toHaveProperty("0.length", 1);
});
