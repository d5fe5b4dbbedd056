import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import {
  changeUrl,
  createDatabase,
  query,
  type TestDatabase,
  uniqueName,
} from "../../test/support/database";
import { studioWith } from "../../test/support/databases-here";
import { expectNoSecret, filter, maskedStudio, SECRET } from "../../test/support/masking";
import { entriesIn, maskedSchema, testSqlMasking } from "../../test/support/masking-sql";
import { openTeamHere } from "../../test/support/team-here";
import { callerOf } from "../access/caller";
import { auditLog } from "../audit/audit";
import { openDataRequest, readDataRequest } from "../operations/data-requests";
import { listDatabases } from "../operations/databases";
import { checkHealth } from "../operations/health";
import { stopStudio } from "../operations/lifecycle";
import {
  migrationStatus,
  planMigrations,
  readJob,
  readMigrationsOverview,
  reviewMigrations,
  startApply,
} from "../operations/migrations";
import { readObject } from "../operations/objects";

const OWN = `
  CREATE MATERIALIZED VIEW kept AS SELECT ssn FROM people;
  CREATE VIEW whole AS SELECT id, to_jsonb(p) AS doc FROM people p;
  CREATE FUNCTION peek() RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN (SELECT min(ssn) FROM people); END';
  CREATE VIEW called AS SELECT peek();
  CREATE FUNCTION peek_at(int, int) RETURNS text LANGUAGE sql AS 'SELECT min(ssn) FROM people';
  CREATE OPERATOR ### (FUNCTION = peek_at, LEFTARG = int, RIGHTARG = int);
  CREATE VIEW operated AS SELECT 1 ### 2 AS a;
  CREATE VIEW as_xml AS SELECT query_to_xml('TABLE people', true, true, '')::text;
  CREATE VIEW common AS SELECT histogram_bounds::text FROM pg_stats;
  CREATE FUNCTION strong() RETURNS text SECURITY DEFINER LANGUAGE sql AS 'SELECT min(ssn) FROM public.people';
  CREATE TABLE events (at int, token text) PARTITION BY RANGE (at);
  CREATE TABLE events_1 PARTITION OF events FOR VALUES FROM (0) TO (10);
  INSERT INTO events VALUES (1, '${SECRET}');
  CREATE TABLE staff (id int, wage text);
  CREATE TABLE managers () INHERITS (staff);
  INSERT INTO managers VALUES (1, '${SECRET}');
  CREATE TABLE firms (id int PRIMARY KEY, name text);
  CREATE TABLE wallets (firm int CHECK (firm IS NOT NULL AND firm < 5) REFERENCES firms ON UPDATE CASCADE ON DELETE SET NULL, pin text);
  CREATE VIEW firm_ids AS SELECT id FROM firms;
  INSERT INTO firms VALUES (1, 'a');
  INSERT INTO wallets VALUES (1, '${SECRET}');
  GRANT SELECT ON cards TO PUBLIC;
  CREATE SEQUENCE numbers; SELECT setval('numbers', 4711);
  ANALYZE people;`;
const masked = [
  ...entriesIn("public"),
  "public.events.token",
  "public.wallets.pin",
  "public.managers.wage",
];

let witness: TestDatabase;
beforeAll(async () => {
  witness = await createDatabase(maskedSchema() + OWN);
});
const open = (config = {}, files = {}) =>
  maskedStudio({ url: witness.url, masked, ...config }, "public", files);

testSqlMasking(() => ({ url: witness.url, schema: "public", rows: witness.rows }));

test("only an admin sees a sequence's last value", async () => {
  const { admin, viewer } = await open();
  const name = { kind: "sequence", schema: "public", name: "numbers" };
  expect((await admin.call(readObject, name)).lastValue).toBe("4711");
  const shown = await viewer.call(readObject, name);
  expect(shown.definition).toContain("CREATE SEQUENCE");
  expect(shown.lastValue).toBeUndefined();
});

