import { migrationProject, prismaNextShop, sqlFolder } from "../test/support/migrating";
import { button, expect, expectAccessible, test } from "./fixtures";

const verdict = (page) => page.getByRole("region", { name: "Verdict" }).getByRole("heading");

test("the demo's plan fails on production's data and not on staging's", async ({
  page,
  launch,
}) => {
  const studio = await launch(["--demo"]);
  await page.goto(`${studio.origin}/db/production/migrations/review?to=head`);
  await expect(verdict(page)).toHaveText("Will fail", { timeout: 60_000 });
  await expect(page).toHaveURL(/plan=\w{16}/);
  await expect(page.getByRole("region", { name: "0007_product_reviews" })).toContainText(
    "No hazards",
  );
  await expect(page.getByRole("region", { name: "0008_index_events_by_time" })).toContainText(
    "CREATE INDEX CONCURRENTLY",
  );
  await expectAccessible(page);
  await page.getByRole("link", { name: "Open these rows" }).click();
  await expect(page.getByText("6 rows", { exact: true })).toBeVisible();

  await page.goto(`${studio.origin}/db/staging/migrations?to=head`);
  await page.getByRole("link", { name: "Review" }).click();
  // Which of the two it is depends on how long this machine takes to build the index.
  await expect(verdict(page)).toHaveText(/^(Low risk|Risky)$/, { timeout: 60_000 });
  const link = page.url();
  await button(page, "Apply…").click();
  await expect(button(page, "Apply")).toBeDisabled();
  await page.getByRole("checkbox", { name: /Blocks writes/ }).check();
  await button(page, "Apply").click();
  await expect(page.getByText(/Applied 3 migrations/)).toBeVisible();
  await page.goto(link);
  await expect(page.getByText("The plan has changed since this link was made.")).toBeVisible();
});

test("a protected database's rows are copied on request, and a blocking step is rewritten", async ({
  page,
  launch,
}) => {
  const { cwd, write, read, witness } = await migrationProject(
    sqlFolder({ 1: "SELECT pg_sleep(600);" }),
    "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, '<b>ada')",
  );
  const databases = { shop: { url: witness.url, protected: true } };
  write({ "studio.config.json": JSON.stringify({ databases }) });
  const env = { SHADOW_DATABASE_URL: process.env.SLUICE_TEST_SERVER };
  const studio = await launch([], { cwd, env });
  await page.goto(`${studio.origin}/db/shop/migrations/review`);
  await expect(page.getByText(/Building the schema|Rehearsing/)).toBeVisible();
  await button(page, "Cancel").click();
  await expect(page.getByText("The review was cancelled")).toBeVisible();

  write(sqlFolder({ 1: "UPDATE t SET name = upper(name);", 2: "CREATE INDEX i ON t (name);" }));
  await button(page, "Start again").click();
  await expect(page.getByText("Rehearsed on empty tables")).toBeVisible();
  await button(page, "Rehearse with data…").click();
  await button(page, "Copy and rehearse").click();
  await expect(page.getByRole("region", { name: "Rows of t" })).toContainText("<B>ADA");
  await expectAccessible(page);

  await button(page, "Use the safer version…").click();
  await expect(page.getByRole("dialog")).toContainText("the same schema and rows");
  await expect(page.getByRole("region", { name: "migrations/2.sql" })).toContainText("+CREATE");
  await expectAccessible(page);
  await button(page, "Write and review again").click();
  await expect(page.getByRole("region", { name: "2", exact: true })).toContainText("No hazards");
  await expect(page.getByText("The plan has changed")).toBeHidden();
  expect(read("migrations/2.sql")).toBe("CREATE INDEX CONCURRENTLY i ON t (name);");
});

test("drift, update, a draft with a rename, a node's schema change and a comparison", async ({
  page,
  launch,
}) => {
  const { cwd, runApart, write, witness, tables } = await migrationProject({
    ...sqlFolder({ 1: "CREATE TABLE t (fax text)" }),
    "schema.sql": "CREATE TABLE t (fax text)",
  });
  const other = await migrationProject({});
  await runApart("migration apply --no-rehearse");
  await witness.rows("CREATE TABLE by_hand ()");
  write({
    "studio.config.json": JSON.stringify({
      databases: { dev: { url: witness.url }, other: { url: other.witness.url } },
    }),
  });
  const studio = await launch([], { cwd });
  await page.goto(`${studio.origin}/db/dev/migrations?view=drift`);
  const changes = page.getByRole("list", { name: "Schema changes" });
  await expect(changes).toContainText("public.by_hand");
  await expectAccessible(page);
  await button(page, "Update…").click();
  await page.getByRole("checkbox", { name: /1 destructive step/ }).check();
  await button(page, "Update").click();
  await expect(page.getByText("No drift")).toBeVisible();
  expect(await tables()).toEqual(["t"]);

  write({ "schema.sql": "CREATE TABLE t (phone text)" });
  await button(page, "New migration").click();
  await page.getByLabel("Name").fill("use phone");
  await button(page, "Draft").click();
  await page.getByLabel("What became of public.t.fax").selectOption("Renamed to phone");
  await button(page, "Draft").click();
  await expect(page.getByRole("region", { name: "Selected migration" })).toContainText(
    'RENAME COLUMN "fax" TO "phone"',
  );
  await expect(changes).toContainText("public.t.phone");

  await page.getByRole("tab", { name: "Compare" }).click();
  await expect(page.getByRole("region", { name: "Differences" })).toContainText("Only in dev");
});

test("a Prisma Next project is drawn as states, and applied through its own command", async ({
  page,
  launch,
}) => {
  const { cwd } = await migrationProject(prismaNextShop(), "", "prisma");
  const studio = await launch([], { cwd });
  await page.goto(`${studio.origin}/db/default/migrations?to=staging`);
  await button(page, "Apply 4 migrations").click();
  await button(page, "Apply").click();
  await expect(
    page.locator("[data-node]", { has: page.locator("[data-position=default]") }),
  ).toContainText("staging", {
    timeout: 60_000,
  });
  await expect(page.locator("[data-node$=merge_phone]")).toContainText("Other path");
});
