import { beforeAll, beforeEach, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../../../test/support/database";
import { failure } from "../../../../test/support/engine";
import { sqlFolder } from "../../../../test/support/migrating";
import { EMPTY_DATABASE, migratingHere } from "../../../../test/support/migrating-here";

let witness: TestDatabase;
beforeAll(async () => {
  witness = await createDatabase();
});
beforeEach(() => witness.rows(EMPTY_DATABASE));

const A = "CREATE TABLE a (n int);";
const B = "CREATE TABLE b (n int);";
const CONCURRENT = "CREATE INDEX CONCURRENTLY ON a (n);";

const gooseLedger = (rows: string) =>
  `CREATE TABLE goose_db_version (id serial, version_id bigint, is_applied boolean, tstamp timestamp DEFAULT now());
   INSERT INTO goose_db_version (version_id, is_applied) VALUES (0, true), ${rows}`;
const sqlxLedger = (rows: string) =>
  `CREATE TABLE _sqlx_migrations (version bigint, success boolean, checksum bytea,
     installed_on timestamptz DEFAULT now(), execution_time bigint DEFAULT 2000000);
   INSERT INTO _sqlx_migrations VALUES ${rows}`;
const flywayLedger = (rows: string) =>
  `CREATE TABLE flyway_schema_history (version text, description text, type text, checksum int, success boolean,
     installed_rank serial, installed_by text DEFAULT 'ci', installed_on timestamp DEFAULT now(), execution_time int DEFAULT 3);
   INSERT INTO flyway_schema_history VALUES ${rows}`;
/** The CRC-32 of `A`. */
const CRC_OF_A = -954861068;

async function here(setup: string, files) {
  await witness.rows(setup);
  const project = await migratingHere(witness.url, files);
  const status = async () => (await project.source()).statusOf(project.database);
  const states = async () => (await status()).migrations.map(({ id, state }) => `${id}:${state}`);
  return { ...project, status, states };
}

test.each([
  {
    kind: "goose",
    command: "goose up",
    ledger: gooseLedger("(1, true), (2, true), (2, false)"),
    files: sqlFolder({
      "001_a": `-- +goose Up\n${A}`,
      "002_b": `-- +goose Up\n${B}\n-- +goose Down\nDROP TABLE b;`,
    }),
  },
  {
    kind: "sql-migrate",
    command: "sql-migrate up",
    ledger: "CREATE TABLE ran AS SELECT '9_a.sql' AS id, now() AS applied_at",
    files: {
      "dbconfig.yml":
        "test:\n  dialect: sqlite3\n  dir: other\nproduction:\n  dialect: postgres\n  dir: pg # here\n  table: ran\n",
      "pg/9_a.sql": `-- +migrate Up\n${A}`,
      "pg/10_b.sql": `-- +migrate Up\n${B}`,
    },
  },
  {
    kind: "flyway",
    command: "flyway migrate",
    ledger: flywayLedger(`('1', 'a', 'SQL', ${CRC_OF_A}, true)`),
    files: { "sql/V1__a.sql": `\uFEFF${A}\r\n`, "sql/2024/V1_1__b.sql": B },
  },
  {
    kind: "sqlx",
    command: "sqlx migrate run",
    ledger: sqlxLedger(`(1, true, sha384('${A}'))`),
    files: sqlFolder({ "01_a.up": A, "01_a.down": "", "02_b.up": B, "02_b.down": "" }),
  },
  {
    kind: "diesel",
    command: "diesel migration run",
    ledger:
      "CREATE TABLE __diesel_schema_migrations AS SELECT '20240101000000' AS version, localtimestamp AS run_on",
    files: sqlFolder({
      "2024-01-01-000000_a/up": A,
      "2024-01-01-000000_a/down": "",
      "2024-01-02-000000_b/up": B,
    }),
  },
])("$kind is read from its ledger, and changed only by its own command", async (tool) => {
  const project = await here(`${A} ${tool.ledger}`, tool.files);
  const plan = await project.plan();
  expect(plan).toMatchObject({
    source: tool.kind,
    obstacles: [],
    migrations: [{ steps: [{ sql: B.slice(0, -1) }] }],
  });
  expect(await project.warnings()).toEqual([]);
  expect((await project.status()).history[0].at).toMatch(/^\d{4}-\d\d-\d\dT/);
  const { id } = plan.migrations[0];
  const { apply, rollBack, sign, resolve, baseline } = project;
  for (const change of [apply, rollBack, sign, () => resolve(id, "applied"), () => baseline(id)])
    expect((await failure(change())).fix).toContain(`"${tool.command}"`);
  expect(await witness.rows("SELECT to_regclass('b'), to_regnamespace('studio')")).toEqual([
    [null, null],
  ]);
});

test("sqlx's checksums and failures are understood", async () => {
  const project = await here(
    sqlxLedger("(1, true, sha384('other')), (2, false, ''), (7, true, '')"),
    sqlFolder({ "1_a": A, "2_b": B }),
  );
  expect(await project.states()).toEqual(["1_a:modified", "2_b:failed", "7:missing"]);
});

test("Flyway's baseline, undone and failed rows, and repeatable files are understood", async () => {
  const project = await here(
    flywayLedger(`(NULL, '<< Flyway Schema Creation >>', 'SCHEMA', NULL, true),
      ('2', '<< Flyway Baseline >>', 'BASELINE', NULL, true), ('3', 'c', 'SQL', 1, true),
      (NULL, 'same view', 'SQL', ${CRC_OF_A}, true), (NULL, 'edited', 'SQL', 1, true),
      ('4', 'd', 'SQL', 1, true), ('4', 'd', 'UNDO_SQL', 1, true), ('10', 'e', 'SQL', 1, false)`),
    sqlFolder(
      Object.fromEntries(
        ["V1__a", "V3.0__c", "V4__d", "U4__d", "V10__e", "R__same_view", "R__edited"].map((id) => [
          id,
          A,
        ]),
      ),
    ),
  );
  expect(await project.states()).toEqual([
    "V1__a:applied",
    "V3.0__c:modified",
    "V4__d:pending",
    "V10__e:failed",
    "R__edited:pending",
    "R__same_view:applied",
  ]);
  const { position, migrations } = await project.status();
  expect(position).toEqual(["V3.0__c"]);
  expect(migrations.filter(({ outOfOrder }) => outOfOrder)).toEqual([]);
});

test.each([
  ["written in Go", { "migrations/1_a.sql": `-- +goose Up\n${A}`, "migrations/2_b.go": "" }],
  ["environment variables", sqlFolder({ "2_b": "-- +goose Up\n-- +goose ENVSUB ON\nSELECT 1;" })],
  ["written in Java", { "sql/V1__a.sql": A, "src/main/java/db/migration/V2__b.java": "" }],
  ["placeholders", { "sql/V2__b.sql": `SELECT '$${"{owner}"}'` }],
])("what only the tool can read is refused by name: %s", async (feature, files) => {
  const isFlyway = Object.keys(files)[0].startsWith("sql/");
  const project = await here("", files);
  expect((await failure(project.plan)).why).toContain(feature);
  await witness.rows(
    isFlyway
      ? flywayLedger("('2', 'b', 'BASELINE', NULL, true)")
      : gooseLedger("(1, true), (2, true)"),
  );
  expect(await project.warnings()).toEqual([expect.stringContaining(feature)]);
  expect((await failure(project.verify)).why).toContain(feature);
});

test.each([
  [
    "NO TRANSACTION",
    sqlFolder({ "1_a": `-- +goose Up\n${CONCURRENT}` }),
    sqlFolder({ "1_a": `-- +goose NO TRANSACTION\n-- +goose Up\n${CONCURRENT}` }),
  ],
  [
    "notransaction",
    sqlFolder({ "1_a": `-- +migrate Up\n${CONCURRENT}` }),
    sqlFolder({ "1_a": `-- +migrate Up notransaction\n${CONCURRENT}` }),
  ],
  [
    "no-transaction",
    { "Cargo.toml": 'sqlx = "0.8"', ...sqlFolder({ "1_a": CONCURRENT }) },
    sqlFolder({ "1_a": `-- no-transaction\n${CONCURRENT}` }),
  ],
  [
    "run_in_transaction",
    sqlFolder({ "2024-01-01-0_a/up": CONCURRENT }),
    { "migrations/2024-01-01-0_a/metadata.toml": "run_in_transaction = false" },
  ],
])("a statement that the tool's transaction would break needs %s", async (mark, files, mended) => {
  const project = await here("", files);
  expect((await failure(project.plan)).fix).toContain(mark);
  project.write(mended);
  expect((await project.plan()).migrations).toMatchObject([{ atomic: false }]);
});

test("a ledger that cannot be seen is not taken for empty", async () => {
  const files = sqlFolder({ "1_a": `-- +goose Up\n${A}` });
  const project = await here(
    `${A} CREATE SCHEMA app; SET search_path = app; ${gooseLedger("(9, true)")}; RESET search_path`,
    files,
  );
  expect(await project.warnings()).toEqual([expect.stringContaining("There is one in: app")]);
  expect((await project.status()).mayNeedBaseline).toBeUndefined();
  await witness.rows("ALTER TABLE app.goose_db_version SET SCHEMA public");
  const { plan } = await migratingHere(await witness.createRole(""), files);
  expect((await failure(plan)).why).toContain("may not read");
});

test("what Flyway would run besides is named in a warning", async () => {
  const project = await here("", {
    "flyway.toml": '[flyway]\nlocations = [\n  "filesystem:sql", # main\n  "filesystem:more",\n]',
    ...Object.fromEntries(["V1__a", "B1__all", "afterMigrate"].map((id) => [`sql/${id}.sql`, A])),
  });
  expect(await project.pending()).toEqual(["V1__a"]);
  const warnings = (await project.warnings()).join("\n");
  for (const words of ["Flyway's callbacks", "Flyway's baseline scripts", "filesystem:more"])
    expect(warnings).toContain(words);
});

test("a folder of queries is not taken for Flyway's", async () => {
  const project = await here("", { "sql/report.sql": "SELECT 1" });
  expect((await failure(project.plan)).message).toBe("No migrations folder was found.");
});
