import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { fileAuditLog } from "../server/audit/file-log";
import { startStudio } from "./support/command";
import { connect, createDatabase } from "./support/database";
import { createProject } from "./support/project";
import { bearer, callAction, createTeam, PASSWORD, SECRET, type ServedTeam } from "./support/team";

const SQL =
  "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'row-one'), (2, 'row-two')";
const rename = (name: string) => ({
  changes: [{ op: "update", key: { id: "1" }, values: { name } }],
});

describe("in team mode", () => {
  const DB = "/databases/staging";
  const CHANGES = `${DB}/tables/public/t/changes`;
  let team: Awaited<ReturnType<typeof createTeam>>;
  let studio: ServedTeam;
  let logins: Record<string, Record<string, string>>;
  let edna: ReturnType<ServedTeam["as"]>;

  beforeAll(async () => {
    team = await createTeam(SQL, {
      files: { "migrations/1_a.sql": "CREATE TABLE a ();" },
      env: { LOG_LEVEL: "debug" },
    });
    studio = await team.serve();
    logins = await studio.people({ edna: "editor", vic: "viewer" });
    edna = studio.as(logins.edna);
  });
  afterAll(() => studio?.stop());

  const search = async (query: string) => (await studio.as(logins.admin)(`/audit?${query}`)).body;
  const latest = async (action: string) => (await search(`action=${action}&limit=1`)).entries[0];
  const recorded = (action: string, status: string, rest = {}, details = {}) =>
    expect
      .poll(() => latest(action))
      .toMatchObject({ action, actor: "edna@example.com", outcome: { status, details }, ...rest });
  const download = async (path: string, who: string, init = {}) =>
    (await fetch(`${studio.origin}/api/v1${path}`, { headers: logins[who], ...init })).text();

  test("row edits, with their values before and after, whether or not those were expected", async () => {
    await edna(CHANGES, {
      changes: [
        { op: "update", key: { id: "1" }, values: { name: "row-new" } },
        { op: "delete", key: { id: "2" } },
        { op: "insert", values: { id: "3", name: null } },
      ],
    });
    expect((await latest("rows.change")).details.changes).toEqual([
      { op: "update", key: { id: "1" }, before: { name: "row-one" }, after: { name: "row-new" } },
      { op: "delete", key: { id: "2" }, before: { id: "2", name: "row-two" }, after: null },
      { op: "insert", key: {}, before: null, after: { id: "3", name: null } },
    ]);
    await recorded("rows.change", "done", { database: "staging" });
    await edna(CHANGES, {
      changes: [{ ...rename("row-late").changes[0], expected: { name: "row-one" } }],
    });
    await recorded("rows.change", "failed", {}, { code: "conflict" });
  });

  test("exports and imports", async () => {
    await download(`${DB}/tables/public/t/export`, "edna");
    await recorded("export.table", "done", { details: { table: "t" } }, { rows: 2 });
    const { id } = (await edna(`${DB}/query/export`, { sql: "SELECT 1" })).body;
    await download(`/transfers/${id}/file`, "edna");
    await recorded("export.query", "done", { details: { sql: "SELECT 1" } }, { rows: 1 });
    const sent = await download("/uploads?name=new.csv", "edna", {
      method: "POST",
      body: "id,name\n7,row-seven\n",
    });
    await edna(`${DB}/tables/public/t/import`, JSON.parse(sent));
    await recorded("rows.import", "done", { details: { file: "new.csv" } }, { rows: 1 });
  });

  test("console statements, without passwords", async () => {
    const { transaction } = (
      await edna(`${DB}/query`, { sql: "DELETE FROM t WHERE id = 7", hold: true })
    ).body;
    await recorded("console.run", "done", {}, { writes: "open", rows: [1] });
    await edna(`${DB}/transactions/${transaction.id}/rollback`, {});
    await recorded("console.end-transaction", "done", {}, { writes: "rolled-back" });
    await edna(`${DB}/query`, { sql: "ALTER ROLE nobody PASSWORD 'role-secret'" });
    await recorded("console.run", "failed", {
      details: { sql: "ALTER ROLE nobody PASSWORD '***'" },
    });
    expect((await search("text=role-secret")).entries).toEqual([]);
  });

  test("a kill, a ref move and an apply", async () => {
    const victim = await connect(team.staging.url);
    const sql =
      "SELECT pid, extract(epoch FROM backend_start) FROM pg_stat_activity WHERE pid = $1";
    const [[id, startedAt]] = await team.staging.rows(sql, [victim.processID]);
    await edna(`${DB}/sessions/${id}/terminate`, { startedAt });
    await recorded("session.stop", "done", { details: { id, how: "terminate" } });
    await callAction(studio.origin, "setRefAction", { name: "next", target: "1_a" }, logins.edna);
    await recorded("ref.set", "done", {}, { name: "next", previous: null, target: "1_a" });
    await edna(`${DB}/migrations/apply`, { rehearse: false });
    await recorded("migration.apply", "done", { override: false }, { applied: ["1_a"] });
  });

  test("sign-ins and refusals", async () => {
    await studio.post("/login", { email: "edna@example.com", password: "wrong-password" });
    await recorded("auth.sign-in", "refused", {
      details: { method: "password", address: "127.0.0.1" },
    });
    await studio.post("/login", { email: "edna@example.com", password: PASSWORD });
    await recorded("auth.sign-in", "done");
    await studio.as(logins.vic)(CHANGES, rename("row-vic"));
    await recorded(
      "rows.change",
      "refused",
      { actor: "vic@example.com", database: "staging" },
      { code: "forbidden" },
    );
    await edna("/databases/production/tables/public/t/changes", rename("row-unconfirmed"));
    await recorded(
      "rows.change",
      "refused",
      { database: "production" },
      { code: "confirmation_required" },
    );
    await studio.as(bearer("sluice_unknown"))("/users");
    await recorded("auth.refused", "refused", {
      actor: "anonymous",
      details: { request: "GET /api/v1/users" },
    });
  });

  test("nothing is written while the log cannot be", async () => {
    const before = await team.staging.rows("TABLE t");
    await team.state.rows(
      "ALTER TABLE studio_team.audit_entries ADD CONSTRAINT full_up CHECK (false) NOT VALID",
    );
    const answers = [
      await edna(CHANGES, rename("row-unseen")),
      await edna(`${DB}/query`, { sql: "DELETE FROM t" }),
    ];
    await team.state.rows("ALTER TABLE studio_team.audit_entries DROP CONSTRAINT full_up");
    expect(answers.map(({ body }) => body.error.code)).toEqual(["audit_failed", "audit_failed"]);
    expect(await team.staging.rows("TABLE t")).toEqual(before);
  });

  test.each(["UPDATE % SET at = now()", "DELETE FROM %", "TRUNCATE % CASCADE"])(
    "%s is refused",
    async (sql) => {
      for (const table of ["audit_entries", "audit_outcomes"])
        await expect(team.state.rows(sql.replace("%", `studio_team.${table}`))).rejects.toThrow(
          "append-only",
        );
    },
  );

  test("it is searched and paged, past one batch", async () => {
    await team.state.rows(`INSERT INTO studio_team.audit_entries (id, at, actor, action, override, details)
      SELECT gen_random_uuid(), '2001-01-01T00:00Z'::timestamptz + n * interval '1 minute', 'old', 'rows.change', false,
        json_build_object('n', n) FROM generate_series(1, 250) n`);
    const numbers = ({ entries }) => entries.map(({ details }) => details.n);
    const first = await search("actor=old&action=rows&limit=150");
    const second = await search(`actor=old&limit=150&before=${first.next}`);
    expect([...numbers(first), ...numbers(second)]).toEqual(
      Array.from({ length: 250 }, (_, n) => 250 - n),
    );
    expect(second.next).toBeNull();
    expect(numbers(await search("from=2001-01-01T00:02Z&to=2001-01-01T00:04Z"))).toEqual([3, 2]);
    expect(numbers(await search("actor=old&action=row"))).toEqual([]);
    await edna(`${DB}/query`, { sql: 'SELECT "id" AS quoted FROM t' });
    expect((await search('text="ID" as quoted&database=staging&status=done')).entries).toHaveLength(
      1,
    );
  });

  test("it is exported, with a formula kept as text, and that is recorded too", async () => {
    await studio.as(logins.vic)("/databases/=1+1/migrations/apply", {});
    const { entries } = await search("database=%3D1%2B1");
    const [{ id, at, outcome }] = entries;
    const exported = (format: string) =>
      download(`/audit/export?action=migration&database=%3D1%2B1&format=${format}`, "admin");
    expect(await exported("ndjson")).toBe(`${JSON.stringify(entries[0])}\n`);
    expect((await exported("csv")).split("\r\n")).toEqual([
      '"id","at","actor","action","database","override","status","ended_at","details","outcome"',
      `"${id}","${at}","vic@example.com","migration.apply","'=1+1","false","refused","${outcome.at}","{}","${JSON.stringify(outcome.details).replaceAll('"', '""')}"`,
      "",
    ]);
    await recorded("audit.export", "done", {
      actor: "admin@example.com",
      details: { format: "csv" },
    });
  });

  test("saved queries are shared, and one person's save does not overwrite another's unseen", async () => {
    const save = (who: string, input: object) =>
      callAction(studio.origin, "saveQueryAction", input, logins[who]);
    const { query } = (await save("edna", { name: "Daily", sql: "SELECT 1" })).value;
    expect((await studio.as(logins.vic)("/queries")).body.queries).toEqual([query]);
    expect((await save("admin", { name: "daily", sql: "SELECT 2" })).error.code).toBe("conflict");
    expect((await save("admin", { ...query, sql: null })).value).toEqual({ query: null });
  });

  test("the process's log is all JSON, with no secret and no row's value", async () => {
    const { token } = (await studio.as(logins.admin)("/tokens", { name: "logged", role: "editor" }))
      .body;
    await studio.as(bearer(token))(`${DB}/query`, { sql: "SELECT name::int FROM t" });
    await expect.poll(() => studio.output.stderr).toContain("token:logged");
    const lines = studio.output.stderr.trim().split("\n");
    expect(lines.map((line) => Object.keys(JSON.parse(line)).slice(0, 3))).toEqual(
      lines.map(() => ["level", "time", "msg"]),
    );
    const cookie = logins.edna.cookie.split("=")[1].split(".")[0];
    for (const secret of [SECRET, PASSWORD, token, cookie, "wrong-password", "role-secret", "row-"])
      expect(studio.output.stderr).not.toContain(secret);
    expect(studio.output.stderr.match(/link=/g)).toHaveLength(1);
  });
});

