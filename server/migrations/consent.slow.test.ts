import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { consoleOn } from "../../test/support/console";
import { failure } from "../../test/support/engine";
import { migrationProject, sqlFolder } from "../../test/support/migrating";
import { callerOf, localCaller } from "../access/caller";
import { chooseRehearsal, reviewMigrations } from "../operations/migrations";

// Choosing opens no connection, so these URLs lead nowhere.
const LOCAL = "postgresql://app@127.0.0.1:1/shop";
const REMOTE = "postgresql://app@db.invalid/shop";

function shadowAt(url: string) {
  vi.stubEnv("SHADOW_DATABASE_URL", url);
  onTestFinished(() => void vi.unstubAllEnvs());
}

test.each([
  ["on this machine", LOCAL, {}, undefined, true],
  ["on a Unix socket", "postgresql:///shop?host=/nowhere", {}, undefined, true],
  ["on another machine", REMOTE, {}, undefined, false],
  ["with a fallback elsewhere", "postgresql://localhost:1,db.invalid/shop", {}, undefined, false],
  ["named localhost", "postgresql://localhost/shop?hostaddr=192.0.2.1", {}, undefined, false],
  ["protected", LOCAL, { protected: true }, undefined, false],
  ["protected, when asked", LOCAL, { protected: true }, true, true],
  ["elsewhere, by its config", REMOTE, { rehearseWithData: true }, undefined, true],
  ["here, but not by its config", LOCAL, { rehearseWithData: false }, undefined, false],
  ["when asked not to", LOCAL, { rehearseWithData: true }, "false", false],
])("whether rows are copied from a database %s", async (_, url, settings, data, withData) => {
  shadowAt("");
  consoleOn(url, { settings });
  expect(await chooseRehearsal(localCaller(), { database: "db", data })).toEqual({
    withData,
    canCopy: true,
    remoteScratch: null,
  });
});

test("a scratch server on another machine is named, and gets no rows by default", async () => {
  shadowAt("postgresql://me:secret@shadow.invalid/postgres");
  consoleOn(LOCAL);
  expect(await chooseRehearsal(localCaller(), { database: "db" })).toEqual({
    withData: false,
    canCopy: true,
    remoteScratch: "shadow.invalid:5432",
  });
});

test("a viewer never copies rows, whatever the config says", async () => {
  consoleOn(LOCAL, { settings: { rehearseWithData: true } });
  const viewer = callerOf("demoted", { role: "admin", databaseRoles: { db: "viewer" } });
  expect(await chooseRehearsal(viewer, { database: "db" })).toMatchObject({
    withData: false,
    canCopy: false,
  });
  const refusal = await failure(reviewMigrations(viewer, { database: "db", data: "true" }));
  expect(refusal.code).toBe("forbidden");
});

test("the flags choose the rehearsal, and a copy of a protected database is audited without values", async () => {
  const { run, write, witness, cwd } = await migrationProject(
    sqlFolder({ 1: "ALTER TABLE t ALTER code TYPE int USING code::int" }),
    "CREATE TABLE t (id int PRIMARY KEY, code text); INSERT INTO t VALUES (1, 'private-value')",
  );
  const log = join(cwd, ".studio/audit.jsonl");
  expect((await run("migration plan --ref head")).json.rehearsal).toBe("data");
  expect(existsSync(log)).toBe(false);
  for (const flags of ["--with-data --schema-only", "--to head --ref head", "--ref="])
    expect((await run(`migration plan ${flags}`)).code).toBe(2);
  expect((await run("migration apply --with-data --no-rehearse")).code).toBe(2);

  const databases = { default: { url: witness.url, protected: true } };
  write({ "studio.config.json": JSON.stringify({ databases }) });
  expect((await run("migration plan")).json.rehearsal).toBe("schema");
  expect(existsSync(log)).toBe(false);
  const { error } = (await run("migration apply --with-data --confirm default")).json;
  expect(error.details.kinds).toContain("will-fail");
  expect(readFileSync(log, "utf8")).toContain("migration.rehearse");
  expect(readFileSync(log, "utf8")).not.toContain("private-value");
});