test("whole rows, functions, statistics, partitions and inheritance give nothing away", async () => {
  const { viewer } = await open();
  for (const view of ["kept", "whole", "called", "operated", "as_xml", "common"])
    expect((await viewer.page(view)).error.code, view).toBe("forbidden");
  for (const table of ["events", "events_1", "staff", "managers"])
    expect((await viewer.page(table)).rows, table).toEqual([["1", null]]);
  expect((await viewer.page("pg_stats", { schema: "pg_catalog" })).error.code).toBe("not_found");
});

test("a column that another takes the name of stays masked", async () => {
  await witness.rows(
    `CREATE TABLE swapped (id int, pin text); INSERT INTO swapped VALUES (1, '${SECRET}')`,
  );
  const { viewer } = await open({ masked: ["public.swapped.pin"] });
  await viewer.page("swapped");
  await witness.rows("ALTER TABLE swapped RENAME pin TO old; ALTER TABLE swapped ADD pin text");
  expect((await viewer.page("swapped")).rows).toEqual([["1", null, null]]);
  await witness.rows("DROP TABLE swapped");
});

test("a review and a failed apply show an editor no value", async () => {
  const files = { "migrations/1_unique.sql": "ALTER TABLE seats ADD UNIQUE (code);" };
  const { admin, editor } = await open({}, files);
  expect(JSON.stringify(await admin.call(reviewMigrations))).toContain(SECRET);
  expect((await editor.call(reviewMigrations)).hazards.map(({ kind }) => kind)).toContain(
    "will-fail",
  );
  expect((await editor.call(reviewMigrations, { data: true })).error.code).toBe("forbidden");
  const { id } = await editor.call(startApply, { rehearse: false, allow: ["all"] });
  const job = { job: id, wait: "true" };
  expect((await editor.call(readJob, job)).error.message).toContain("1_unique");
  expect((await admin.call(readJob, job)).error.why).toContain(SECRET);
});

test("a failure that the ledger keeps is not shown either", async () => {
  const own = await createDatabase(maskedSchema());
  const files = {
    "migrations/1_unique.sql":
      "CREATE INDEX CONCURRENTLY ON seats (place); ALTER TABLE seats ADD UNIQUE (code);",
  };
  const { admin, editor } = await open({ url: own.url, masked: entriesIn("public") }, files);
  const { id } = await admin.call(startApply, { rehearse: false, allow: ["all"] });
  await admin.call(readJob, { job: id, wait: "true" });
  expect(JSON.stringify(await admin.call(migrationStatus))).toContain(SECRET);
  for (const operation of [migrationStatus, planMigrations, checkHealth])
    await editor.call(operation);
  const again = await editor.call(startApply, { rehearse: false });
  expect((await editor.call(readJob, { job: again.id, wait: "true" })).error.code).toBe(
    "migration_blocked",
  );
  await editor.call(readMigrationsOverview, { database: undefined });
  const { hidden } = await admin.report();
  expect(hidden.filter(({ why }) => why.includes("migrations failed"))).toHaveLength(1);
});

test("a role that was made by hand passes, with nothing revoked from everyone", async () => {
  const own = await createDatabase("CREATE TABLE t (id int, pin text)");
  const maskedUrl = await own.createRole("GRANT SELECT (id) ON t TO ROLE_NAME");
  const { admin, viewer } = await open({ url: own.url, maskedUrl, masked: ["public.t.pin"] });
  expect(await viewer.query("SELECT id FROM t")).toMatchObject({ results: [{ rows: [] }] });
  expect((await admin.report()).script.text).not.toContain("PUBLIC");
});

test("a second entry for the same database gets a warning", async () => {
  const { caller } = await studioWith({ a: { url: witness.url, masked }, b: { url: witness.url } });
  const { databases } = await listDatabases(caller, {});
  expect(databases[0].warnings[0].message).toBe('"b" shows columns that are masked in "a".');
});