describe("in local mode", () => {
  const CHANGES = "/databases/default/tables/public/t/changes";

  test("the records go to a file that git ignores, and a torn line costs only itself", async () => {
    const cwd = createProject();
    const database = await createDatabase(SQL);
    const file = join(cwd, ".studio/audit.jsonl");
    const studio = await startStudio([database.url], { cwd });
    try {
      await studio.api(CHANGES, rename("first"));
      appendFileSync(file, '{"id":"torn","at":"20');
      await studio.api(CHANGES, rename("second"));
      const { entries, warnings } = (await studio.api("/audit")).body;
      expect(warnings).toEqual([expect.stringContaining("Line 3 of .studio/audit.jsonl")]);
      expect(
        entries.map(({ details: { changes }, outcome }) => [
          changes[0].before.name,
          changes[0].after.name,
          outcome.status,
        ]),
      ).toEqual([
        ["first", "second", "done"],
        ["row-one", "first", "done"],
      ]);
      expect((await studio.api(`/audit?before=${entries[0].id}`)).body.entries).toEqual([
        entries[1],
      ]);
      expect(readFileSync(join(cwd, ".studio/.gitignore"), "utf8")).toContain("/audit.jsonl");
    } finally {
      await studio.stop();
    }
  });

  test("where the file cannot be written, reads work and writes are refused", async () => {
    // A file in the folder's place stops root too, which permissions would not.
    const cwd = createProject({ ".studio": "" });
    const database = await createDatabase(SQL);
    const studio = await startStudio([database.url], { cwd });
    try {
      expect((await studio.api(CHANGES, rename("unseen"))).body.error.code).toBe("audit_failed");
      const { body } = await studio.api("/databases/default/query", {
        sql: "SELECT name FROM t WHERE id = 1",
      });
      expect(body.results[0].rows).toEqual([["row-one"]]);
    } finally {
      await studio.stop();
    }
  });

  test("a file that an editor saved is read with a byte-order mark and CRLF, and named as UTF-16", async () => {
    const entry = {
      id: "a",
      at: "2001-01-01T00:00:00.000Z",
      actor: "é",
      action: "ref.set",
      details: {},
    };
    const text = `\uFEFF${JSON.stringify(entry)}\r\n`;
    const root = createProject({ ".studio/audit.jsonl": text });
    const read = () => Readable.from(fileAuditLog(root).search({})).toArray();
    expect(await read()).toEqual([{ ...entry, outcome: null }]);
    writeFileSync(join(root, ".studio/audit.jsonl"), text, "utf16le");
    await expect(read()).rejects.toMatchObject({
      body: { why: expect.stringContaining("UTF-16") },
    });
  });
});
