import { existsSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { callerOf } from "../server/access/caller";
import { migrationChecks } from "../server/health/migrations";
import { finishedJob } from "../server/migrations/jobs";
import { lookupIn } from "../server/migrations/sources/lookup";
import { collectUpload, findCheckout, tryUpload } from "../server/migrations/uploads/collect";
import { stopStudio } from "../server/operations/lifecycle";
import {
  readMigration,
  readMigrationsOverview,
  resolveMigration,
  startRollback,
} from "../server/operations/migrations";
import { findRequest, openRequest } from "../server/operations/requests";
import { currentStudio } from "../server/runtime/studio";
import { createDatabase } from "./support/database";
import { createOpenFolder, createProject, writeFiles } from "./support/project";
import { admin, edna, HISTORIES, protectedDatabase } from "./support/pull-requests";
import { createSqlite } from "./support/sqlite";
import { openTeamHere } from "./support/team-here";

beforeAll(async () => {
  const [state, production] = await Promise.all([createDatabase(), createDatabase()]);
  await openTeamHere(state.url, production.url);
});
afterAll(() => stopStudio());

const inSqlite = (files = {}, sql = "", options = {}) => {
  const file = createSqlite(sql);
  return { file, ...protectedDatabase(`file:${file.path}`, files, options) };
};
const refusalOf = (work: Promise<unknown>) =>
  work.then(
    () => undefined,
    ({ body }) => body,
  );
const plain = HISTORIES.sql.of;

async function checkOf(database: string, id: string) {
  const { project, databases } = currentStudio();
  return migrationChecks(project, databases.get(database))
    .find((check) => check.id === id)
    .run();
}

describe("a request runs its own files, and the history has them until they arrive", () => {
  const cases = Object.keys(HISTORIES).map((tool) => [
    tool,
    /supabase|prisma/.test(tool) ? "postgresql" : "sqlite",
  ]);
  test.each(cases)("%s on %s", async (tool, dialect) => {
    const { folder, of } = HISTORIES[tool];
    const url = dialect === "sqlite" ? `file:${createSqlite().path}` : (await createDatabase()).url;
    const target = protectedDatabase(url, {}, { folder });
    const first = await target.merge(of(1, dialect));
    expect(await target.status()).toMatchObject({ source: tool.split(" ")[0], pending: [] });
    writeFiles(target.dir, of(1, dialect));
    const second = await target.merge(of(2, dialect));
    expect(second).toBeGreaterThan(first);
    expect(await target.states()).toEqual(["applied", `applied from ${second}`]);
    expect((await checkOf(target.database, "migrations")).findings).toEqual([]);
    expect((await checkOf(target.database, "drift")).findings).toEqual([]);

    const changed = Object.entries(of(2, dialect)).map(([path, text]) => [
      path,
      String(text).replace("t2 (id int", "t2 (id bigint"),
    ]);
    expect((await refusalOf(target.open(Object.fromEntries(changed)))).message).toContain(
      "already applied",
    );
    writeFiles(target.dir, Object.fromEntries(changed));
    expect(await target.states()).toEqual(["applied", "modified"]);
    expect((await target.status()).warnings.at(-1).message).toContain(`request #${second}`);
    writeFiles(target.dir, of(2, dialect));
    expect(await target.states()).toEqual(["applied", "applied"]);
  });

  test("whatever the server's folder holds by then", async () => {
    const target = inSqlite();
    const { id } = await target.open(plain(1), { branch: "feature", commit: "abc1234" });
    await target.approve(id);
    writeFiles(target.dir, {
      "1_m.sql": "CREATE TABLE other (id);",
      "2_x.sql": "-- parents: nowhere",
    });
    expect(await target.read(id)).toMatchObject({
      isVoid: false,
      branch: "feature",
      commit: "abc1234",
      upload: { files: [{ path: "1_m.sql", text: plain(1)["1_m.sql"] }, { path: "1_m.down.sql" }] },
    });
    expect((await target.apply(id)).error).toBeNull();
    const tables = target.file.connection.prepare(
      "SELECT name FROM sqlite_schema WHERE name IN ('t1', 'other')",
    );
    expect(tables.all().flatMap(Object.values)).toEqual(["t1"]);
  });

  test("the page, a later plan and a rollback know them", async () => {
    const target = inSqlite();
    const { database } = target;
    const id = await target.merge(plain(1));
    await expect
      .poll(async () => (await readMigrationsOverview(admin, { database })).nodes)
      .toMatchObject([{ id: "1_m" }]);
    expect((await readMigration(admin, { database, id: "1_m" })).sql).toContain("CREATE TABLE t1");
    writeFiles(target.dir, { "2_m.sql": "CREATE INDEX i ON t1 (id);" });
    expect(await target.states()).toEqual([`applied from ${id}`, "pending"]);

    const back = await openRequest(edna, { database, direction: "down" });
    await target.approve(back.id);
    const job = await startRollback(edna, { database, confirm: database, request: back.id });
    expect((await finishedJob(currentStudio(), job.id)).error).toBeNull();
    expect(await target.states()).toEqual(["pending"]);
  });

  test("an edit can be accepted where the ledger has no checksum", async () => {
    const { folder, of } = HISTORIES["golang-migrate"];
    const target = inSqlite({}, "", { folder });
    const { database } = target;
    await target.merge(of(1));
    writeFiles(target.dir, {
      ...of(1),
      "000001_m.up.sql": "CREATE TABLE t1 (id int PRIMARY KEY); -- note",
    });
    expect(await target.states()).toEqual(["modified"]);
    await resolveMigration(admin, {
      database,
      confirm: database,
      id: "000001_m.up",
      outcome: "applied",
    });
    expect(await target.states()).toEqual(["applied"]);
  });

  test("a failure is kept as data, and leaves nothing in the history", async () => {
    const target = inSqlite({}, "CREATE TABLE t (id int); INSERT INTO t VALUES (1)");
    const { id } = await target.open({ "1_a.sql": "INSERT INTO t SELECT json('{') FROM t;" });
    await target.approve(id);
    const { error } = await target.apply(id);
    expect((await target.read(id)).events.at(-1)).toMatchObject({
      kind: "failed",
      error: { code: error.code, message: error.message },
    });
    expect(await target.states()).toEqual([]);
    expect(await currentStudio().team.uploads.recorded(target.database)).toEqual([]);
  });
});

describe("a branch", () => {
  test("that is behind is told so", async () => {
    const target = inSqlite();
    const id = await target.merge(plain(1));
    expect((await refusalOf(target.open({ "2_m.sql": "SELECT 1;" }))).why).toBe(
      `1_m is applied from request #${id}, and your branch does not have it.`,
    );
    writeFiles(target.dir, { "3_main.sql": "SELECT 1;" });
    expect(await target.open(plain(2))).toMatchObject({
      migrations: ["2_m"],
      warnings: [expect.stringContaining("3_main is pending")],
    });
  });

  test("has one request for each author, and a merge finds the approved one", async () => {
    const target = inSqlite();
    const branch = { branch: "feature" };
    const first = await target.open(plain(1), branch);
    await target.approve(first.id);
    expect(await target.open(plain(1), branch)).toMatchObject({
      id: first.id,
      isRepeat: true,
      state: "approved",
    });

    const other = callerOf("other@example.com", { role: "editor", databaseRoles: {} });
    expect(await target.open(plain(1), branch, other)).toMatchObject({
      state: "open",
      superseded: [],
    });
    const find = async (files) =>
      findRequest(edna, { database: target.database, upload: await target.uploadOf(files) });
    expect((await find(plain(1))).request).toMatchObject({ id: first.id, state: "approved" });
    expect(await find(plain(2))).toEqual({ pending: ["1_m", "2_m"], request: null });

    const second = await target.open(plain(2), branch);
    expect(second).toMatchObject({ state: "open", superseded: [first.id] });
    for (const { id } of [first, second])
      expect((await refusalOf(target.apply(id))).code).toBe("approval_required");

    const emptied = { database: target.database, upload: { tool: "sql", files: [] }, ...branch };
    expect((await refusalOf(openRequest(edna, emptied))).details).toEqual({ pending: 0 });
    expect((await target.read(second.id)).state).toBe("superseded");
  });
});

describe("an upload is refused", () => {
  const send = (files, more = {}) =>
    refusalOf(
      openRequest(edna, { database: "production", upload: { tool: "sql", files, ...more } }),
    );

  test.each([
    "../1.sql",
    "/1.sql",
    "a/../1.sql",
    "a//1.sql",
    "a\\1.sql",
    "C:1.sql",
    ".hidden.sql",
    "1\n.sql",
    "1\u202e.sql",
    "nul.sql",
    "",
    `${"a".repeat(300)}.sql`,
    "1.js",
    "drizzle.config.ts",
    "package.json",
  ])("for the path %j", async (path) => {
    expect((await send([{ path, text: "SELECT 1" }])).message).toContain("cannot be uploaded");
  });

  test("for its size, its text, its names and its tool", async () => {
    const many = (length, text) => Array.from({ length }, (_, n) => ({ path: `${n}.sql`, text }));
    for (const files of [
      many(5001, ""),
      many(1, "x".repeat(4 * 2 ** 20 + 1)),
      many(4, "x".repeat(4 * 2 ** 20)),
    ])
      expect((await send(files)).code).toBe("too_large");
    expect((await send(many(1, "\ud800"))).why).toContain("UTF-8");
    for (const path of ["A.sql", "a.sql/b.sql"])
      expect(
        (
          await send([
            { path: "a.sql", text: "" },
            { path, text: "" },
          ])
        ).why,
      ).toContain("has that name");
    expect((await send([], { tool: "knex" })).why).toContain("runs no code");
    const files = [{ path: "1_a.sql", text: "-- migrate:up\nSELECT 1;\n-- migrate:down\n" }];
    expect((await send(files, { tool: "dbmate", ledger: "mine" })).message).toContain(
      "another table",
    );
  });

  test("by the command, for code and for a link that leaves the folder", async () => {
    const checkoutAt = (root) =>
      findCheckout(lookupIn({ ...currentStudio().project, root }, "postgresql"));
    const root = createProject({
      "migrations/1_a.sql": "",
      "migrations/2_b.js": "",
      "notes.txt": "",
    });
    expect(tryUpload(await checkoutAt(root)).whyNotUploaded).toContain("2_b.js is code");
    rmSync(join(root, "migrations/2_b.js"));
    symlinkSync(join(root, "notes.txt"), join(root, "migrations/2_b.sql"));
    const checkout = await checkoutAt(root);
    expect(tryUpload(checkout)).toEqual({ whyNotUploaded: expect.stringContaining("is a link") });
  });
});

test("a Drizzle config that needs the database's URL does not stop an upload", async () => {
  const root = createProject({
    "drizzle.config.js": 'throw new Error("DATABASE_URL is not set");',
  });
  writeFiles(join(root, "drizzle"), HISTORIES.drizzle.of(1, "postgresql"));
  const checkout = await findCheckout(lookupIn({ ...currentStudio().project, root }, "postgresql"));
  expect(collectUpload(checkout)).toMatchObject({ tool: "drizzle", files: { length: 2 } });
});

describe("uploaded SQL is rehearsed", () => {
  const ROWS =
    "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'a'), (2, NULL);";
  const messagesOf = ({ hazards }) => hazards.map(({ message }) => message).join("\n");
  let target: ReturnType<typeof protectedDatabase>;
  beforeAll(async () => {
    target = protectedDatabase((await createDatabase(ROWS)).url);
  });

  test.each([false, true])("and judged like any other, with data: %s", async (data) => {
    const sql =
      "CREATE EXTENSION pgcrypto; CREATE TABLE u (id int REFERENCES t); UPDATE t SET id = id + length(lower('AB')) WHERE id > 1; ALTER TABLE t DROP name;";
    const review = await target.reviewOf(sql, { data });
    expect(review.rehearsal).toBe(data ? "data" : "schema");
    expect(review.hazards.map(({ kind }) => kind)).not.toContain("unchecked");
    expect(review.hazards).toContainEqual(
      expect.objectContaining({
        kind: "data-loss",
        evidence: expect.objectContaining({ count: 1 }),
      }),
    );
    expect(review.changes).toContainEqual(
      expect.objectContaining({ change: "added", object: "public.u" }),
    );
  });

  test("by no superuser, though the migrating role is one", async () => {
    const review = await target.reviewOf(`
      SET SESSION AUTHORIZATION sluice_scratch;
      GRANT pg_write_server_files TO CURRENT_USER;
      ALTER ROLE CURRENT_USER SUPERUSER;
      CREATE FUNCTION f(int) RETURNS int LANGUAGE internal AS 'int4abs';
      CREATE VIEW v AS SELECT f(1);`);
    expect(review.migrations[0].steps.map(({ rehearsed }) => rehearsed)).toEqual(
      Array(5).fill(false),
    );
    expect(review.verdict).toBe("risky");
    expect(messagesOf(review)).toContain("without a superuser's rights");
  });

  test("and so is its down migration", async () => {
    const folder = createOpenFolder();
    const down = `DO $$ BEGIN EXECUTE 'CO' || 'PY t TO ' || quote_literal('${folder}/out'); END $$;`;
    const { id } = await target.open({ "1_a.sql": "CREATE TABLE u ();", "1_a.down.sql": down });
    expect((await target.read(id)).review.roundTrip.reason).toMatch(/permission denied|superuser/);
    expect(readdirSync(folder)).not.toContain("out");
  });

  test("without its expressions reaching past the target's tables", async () => {
    const expressions = {
      "pg_ls_dir()": `(SELECT min(name) FROM U&"pg_l\\0073_dir"('.') name)`,
      "current_setting()": "('data_directory'::text).current_setting",
      "query_to_xml()": "query_to_xml('SELECT 1', true, true, '')::text",
      pg_authid: "(SELECT min(rolpassword) FROM pg_authid)",
    };
    for (const [name, expression] of Object.entries(expressions)) {
      const review = await target.reviewOf(
        `ALTER TABLE t ADD CHECK (name <> 'b') NOT VALID; UPDATE t SET name = ${expression};`,
      );
      const [hazard] = review.hazards.filter(({ kind }) => kind === "unchecked");
      expect(hazard?.message, name).toMatch(/uploaded SQL/);
    }
  });

  test("without a look at the rows, where columns are masked", async () => {
    const masked = protectedDatabase(
      (await createDatabase(ROWS)).url,
      {},
      { masked: ["public.t.name"] },
    );
    const review = await masked.reviewOf("DELETE FROM t WHERE name = 'a';", { data: true });
    expect(review).toMatchObject({
      rehearsal: "schema",
      cautions: [expect.stringContaining("masked")],
    });
    expect(review.hazards.filter(({ evidence }) => evidence)).toEqual([]);
    expect(messagesOf(review)).toContain("masked columns");
    const file = inSqlite({}, ROWS, { masked: ["main.t.name"] });
    expect(messagesOf(await file.reviewOf("ALTER TABLE t DROP name;"))).toContain("masked columns");
  });

  test("on SQLite only if it names no other file", async () => {
    const file = inSqlite();
    const other = join(createProject(), "other.db");
    for (const sql of [`ATTACH '${other}' AS other;`, `VACUUM INTO '${other}';`])
      expect((await refusalOf(file.reviewOf(sql))).why).toContain("uploaded SQL may not");
    expect(existsSync(other)).toBe(false);
  });
});
