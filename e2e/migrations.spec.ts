import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { connect } from "../test/support/database";
import { migrationProject, sqlFolder } from "../test/support/migrating";
import { button, expect, holdRequest, test } from "./fixtures";

const node = (page, id) => page.locator(`[data-node="${id}"]`);

async function openProject({ page, launch }, files, setupSql?) {
  const project = await migrationProject(files, setupSql);
  const studio = await launch([], { cwd: project.cwd });
  await page.goto(`${studio.origin}/db/default/migrations`);
  return project;
}

test("another tool's project is named, and a doubtful file is a warning", async ({
  page,
  launch,
}) => {
  const files = { "migrations/20240101000000_users.js": "exports.up = (knex) => {}" };
  const { cwd, write } = await openProject({ page, launch }, files);
  await expect(
    page.getByRole("heading", { name: "This project's migrations belong to Knex." }),
  ).toBeVisible();
  await expect(page.getByText("Managed by Knex")).toBeVisible();
  await expect(button(page, "New migration")).toBeHidden();

  rmSync(join(cwd, "migrations"), { recursive: true });
  write(
    sqlFolder({ "1_a": "CREATE TABLE a ();\n---- create above / drop below ----\nDROP TABLE a;" }),
  );
  const plan = page.getByRole("region", { name: "Pending migrations" });
  await expect(plan).toContainText("These files are in tern's format.");
  await expect(plan).toContainText("CREATE TABLE a");
  await expect(plan).not.toContainText("DROP TABLE");
});

test("the graph follows the files, and apply refuses a plan that changed under it", async ({
  page,
  launch,
}) => {
  const { write, tables } = await openProject({ page, launch }, {});
  await expect(page.getByText("No migrations yet")).toBeVisible();
  write(sqlFolder({ "1_a": "CREATE TABLE a () -- <b>", "2_b": "CREATE TABLE b ()" }));
  await node(page, "1_a").click();
  await expect(button(page, "Apply 1 migration")).toBeEnabled();
  // The plan stays on screen while it is read again.
  const planRequest = await holdRequest(page, "**/migrations/plan?*");
  write(sqlFolder({ "2_b": "CREATE TABLE b (id int)" }));
  const held = await planRequest();
  await button(page, "Apply 1 migration").click();
  await held.continue();
  await expect(button(page, "Apply")).toBeEnabled();
  write(sqlFolder({ "1_a": "CREATE TABLE changed ()" }));
  await button(page, "Apply").click();
  await expect(page.getByText("The plan is no longer the one you saw.")).toBeVisible();
  expect(await tables()).toEqual([]);

  await expect(page.getByRole("region", { name: "Pending migrations" })).toContainText(
    "changed ()",
  );
  await button(page, "Apply 1 migration").click();
  await button(page, "Apply").click();
  await expect(node(page, "1_a")).toContainText("Applied");
  write(sqlFolder({ "1_a": "-- edited", "0_early": "" }));
  await expect(node(page, "1_a")).toContainText("Modified");
  await expect(node(page, "0_early")).toContainText("Out of order");
  write(sqlFolder({ "2_b": "-- parents: nothing" }));
  await expect(page.getByText('2_b.sql:1: the parent "nothing" does not exist.')).toBeVisible();
});

test("progress names the blocker, survives a reload, and can be cancelled", async ({
  page,
  launch,
}) => {
  const files = {
    ...sqlFolder({ 1: "SELECT 1; ALTER TABLE t ADD b int" }),
    "studio.config.json": '{"migrations": {"lockRetries": 100}}',
  };
  const { witness, states } = await openProject({ page, launch }, files, "CREATE TABLE t (a int)");
  const blocker = await connect(`${witness.url}&application_name=nightly-report`);
  await blocker.query("BEGIN; TABLE t");
  await button(page, "Apply 1 migration").click();
  await button(page, "Apply").click();
  const progress = page.getByRole("region", { name: "Apply in progress" });
  await expect(progress).toContainText("nightly-report");
  await page.reload();
  await expect(progress).toContainText("statement 2 of 2");
  await progress.getByRole("button", { name: "Cancel" }).click();
  await expect(page.getByText(/Migration 1 was cancelled/)).toBeVisible();
  await blocker.end();
  expect(await states()).toEqual(["1:pending"]);
});

test("a failed migration is resolved, and refs are moved, from the page", async ({
  page,
  launch,
}) => {
  const { runApart, cwd } = await openProject(
    { page, launch },
    {
      ...sqlFolder({ 1: "", 2: "SELECT 1; COMMIT; SELECT 1 / 0" }),
      "migrations/refs.json": '{"staging": "2"}',
    },
  );
  await runApart("migration apply --no-rehearse");
  await expect(node(page, "2")).toContainText("Failed");
  await button(page, "Mark rolled back").click();
  await page.getByRole("dialog").getByRole("button", { name: "Mark rolled back" }).click();
  await expect(node(page, "2")).toContainText("Pending");

  await page.getByRole("tab", { name: "Refs" }).click();
  await button(page, "New ref").click();
  await page.getByLabel("Name").fill("production");
  await page.getByLabel("Target").fill("1");
  await button(page, "Save").click();
  await expect(node(page, "1")).toContainText("production");
  await button(page, "Change the ref production").click();
  await page.getByRole("menuitem", { name: "Promote from staging" }).click();
  await button(page, "Promote").click();
  await expect(node(page, "2")).toContainText("production");
  expect(JSON.parse(readFileSync(join(cwd, "migrations/refs.json"), "utf8"))).toEqual({
    production: "2",
    staging: "2",
  });
});

test("2,000 migrations fold, unfold and can be searched", async ({ page, launch }) => {
  await openProject(
    { page, launch },
    sqlFolder(
      Object.fromEntries(
        Array.from({ length: 2000 }, (_, index) => [`${index + 1}_step`, "SELECT 1"]),
      ),
    ),
  );
  await page.getByText("1,998 migrations", { exact: true }).click();
  await expect(page.getByText("1,973 migrations", { exact: true })).toBeVisible();
  await page.getByPlaceholder("Find a migration").fill("1234_");
  await page.keyboard.press("Enter");
  await expect(node(page, "1234_step")).toBeInViewport();
  await expect(button(page, "Apply 1,234 migrations")).toBeVisible();
  await page.getByRole("tab", { name: "Environments" }).click();
  await expect(page.getByRole("rowheader").first()).toHaveText("2000_step");
  expect(await page.getByRole("row").count()).toBeLessThan(60);
});
