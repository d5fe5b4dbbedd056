import { beforeAll, beforeEach, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../../test/support/database";
import { failure } from "../../../test/support/engine";
import { sqlFolder } from "../../../test/support/migrating";
import { EMPTY_DATABASE, migratingHere, RUN } from "../../../test/support/migrating-here";
import { draftMigration } from "../drafts/draft";
import { lookupIn } from "../sources/lookup";
import { sha256 } from "../sources/migration-files";

let witness: TestDatabase;
beforeAll(async () => {
  witness = await createDatabase();
});
beforeEach(() => witness.rows(EMPTY_DATABASE));

const UP = "CREATE TABLE a (id int);";
const DOWN = "DROP TABLE a;";
const folder = (migrations) => migratingHere(witness.url, sqlFolder(migrations));
/** Those tools' files are read as a plain folder on request, and where the studio's ledger is in use. */
async function plainFolder(migrations) {
  const project = await folder(migrations);
  project.ignore("dbmate", "goose", "sql-migrate", "Flyway");
  return project;
}
/** A database that has had a migration applied by the studio. */
async function begunFolder(migrations) {
  const project = await folder({ "0_begun": "SELECT 1" });
  await project.apply();
  project.write(sqlFolder(migrations));
  return project;
}
const hasTable = async (name = "a") =>
  (await witness.value("SELECT to_regclass($1)", [name])) !== null;

test.each([
  ["-- migrate:up", "-- migrate:down"],
  ["--migrate:up", "--migrate:down transaction:false"],
  ["-- +goose Up\n-- +goose StatementBegin", "-- +goose StatementEnd\n-- +goose down"],
  ["-- +migrate Up", "-- +migrate Down notransaction"],
  ["-- Up Migration", "  ---- DOWN migration, with care"],
  ["", "---- create above / drop below ----"],
  ["-- // first", "-- //@UNDO"],
  ["-- !Ups", "-- !Downs"],
  ["-- ==== UP ====", "-- ==== Down ===="],
  ["-- @up\nSELECT E'it\\'s', $x$'$x$, 1 AS \"'\"; /* ' /* */ */", "-- @rollback"],
])("under %j and %j, only the up half runs", async (up, down) => {
  const { apply } = await plainFolder({
    "1_a": [up, UP, down, DOWN].join("\n").replaceAll("\n", "\r\n"),
  });
  expect(await apply()).toEqual(["1_a"]);
  expect(await hasTable()).toBe(true);
});

test("halves may alternate, lines keep their numbers, and a tool's mark turns the transaction off", async () => {
  const sql = `-- migrate:down\n${DOWN}\n-- migrate:up transaction:false\n${UP}\n-- migrate:down\n${DOWN}\n-- migrate:up\nSELECT 1;`;
  const { migrations } = await (await plainFolder({ "1_a": sql })).plan();
  expect(migrations).toMatchObject([{ atomic: false, steps: [{ line: 4 }, { line: 8 }] }]);
});

test("a marker inside a body, a string or a comment divides nothing, and neither does prose", async () => {
  const sql = `-- Down migration: there is none\nDO $$ BEGIN\n-- up\nPERFORM 1;\n-- rollback\nEND $$;\nSELECT '\n-- migrate:down\n';
/*\n-- Down\n*/\n${UP}\n-- Rollback:\n-- ${DOWN}`;
  expect((await (await folder({ "1_a": sql })).plan()).migrations[0].steps).toHaveLength(3);
});

test.each([
  ["a down half with no up half", { "1_a": `${UP}\n-- migrate:down\n${DOWN}` }, "1_a.sql:2"],
  ["a lone heading", { "1_a": `${UP}\n\n-- ROLLBACK\n${DOWN}` }, "1_a.sql:3"],
  ["two tools' markers", { "1_a": `-- migrate:up\n${UP}\n-- +goose Down\n${DOWN}` }, "1_a.sql:3"],
  ["SQL above the up half", { "1_a": `SELECT 1;\n-- +goose Up\n${UP}` }, "1_a.sql:2"],
  ["a likely undo", { "1_a": UP, "1_rollback": DOWN }, "1_rollback.sql:1"],
  ["goose's variables", { "1_a": `-- +goose Up\n-- +goose ENVSUB ON\n${UP}` }, "only by goose"],
  ["Flyway's placeholders", { V1__a: `${UP} SELECT '$\{owner}'` }, "only by Flyway"],
  ["Flyway's callbacks", { V1__a: UP, afterClean: DOWN }, "only by Flyway"],
  [
    "Liquibase's changesets",
    { "1_a": `--liquibase formatted sql\n--changeset a:1\n${UP}` },
    "only by Liquibase",
  ],
  ["a psql command", { "1_a": `${UP}\n\\i other.sql` }, "1_a.sql:2"],
])("%s is refused, and nothing runs", async (_, migrations, message) => {
  expect((await failure((await begunFolder(migrations)).apply)).message).toContain(message);
  expect(await hasTable()).toBe(false);
});

test.each([
  ["V1__a", "U1__a"],
  ["001.do.a", "001.undo.a"],
  ["001.do", "001.undo"],
  ["x", "x.rollback"],
  ["1_a", "1_a_rollback"],
  ["1_a", "rollback_1_a"],
  ["1-a-up", "1-a-DOWN"],
  ["1_up_a", "1_down_a"],
  ["1_a.up", "1_a.revert"],
])("beside %s, %s is no migration", async (forward, undo) => {
  const { pending } = await folder({ [forward]: UP, [undo]: DOWN, y9_scale_down: "SELECT 1" });
  expect(await pending()).toEqual([forward, "y9_scale_down"]);
});

test("versions are in Flyway's order, with repeatable migrations last, also after a draft", async () => {
  const order = ["V1__a", "V1.1__b", "V1_2__c", "V1.10__d", "V2__e", "V10__f", "R__views"];
  const { pending, project } = await plainFolder(
    Object.fromEntries(order.map((id) => [id, "SELECT 1"])),
  );
  expect(await pending()).toEqual(order);
  await draftMigration(lookupIn(project, "postgresql"), undefined, { name: "g" });
  expect((await pending()).slice(-2)).toEqual(["V11_g", "R__views"]);
  expect(await (await folder({ "1.1_b": "", "1_a": "" })).pending()).toEqual(["1_a", "1.1_b"]);
});

test("a history that holds whole two-way files, or an undo, goes on from where it stands", async () => {
  const files = {
    V1__a: `-- migrate:up\n${UP}\n-- migrate:down\n${DOWN}`,
    U1__a: DOWN,
    V2__b: "SELECT 1;\n-- Down\nSELECT 2",
  };
  const project = await folder({
    ...files,
    V3__c: "-- migrate:up\nCREATE TABLE c ();\n-- migrate:down\nDROP TABLE c;",
  });
  const recorded = Object.entries(files).map(([id, sql]) => ({ id, checksum: sha256(sql) }));
  await project.database.migrations.withLock({ kind: "studio" }, RUN, (migrator) =>
    migrator.markApplied(recorded),
  );
  await witness.rows(UP);
  expect(await project.warnings()).toEqual([
    expect.stringContaining("U1__a was run as a migration"),
  ]);
  expect(await project.apply()).toEqual(["V3__c"]);
  expect(await hasTable("c")).toBe(true);
  await project.resolve("U1__a", "rolled-back");
  expect(await project.warnings()).toEqual([]);
  expect((await project.verify()).drift).toEqual([]);
});

test("doubtful files are named while they matter", async () => {
  const project = await folder({
    "1_a": UP,
    "01_b": "SELECT 1",
    "2_c": "-- later",
    seed: "SELECT 1",
    "old/0_x": UP,
  });
  project.write({
    "migrations/README.md": "",
    "migrations/run.js": "",
    "migrations/7.undo.sql": "",
  });
  const lasting = [
    expect.stringContaining("0_x.sql"),
    expect.stringContaining("7.undo.sql is never run"),
  ];
  expect(await project.warnings()).toEqual([
    ...lasting,
    expect.stringContaining("1_a.sql has the same number as 01_b.sql"),
    expect.stringContaining("01_b.sql has the same number as 1_a.sql"),
    expect.stringContaining("2_c.sql has no SQL"),
    expect.stringContaining("seed.sql will run as a migration"),
  ]);
  project.ignore("seed.sql");
  expect(await project.apply()).toEqual(["1_a", "01_b", "2_c"]);
  expect(await project.warnings()).toEqual(lasting);
  expect((await project.health()).findings).toMatchObject([
    { severity: "warn" },
    { severity: "warn" },
  ]);
  project.ignore("seed.sql", "old", "7.undo.sql");
  project.write({ "migrations/3_backfill.js": "" });
  expect(await project.warnings()).toEqual([expect.stringContaining("3_backfill.js")]);
});
