import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { runStudioHere } from "./support/command-here";
import { createProject, writeFiles } from "./support/project";
import { bearer, callAction, createTeam, type ServedTeam } from "./support/team";
import { startWebServer } from "./support/web";

const SQL = `
  CREATE TABLE t (id int PRIMARY KEY);
  CREATE FUNCTION sneak() RETURNS int LANGUAGE plpgsql AS $$ BEGIN CREATE TABLE sneaked (); RETURN 1; END $$;
  CREATE FUNCTION on_row() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM sneak(); RETURN NULL; END $$;
  CREATE TABLE at_once (id int);
  CREATE TRIGGER sneak AFTER INSERT ON at_once FOR EACH ROW EXECUTE FUNCTION on_row();
  CREATE TABLE at_commit (id int);
  CREATE CONSTRAINT TRIGGER sneak AFTER INSERT ON at_commit INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION on_row();
  CREATE TABLE child (id int REFERENCES t INITIALLY DEFERRED)`;
const confirm = "production";

let hook: Awaited<ReturnType<typeof startWebServer>>;
let team: Awaited<ReturnType<typeof createTeam>>;
let studio: ServedTeam;
let logins: Record<string, Record<string, string>>;
let ciToken: string;
let count = 0;

beforeAll(async () => {
  hook = await startWebServer();
  team = await createTeam(SQL, {
    env: { STUDIO_ALERT_WEBHOOK: hook.url },
    files: { "migrations/.keep": "" },
  });
  studio = await team.serve();
  logins = await studio.people({
    edna: "editor",
    dba: { role: "viewer", databaseRoles: { production: "admin" } },
  });
  const token = async (name: string, role: string) =>
    (await studio.as(logins.admin)("/tokens", { name, role })).body.token;
  ciToken = await token("ci", "editor");
  logins.robot = bearer(await token("robot", "admin"));
});
afterAll(async () => {
  await studio?.stop();
  hook.close();
});

const call = (who: string, path: string, body?: object) =>
  studio.as(logins[who])(`/databases/production/${path}`, body);
const refusalOf = async (...args: Parameters<typeof call>) => (await call(...args)).body.error;
const exists = async (table: string) =>
  (await team.production.value("SELECT to_regclass($1)", [table])) !== null;
const notices = () => hook.received.map(({ body }) => JSON.parse(body));

/** A new migration, which creates a table of its own name. */
function addMigration() {
  const table = `m${++count}`;
  const write = (sql: string) => writeFiles(team.cwd, { [`migrations/${table}.sql`]: sql });
  write(`CREATE TABLE ${table} ();`);
  return { table, write, remove: () => rmSync(join(team.cwd, `migrations/${table}.sql`)) };
}

async function open(who = "edna") {
  const { body } = await call(who, "requests", {});
  expect(body.error).toBeUndefined();
  return body.id;
}

/** The error, whether it came at once or from the job. */
async function apply(who: string, order: object) {
  const { body } = await call(who, "migrations/apply", { confirm, ...order });
  return body.error ?? (await studio.as(logins[who])(`/jobs/${body.id}?wait=true`)).body.error;
}

test("it takes a second person, who is an admin of the database, and it runs once", async () => {
  const { table } = addMigration();
  const request = await open("admin");
  expect((await apply("admin", {})).code).toBe("approval_required");
  expect((await apply("admin", { request })).why).toBe(`Request #${request} is open.`);
  const approve = async (who: string) =>
    (await refusalOf(who, `requests/${request}/approve`, {}))?.message;
  expect(await approve("admin")).toBe("You cannot approve your own request.");
  expect(await approve("edna")).toBe("You may not do this.");
  expect(await approve("robot")).toBe("A token cannot approve a request.");
  expect(
    (await studio.as(logins.admin)(`/databases/staging/requests/${request}/reject`, {})).status,
  ).toBe(404);
  expect(await exists(table)).toBe(false);

  expect(await approve("dba")).toBeUndefined();
  expect(await apply("edna", { request })).toBeNull();
  expect(await exists(table)).toBe(true);
  expect((await apply("edna", { request })).why).toBe(`Request #${request} is applied.`);
  expect(await approve("dba")).toBe(`Request #${request} cannot be approved now.`);
});

test("edited SQL voids a request, before its approval and after", async () => {
  const { table, write, remove } = addMigration();
  const request = await open();
  write(`CREATE TABLE ${table} (other int);`);
  expect((await refusalOf("admin", `requests/${request}/approve`, {})).code).toBe("plan_changed");
  write(`CREATE TABLE ${table} ();`);
  expect((await call("admin", `requests/${request}/approve`, {})).status).toBe(200);
  write(`CREATE TABLE ${table} (other int);`);
  expect((await call("edna", `requests/${request}`)).body.isVoid).toBe(true);
  expect((await apply("edna", { request })).message).toBe(`Request #${request} is void.`);
  expect(await exists(table)).toBe(false);
  remove();
});