test("reads are audited without their values", async () => {
  const { admin, viewer } = await open({ protected: true, auditReads: true });
  await viewer.page("people", { ...filter("name", "eq", "Ann"), search: "story" });
  await admin.lookup("people", { keys: [{ id: "1" }] });
  const entries = [];
  for await (const entry of auditLog().search({ action: "read" })) entries.push(entry);
  expect(entries).toMatchObject([
    { actor: "admin", action: "read.lookup", outcome: { details: { rows: 1 } } },
    {
      actor: "viewer",
      action: "read.rows",
      details: { table: "people", filteredBy: ["name"], searched: true },
      outcome: { details: { columns: ["id", "name", "bio"], rows: 1 } },
    },
  ]);
  expect(JSON.stringify(entries)).not.toMatch(new RegExp(`Ann|story|${SECRET}`));
});

describe("the login that the studio's own script makes", () => {
  let role: string;
  let maskedUrl: string;
  async function create(input = {}) {
    const { script } = await (await open()).admin.report(input);
    await witness.rows(script.text);
    const password = /PASSWORD '(.*?)'/.exec(script.text)?.[1];
    return { user: script.user, url: changeUrl(witness.url, { username: script.user, password }) };
  }

  test("runs the console and exports, and cannot read a masked column", async () => {
    ({ user: role, url: maskedUrl } = await create());
    const { admin, editor, viewer } = await open({ maskedUrl });
    expect((await admin.call(checkHealth, { only: "masking" })).checks[0].status).toBe("ok");
    expect(
      (await viewer.query("SELECT name, session_user FROM people WHERE id = 1")).results[0].rows,
    ).toEqual([["Ann", role]]);
    expect((await editor.exportQuery("SELECT name FROM names")).text).toContain("Ann");
    expect((await editor.query("UPDATE people SET bio = 'new' WHERE id = 2")).writes).toBe(
      "committed",
    );
    const reads = [
      "SELECT ssn FROM people",
      "SELECT p FROM people p",
      "TABLE kept",
      "TABLE cards",
      "TABLE events_1",
      "SELECT strong()",
      "SELECT peek()",
    ];
    for (const sql of [
      ...reads,
      "UPDATE people SET bio = ssn WHERE id = 1",
      "UPDATE firms SET id = 9",
      "DELETE FROM firm_ids",
    ])
      expect((await editor.query(sql)).error.code, sql).toBe("missing_privilege");
    expect((await editor.exportQuery("SELECT ssn FROM people")).error.code).toBe(
      "missing_privilege",
    );
    expect(
      (await editor.query("SELECT attname FROM pg_stats WHERE attname = 'ssn'")).results[0].rows,
    ).toEqual([]);
    for (const sql of [
      "UPDATE people SET name = 'x' WHERE id = 1",
      "UPDATE names SET name = 'x' WHERE id = 1",
      "DELETE FROM people WHERE id = 1",
      "UPDATE seats SET place = 1 WHERE id = 2",
    ])
      expect((await editor.query(sql)).error.code).toBe("constraint_violation");
  });

  test("is kept from cascades, whose errors quote a row as its owner would see it", async () => {
    const url = await witness.createRole("GRANT DELETE ON firms TO ROLE_NAME");
    await expect(query(url, "DELETE FROM firms")).rejects.toMatchObject({
      detail: expect.stringContaining(SECRET),
    });
  });

  test("gives a data request its sample rows, without the masked columns", async () => {
    const { url } = await createDatabase();
    await openTeamHere(url, witness.url, {}, { masked, maskedUrl, approveAboveRows: 1 });
    onTestFinished(() => stopStudio());
    const editor = callerOf("eve", { role: "editor", databaseRoles: {} });
    const place = { database: "production" };
    const changes = ["1", "2"].map((id) => ({ op: "update", key: { id }, values: { bio: "b" } }));
    for (const change of [
      { sql: "UPDATE people SET bio = 'b'" },
      { schema: "public", table: "people", changes },
    ]) {
      const { id } = await openDataRequest(editor, {
        ...place,
        confirm: "production",
        title: "Tidy",
        ...change,
      });
      const [{ columns, rows }] = expectNoSecret(await readDataRequest(editor, { ...place, id }))
        .preview.samples;
      expect(columns).toEqual(["id", "name", "bio"]);
      expect(rows[0].after[2]).toBe("b");
    }
  });

  test("can be made again after a migration", async () => {
    await witness.rows("CREATE TABLE added (id int)");
    await create();
    expect((await (await open({ maskedUrl })).editor.query("TABLE added")).results[0].rows).toEqual(
      [],
    );
  });

  test("is checked before each run, against every way to the column", async () => {
    const { editor } = await open({ maskedUrl });
    const other = uniqueName("role");
    await witness.rows(
      `CREATE ROLE ${other}; GRANT SELECT ON people TO ${other}; ALTER ROLE ${role} NOINHERIT`,
    );
    const grant = (what: string, leak: string, to = role) => [
      `GRANT ${what} TO ${to}`,
      `REVOKE ${what} FROM ${to}`,
      leak,
    ];
    const power = (what: string, leak: string) => [
      `ALTER ROLE ${role} ${what}`,
      `ALTER ROLE ${role} NO${what}`,
      leak,
    ];
    for (const [give, takeBack, leak] of [
      grant("SELECT (ssn) ON people", "can read public.people.ssn"),
      grant("SELECT (tag) ON people", "can read public.people.tag", "PUBLIC"),
      grant("SELECT ON nested", "can use public.nested"),
      grant(other, "can read public.people.ssn"),
      grant("pg_read_all_data", "pg_read_all_data"),
      grant("pg_read_server_files", "pg_read_server_files"),
      grant("EXECUTE ON FUNCTION strong()", "strong()"),
      grant("EXECUTE ON FUNCTION pg_read_binary_file(text)", "pg_read_binary_file"),
      grant("SELECT ON pg_statistic", "pg_statistic"),
      grant("UPDATE (id) ON firms", "cascades"),
      grant("DELETE ON firms", "cascades"),
      grant("UPDATE ON firm_ids", "cascades"),
      grant("TRIGGER ON notes", "trigger"),
      grant("CREATE ON SCHEMA public", "can create objects"),
      power("SUPERUSER", "is a superuser"),
      power("CREATEROLE", "can create roles"),
      power("REPLICATION", "log of changes"),
    ]) {
      await witness.rows(give);
      const { error } = await editor.query("SELECT 1");
      await witness.rows(takeBack);
      expect(error?.why, give).toContain(leak);
      expect(error.details.sql).toContain("GRANT SELECT");
    }
    expect((await editor.query("SELECT 1")).results[0].rows).toEqual([["1"]]);
  });

  test("may be the database's own, or that of readOnlyUrl", async () => {
    const reader = await create({ viewer: true });
    for (const [config, user] of [
      [{ url: maskedUrl }, role],
      [{ readOnlyUrl: reader.url }, reader.user],
    ]) {
      const { editor, viewer } = await open(config);
      for (const { query, page } of [editor, viewer]) {
        expect((await query("SELECT session_user")).results[0].rows).toEqual([[user]]);
        expect((await page("people")).rows[0].slice(0, 3)).toEqual(["1", null, "Ann"]);
      }
    }
  });

  test("is the only one whose transaction a non-admin can go on in", async () => {
    const { admin, editor } = await open({ maskedUrl });
    const hold = ({ query }) => query("UPDATE notes SET body = 'b' WHERE id = 1", { hold: true });
    const own = (await hold(editor)).transaction.id;
    expect(
      (await editor.query("SELECT body FROM notes; ROLLBACK", { transaction: own })).results[0]
        .rows,
    ).toEqual([["b"]]);
    const { id } = (await hold(admin)).transaction;
    onTestFinished(() => admin.query("ROLLBACK", { transaction: id }));
    editor.caller.name = "admin";
    expect((await editor.query("SELECT ssn FROM people", { transaction: id })).error.code).toBe(
      "forbidden",
    );
  });
});
