import { changeUrl, createDatabase, query, uniqueName } from "../test/support/database";
import { endKeepers, throwawayProject } from "../test/support/throwaway";
import { button, expect, expectAccessible, hydrated, test } from "./fixtures";

test("the switcher opens another database of the server, and removes it again", async ({
  page,
  launch,
}) => {
  const home = await createDatabase("CREATE TABLE at_home (id int PRIMARY KEY)");
  const name = uniqueName("Sales EU/2026");
  await query(home.url, `CREATE DATABASE "${name}"`);
  await query(
    changeUrl(home.url, { pathname: name }),
    "CREATE TABLE next_door (id int PRIMARY KEY)",
  );
  const studio = await launch([home.url]);
  await page.goto(`${studio.origin}/db/default/tables`);
  await hydrated(page);

  await button(page, "Database: default").click();
  await expect(page.getByRole("option", { name: /^Remove/ })).toBeHidden();
  await page.getByPlaceholder("Find a database").fill(name.toLowerCase());
  await expect(page.getByRole("dialog").getByRole("option")).toHaveText([`${name}Open`]);
  await expectAccessible(page);
  await page.keyboard.press("Enter");
  await expect(page.getByRole("link", { name: "next_door" })).toBeVisible();
  await expect(page).toHaveURL(/\/db\/Sales-EU-2026_\w+-[0-9a-f]{4}\/tables/);

  const opened = new URL(page.url()).pathname.split("/")[2];
  const sql = "INSERT INTO next_door VALUES (1)";
  const held = await studio.api(`/databases/${opened}/query`, { sql, hold: true });
  await button(page, `Database: ${opened}`).click();
  await page.getByRole("option", { name: /^Remove/ }).click();
  await button(page, "Remove").click();
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("an open transaction");
  await expectAccessible(page);

  await studio.api(`/databases/${opened}/transactions/${held.body.transaction.id}/commit`, {});
  await button(page, "Remove").click();
  await expect(page.getByText("1 database", { exact: true })).toBeVisible();
  expect((await studio.api("/databases/default/siblings")).body.databases).toContain(name);
  expect((await studio.fetch("/api/v1/databases/default", { method: "DELETE" })).status).toBe(400);
});

test("a throwaway database comes and goes in the switcher", async ({ page, launch }) => {
  const home = await createDatabase("CREATE TABLE at_home (id int)");
  const project = throwawayProject({ "migrations/1_a.sql": "CREATE TABLE tried (id int)" });
  const studio = await launch([home.url], { cwd: project.cwd, env: project.variables });
  await page.goto(`${studio.origin}/db/default/tables`);
  await hydrated(page);
  try {
    const { name } = JSON.parse((await project.studio("scratch", "create", "--json")).stdout);
    await button(page, "Database: default").click();
    const option = page.getByRole("option", { name: new RegExp(`${name}\\s*throwaway`) });
    await expect(option).toBeVisible();
    await expectAccessible(page);
    await option.click();
    await expect(page.getByRole("link", { name: "tried" })).toBeVisible();

    await page.goto(`${studio.origin}/db/default/tables`);
    await hydrated(page);
    await button(page, "Database: default").click();
    await expect(option).toBeVisible();
    await project.studio("scratch", "drop", name);
    await expect(option).toBeHidden();
  } finally {
    await endKeepers();
  }
});