test("an override needs an admin in person and a reason, is marked, and voids what started from the old position", async () => {
  const first = addMigration();
  const second = addMigration();
  const request = await open();
  await call("admin", `requests/${request}/approve`, {});
  const order = { to: first.table, override: "The checkout is down." };
  expect((await apply("admin", { ...order, override: "          " })).code).toBe("invalid_input");
  for (const who of ["edna", "robot"]) expect((await apply(who, order)).code).toBe("forbidden");
  expect(await apply("admin", order)).toBeNull();

  await expect
    .poll(async () => (await studio.as(logins.admin)("/audit?status=override")).body.entries)
    .toMatchObject([
      {
        actor: "admin@example.com",
        details: { override: order.override },
        outcome: { status: "done" },
      },
      { actor: "token:robot", outcome: { status: "refused" } },
      { actor: "edna@example.com", outcome: { status: "refused" } },
    ]);
  await expect
    .poll(() =>
      notices()
        .flatMap(({ override }) => override?.result ?? [])
        .sort(),
    )
    .toEqual(["applied", "started"]);
  expect((await apply("edna", { request })).message).toBe(`Request #${request} is void.`);
  expect([await exists(first.table), await exists(second.table)]).toEqual([true, false]);
  second.remove();
});

test.each([
  ["reject", "dba", "edna", "rejected"],
  ["withdraw", "edna", "dba", "withdrawn"],
])("%s ends an approved request", async (verb, who, other, state) => {
  const { remove } = addMigration();
  const request = await open();
  await call("admin", `requests/${request}/approve`, {});
  expect((await call(other, `requests/${request}/${verb}`, {})).status).toBe(403);
  expect((await call(who, `requests/${request}/${verb}`, { text: "Not today." })).status).toBe(200);
  expect((await apply("edna", { request })).why).toBe(`Request #${request} is ${state}.`);
  expect((await call("admin", `requests/${request}/approve`, {})).status).toBe(409);
  expect((await call("edna", `requests/${request}`)).body.events.at(-1)).toMatchObject({
    kind: state,
    text: "Not today.",
  });
  remove();
});

test("CI opens a request and applies it with a token, which runs no later migration, and the webhook hears", async () => {
  const { table } = addMigration();
  const env = { STUDIO_PUBLIC_URL: studio.origin, STUDIO_TOKEN: ciToken };
  const ci = (...args: unknown[]) =>
    runStudioHere(["request", ...args.map(String), "--db", "production", "--json"], { env });
  const { id, url } = (await ci("open", "--to", table, "--title", "From CI")).json;
  expect(url).toBe(`${studio.origin}/db/production/requests/${id}`);
  expect([await ci("status", id), await ci("apply", id)]).toMatchObject([
    { code: 1, json: { state: "open", author: "token:ci" } },
    { code: 1, json: { error: { code: "approval_required" } } },
  ]);
  await call("dba", `requests/${id}/approve`, {});
  const later = addMigration();
  expect(await ci("status", id)).toMatchObject({
    code: 0,
    json: { state: "approved", isVoid: false },
  });
  expect(await ci("apply", id)).toMatchObject({ code: 0, json: { applied: [table] } });
  later.remove();
  await expect
    .poll(() =>
      notices().flatMap(({ request }) =>
        request?.id === id ? `${request.actor} ${request.event}` : [],
      ),
    )
    .toEqual(["token:ci opened", "dba@example.com approved", "token:ci applied"]);
});

test("a rollback needs an approval of its own", async () => {
  const { table, remove } = addMigration();
  writeFiles(team.cwd, { [`migrations/${table}.down.sql`]: `DROP TABLE ${table};` });
  const request = await open();
  await call("dba", `requests/${request}/approve`, {});
  expect(await apply("edna", { request })).toBeNull();
  expect((await apply("admin", { direction: "down" })).code).toBe("approval_required");

  const env = { STUDIO_PUBLIC_URL: studio.origin, STUDIO_TOKEN: ciToken };
  const ci = (...args: unknown[]) =>
    runStudioHere(["request", ...args.map(String), "--db", "production", "--json"], { env });
  const { id } = (await ci("open", "--rollback")).json;
  expect((await ci("apply", id)).json.error.code).toBe("approval_required");
  await call("dba", `requests/${id}/approve`, {});
  expect(await exists(table)).toBe(true);
  expect((await ci("apply", id)).code).toBe(0);
  expect(await exists(table)).toBe(false);
  remove();
  rmSync(join(team.cwd, `migrations/${table}.down.sql`));
});

