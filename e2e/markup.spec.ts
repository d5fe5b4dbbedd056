import { connect } from "../test/support/database";
import { migrationProject } from "../test/support/migrating";
import { button, cell, expect, hydrated, test } from "./fixtures";

const MARKUP = '<img id=x src=x>"`|\\';
const quoted = `"${MARKUP.replaceAll('"', '""')}"`;

test("markup in names, values, queries and migrations stays text in pages, reports, file names and labels", async ({
  page,
  launch,
}) => {
  const project = await migrationProject(
    { "migrations/1_drop.sql": `-- \`\`\`\n/* ${MARKUP} */ ALTER TABLE ${quoted} DROP ${quoted};` },
    `CREATE TABLE ${quoted} (${quoted} text PRIMARY KEY); COMMENT ON TABLE ${quoted} IS '${MARKUP}'; INSERT INTO ${quoted} VALUES ('${MARKUP}')`,
  );
  const idler = await connect(
    `${project.witness.url}&application_name=${encodeURIComponent(MARKUP)}`,
  );
  await idler.query(`BEGIN; SELECT '${MARKUP}'`);
  const studio = await launch([], {
    cwd: project.cwd,
    env: { SHADOW_DATABASE_URL: process.env.SLUICE_TEST_SERVER },
  });
  async function expectText(path, within = page.getByRole("main")) {
    await page.goto(`${studio.origin}${path}`);
    await expect(within).toContainText("<img id=x src=x>");
    await expect(page.locator("#x")).toHaveCount(0);
  }

  await expectText(`/db/default/tables/public/${encodeURIComponent(MARKUP)}`, cell(page, 0, 0));
  await hydrated(page);
  await button(page, "Import or export").click();
  await page.getByRole("menuitem", { name: "Export…" }).click();
  const download = page.waitForEvent("download");
  await button(page, "Export").click();
  expect((await download).suggestedFilename()).toBe("_img id=x src=x__`__.csv");
  for (const screen of ["schema", "migrations", "migrations/review"])
    await expectText(`/db/default/${screen}`);
  await expectText("/db/default/monitoring?view=activity");
  await expectText("/audit");
  await idler.end();

  const report = project.spawn("migration plan --format markdown");
  await report.exited;
  const outsideCode = report.output.stdout.replace(/^(`{3,})\w*\n[\s\S]*?^\1$/gm, "");
  expect(report.output.stdout).toContain(`ALTER TABLE ${quoted} DROP ${quoted};`);
  expect(outsideCode).toContain("&#60;img id=x src=x&#62;");
  expect(outsideCode).not.toContain("<img");

  const gauge = {
    key: "pool_active_connections",
    labels: { team: `${MARKUP}\nforged 1` },
    value: 1,
  };
  expect(
    (await studio.api("/ingest", { application: MARKUP, gauges: [gauge] })).status,
  ).toBeLessThan(300);
  const metrics = await (await studio.fetch("/metrics")).text();
  const escaped = '<img id=x src=x>\\"`|\\\\';
  expect(metrics).toContain(`application="${escaped}"`);
  expect(metrics).toContain(`team="${escaped}\\nforged 1"`);
  expect(metrics).not.toMatch(/^forged/m);
});
