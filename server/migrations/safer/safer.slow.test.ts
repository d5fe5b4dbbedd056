import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { consoleOn } from "../../../test/support/console";
import { createDatabase } from "../../../test/support/database";
import { failure } from "../../../test/support/engine";
import { migrationProject, sqlFolder } from "../../../test/support/migrating";
import { createProject, writeFiles } from "../../../test/support/project";
import { localCaller } from "../../access/caller";
import { proposeSaferVersion, writeSaferVersion } from "../../operations/safer-version";
import { planTo } from "../plan-to";
import { prove } from "./proof";

const TABLE = "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 1), (2, 2)";
const INDEX = "CREATE INDEX i ON t (n);";
const CHECK = "ALTER TABLE t ADD CONSTRAINT c CHECK (n > 0);";
const NOT_VALID = 'ALTER TABLE "public"."t" ADD CONSTRAINT "c" CHECK ((n > 0)) NOT VALID;';

async function studioWith(sql: string, options = {}) {
  vi.stubEnv("SHADOW_DATABASE_URL", process.env.SLUICE_TEST_SERVER);
  onTestFinished(() => void vi.unstubAllEnvs());
  const witness = await createDatabase(TABLE);
  const root = createProject(sqlFolder({ 1: sql }));
  return { root, ...consoleOn(witness.url, { root, ...options }) };
}

test("a SQL file keeps its comments, line ends and down half, and is written only when asked", async () => {
  const text = (...steps: string[]) =>
    `\uFEFF${["-- Up", "-- é, not CREATE INDEX i ON t (n);", ...steps, "-- Down", "DROP INDEX i;", ""].join("\r\n")}`;
  const original = text(`${INDEX} -- for lookups`, CHECK);
  const { run, read } = await migrationProject(sqlFolder({ 1: original }), TABLE);
  const shown = (await run("migration fix 1 --schema-only")).json;
  expect(shown).toMatchObject({ written: false, proof: { comparedRows: false } });
  expect(read("migrations/1.sql")).toBe(original);

  expect((await run("migration fix 1 --write")).json).toMatchObject({
    files: shown.files,
    proof: { comparedRows: true, missing: [], varying: [] },
    review: { verdict: "safe" },
  });
  expect(read("migrations/1.sql")).toBe(
    text(
      "CREATE INDEX CONCURRENTLY i ON t (n); -- for lookups",
      NOT_VALID,
      "COMMIT;",
      'ALTER TABLE "public"."t" VALIDATE CONSTRAINT "c";',
    ),
  );
});

test("a migration that another database has applied, or may have, is left alone", async () => {
  const { run, write, witness } = await migrationProject(sqlFolder({ 1: INDEX }), TABLE);
  const configure = (url: string) =>
    write({
      "studio.config.json": JSON.stringify({
        databases: { default: { url: witness.url }, other: { url } },
      }),
    });
  const refusal = async () => (await run("migration fix 1 --write")).json.error.why;
  const other = await createDatabase(TABLE);
  configure(other.url);
  await run("migration apply --db other --no-rehearse");
  expect(await refusal()).toContain('"other" has already run it');
  configure(other.url.replace(other.name, "no_such_database"));
  expect(await refusal()).toContain('It is not known whether "other" has applied it');
});

test("a file that changed after its diff was shown is not overwritten", async () => {
  const { root } = await studioWith(INDEX);
  const input = { database: "db", migration: "1", data: false };
  const { id } = await proposeSaferVersion(localCaller(), input);
  // The checksum does not tell line ends apart, so only the bytes show the second edit.
  for (const edited of [`${INDEX} -- mine`, `\uFEFF${INDEX}`]) {
    writeFiles(root, sqlFolder({ 1: edited }));
    const refusal = await failure(writeSaferVersion(localCaller(), { database: "db", id }));
    expect(refusal.code).toBe("plan_changed");
    expect(readFileSync(join(root, "migrations/1.sql"), "utf8")).toBe(edited);
  }
});

test("a read-only studio rewrites nothing", async () => {
  await studioWith(INDEX, { readOnly: true });
  for (const call of [
    () => proposeSaferVersion(localCaller(), { database: "db", migration: "1" }),
    () => writeSaferVersion(localCaller(), { database: "db", id: "any" }),
  ])
    expect((await failure(call())).code).toBe("read_only");
});

test("the proof excuses only what varies in the original too", async () => {
  const varies = "ALTER TABLE t ADD r float DEFAULT random();";
  const { studio } = await studioWith(varies);
  const database = studio.databases.get("db");
  const { source, planned } = await planTo(studio.project, database, undefined);
  const job = { project: studio.project, source, database, withData: { by: "me" } };
  const proveWith = (sql: string) => prove(job, planned, [{ ...planned.scripts[0], sql }]);
  expect((await proveWith(varies)).varying).not.toEqual([]);
  expect((await failure(proveWith(`${varies} UPDATE t SET n = 0`))).why).toContain(
    "ended differently",
  );
});