test("without an upload, CI opens no request from a branch whose migration the studio lacks", async () => {
  const { table, remove } = addMigration();
  const cwd = createProject({
    "migrations/z_branch.sql": "CREATE TABLE branch ();",
    "studio.config.js":
      "export default { databases: { production: { url: process.env.NOT_IN_CI } } };",
  });
  cpSync(join(team.cwd, "migrations"), join(cwd, "migrations"), { recursive: true });
  const env = { STUDIO_PUBLIC_URL: studio.origin, STUDIO_TOKEN: ciToken };
  const ci = (...args: string[]) =>
    runStudioHere(["request", "open", ...args, "--db", "production", "--json"], { cwd, env });
  expect(await ci("--no-upload")).toMatchObject({
    code: 1,
    json: { error: { why: "The studio does not have z_branch." } },
  });
  const { id, ...opened } = (await ci("--to", table)).json;
  expect(opened).toMatchObject({ migrations: [table], warnings: [] });
  expect((await refusalOf("admin", `requests/${id}/approve`, {})).why).toContain(
    "opened with token:ci",
  );
  remove();
});

test("the API names what a request does not take", async () => {
  expect((await refusalOf("edna", "migrations/apply", { confirm, dryRun: true })).code).toBe(
    "invalid_input",
  );
  expect((await refusalOf("edna", "tables/public/t/rows?filters=[]")).why).toContain('"filter"');
  expect((await call("edna", "requests?page=2")).body.inputWarnings).toEqual([
    expect.stringContaining('"page"'),
  ]);
});

describe("there is no way round it", () => {
  test.each([
    "CREATE TABLE sneaked ()",
    "SELECT 1 AS a INTO sneaked",
    "EXPLAIN ANALYZE CREATE TABLE sneaked AS SELECT 1",
    "DO $$ BEGIN CREATE TABLE sneaked (); END $$",
    "CREATE INDEX CONCURRENTLY sneaked ON t (id)",
    "INSERT INTO t VALUES (9); SELECT sneak()",
    "INSERT INTO at_once VALUES (1)",
    "INSERT INTO t VALUES (9); INSERT INTO at_commit VALUES (1)",
  ])("in the console, also for an admin: %s", async (sql) => {
    expect((await refusalOf("admin", "query", { sql, confirm }))?.code).toBe("approval_required");
    expect(
      await team.production.rows("SELECT to_regclass('sneaked'), count(*) FROM t WHERE id = 9"),
    ).toEqual([[null, "0"]]);
  });

  test("by what a held transaction leaves to its commit", async () => {
    const hold = async (sql: string) =>
      (await call("edna", "query", { sql, confirm, hold: true })).body.transaction.id;
    const commit = (id: string) => refusalOf("edna", `transactions/${id}/commit`, {});
    expect((await commit(await hold("INSERT INTO at_commit VALUES (1)"))).code).toBe(
      "approval_required",
    );
    expect(
      await commit(await hold("DECLARE c CURSOR WITH HOLD FOR SELECT sneak()")),
    ).toBeUndefined();
    expect(await exists("sneaked")).toBe(false);
  });

  test("yet rows can be written, deferred keys work, and an unprotected database takes DDL", async () => {
    const write = (sql: string) => call("edna", "query", { sql, confirm });
    expect(
      (await write("INSERT INTO child VALUES (1); INSERT INTO t VALUES (1)")).body.writes,
    ).toBe("committed");
    expect((await write("INSERT INTO child VALUES (2)")).body.error.code).toBe(
      "constraint_violation",
    );
    expect(
      (await studio.as(logins.edna)("/databases/staging/query", { sql: "SELECT sneak()" })).status,
    ).toBe(200);
  });

  test("by db init, or by an editor's word that a migration has run", async () => {
    expect((await refusalOf("admin", "sync/init", { confirm })).code).toBe("approval_required");
    const input = { database: "production", confirm, id: "none", outcome: "applied" };
    const codeOf = async (action: string, who: string) =>
      (await callAction(studio.origin, action, input, logins[who])).error.code;
    expect(await codeOf("resolveMigrationAction", "edna")).toBe("forbidden");
    expect(await codeOf("signDatabaseAction", "edna")).toBe("forbidden");
    expect(await codeOf("resolveMigrationAction", "dba")).toBe("migration_blocked");
  });
});
