import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { migrationProject, sqlFolder } from "../../test/support/migrating";

const DIAMOND = sqlFolder({
  "1_root": "CREATE TABLE root ()",
  "2_left": "CREATE TABLE l ()",
  "3_right": "/* note */\n-- parents: 1_root\nCREATE TABLE r ()",
  "10_merge": "-- parents: 2_left, 3_right\nCREATE VIEW v AS SELECT FROM l, r",
});

test("status and plan write nothing, and list migrations in natural order", async () => {
  const { run, witness } = await migrationProject({
    ...DIAMOND,
    "migrations/refs.json": '{"staging": "3_right"}',
    "migrations/2_left.down.sql": "DROP TABLE l",
  });
  expect(await run("migration status")).toMatchObject({
    code: 0,
    json: {
      source: "sql",
      refs: { staging: "3_right" },
      migrations: ["1_root", "2_left", "3_right", "10_merge"].map((id) => ({
        id,
        state: "pending",
      })),
    },
  });
  const { json } = await run("migration plan --to staging");
  expect(json.migrations).toMatchObject([
    { id: "1_root" },
    { id: "3_right", steps: [{ sql: "CREATE TABLE r ()", line: 3 }] },
  ]);
  expect(await witness.value("SELECT to_regnamespace('studio')")).toBeNull();
});

test("a target takes its ancestors only, and an older migration that a merge brings is flagged and run", async () => {
  const { run, tables } = await migrationProject(DIAMOND);
  await run("migration apply --no-rehearse --to 3_right");
  expect(await tables()).toEqual(["r", "root"]);
  const { json } = await run("migration status");
  expect(json).toMatchObject({ position: ["3_right"], pending: ["2_left", "10_merge"] });
  expect(json.migrations[1]).toEqual({ id: "2_left", state: "pending", outOfOrder: true });
  expect((await run("migration apply")).json.applied).toEqual(["2_left", "10_merge"]);
  expect(await run("migration apply")).toMatchObject({ code: 0, json: { applied: [] } });
});

test("other line endings or encodings are the same file; an edit or a deletion is not", async () => {
  const { run, write, states, cwd } = await migrationProject(
    sqlFolder({ 1: "SELECT 'é';\n", 2: "SELECT 2;\n", 3: "SELECT 3;\n", 4: "SELECT 4;\n" }),
  );
  await run("migration apply --no-rehearse");
  write(
    sqlFolder({
      1: Buffer.from("\uFEFFSELECT 'é';\r\n", "utf16le"),
      2: "\uFEFFSELECT 2;\r\n",
      3: "SELECT 33;\n",
      5: "",
    }),
  );
  rmSync(join(cwd, "migrations/4.sql"));
  expect(await states()).toEqual([
    "1:applied",
    "2:applied",
    "3:modified",
    "5:pending",
    "4:missing",
  ]);
  const refused = await run("migration apply --allow all");
  expect(refused).toMatchObject({ code: 1, json: { error: { code: "migration_blocked" } } });
  expect(refused.stdout).not.toMatch(/reset/i);
  await run("migration resolve 3 --applied");
  expect((await run("migration apply --allow missing")).json.applied).toEqual(["5"]);
});

test.each([
  ["a missing parent", sqlFolder({ 2: "-- note\n-- parents: 9" }), "2.sql:2"],
  ["a cycle", sqlFolder({ 2: "\n\n-- parents: 3", 3: "" }), "2.sql:3"],
  ["unparsable SQL", sqlFolder({ 2: "SELECT 'é😀';\n\nCREAT TABLE b ()" }), "2.sql:3"],
  ["a ROLLBACK", sqlFolder({ 2: "BEGIN;\nROLLBACK" }), "2.sql:2"],
  ["a legacy encoding", sqlFolder({ 2: Buffer.from("\nSELECT 'caf\xe9'", "latin1") }), "2.sql:2"],
  ["a dangling ref", { "migrations/refs.json": '{\n"a": "1",\n"b": "9"\n}' }, "refs.json:3"],
  ["broken refs", { "migrations/refs.json": '{\n"a": "1"\n"b": "1"}' }, "refs.json:3"],
])("%s is an error with file and line, and changes nothing", async (_, files, place) => {
  const { run, witness } = await migrationProject({
    ...sqlFolder({ 1: "CREATE TABLE a ()" }),
    ...files,
  });
  for (const command of ["status", "apply"]) {
    expect(await run(`migration ${command}`)).toMatchObject({
      code: 1,
      json: { error: { code: "invalid_migrations", message: expect.stringContaining(place) } },
    });
  }
  expect(
    await witness.value("SELECT count(*) FROM pg_tables WHERE schemaname IN ('public', 'studio')"),
  ).toBe("0");
});

describe("refs", () => {
  test("are set, read, promoted and deleted, with names and targets checked", async () => {
    const { run } = await migrationProject(DIAMOND);
    await run("migration ref set eu/staging 2_left");
    await run("migration ref promote eu/staging production");
    expect((await run("migration ref get production")).json).toEqual({
      name: "production",
      target: "2_left",
    });
    for (const bad of [
      "set Prod 2_left",
      "set ../x 2_left",
      "set a nowhere",
      "get nothing",
      "delete nothing",
    ])
      expect((await run(`migration ref ${bad}`)).code, bad).toBe(1);
    await run("migration ref delete eu/staging");
    expect((await run("migration ref list")).json).toEqual({ refs: { production: "2_left" } });
  });

  test("concurrent writers lose nothing", async () => {
    const { runApart, cwd } = await migrationProject(DIAMOND);
    const names = [..."abcdefgh"];
    await Promise.all(names.map((name) => runApart(`migration ref set ${name} 1_root`)));
    expect(
      Object.keys(JSON.parse(readFileSync(join(cwd, "migrations/refs.json"), "utf8"))),
    ).toEqual(names);
  });

  test("a database follows its configured ref, and a protected one asks for its name", async () => {
    const config =
      'const url = process.env.DATABASE_URL; export default { databases: { dev: { url }, prod: { url, ref: "prod", protected: true } } }';
    const { run } = await migrationProject({
      ...DIAMOND,
      "migrations/refs.json": '{"prod": "2_left"}',
      "studio.config.mjs": config,
    });
    expect((await run("migration apply")).code).toBe(2);
    expect((await run("migration apply --db prod")).json.error.code).toBe("confirmation_required");
    expect(
      (await run("migration apply --db prod --confirm prod --read-only")).json.error.code,
    ).toBe("read_only");
    expect((await run("migration apply --db prod --confirm prod")).json.applied).toEqual([
      "1_root",
      "2_left",
    ]);
  });
});
