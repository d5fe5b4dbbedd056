import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { ManualClock } from "../../test/support/clock";
import { changeUrl, createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { createProject } from "../../test/support/project";
import { packageRoot } from "../../test/support/server";
import { PASSWORD, SECRET } from "../../test/support/team";
import { callerOf, localCaller } from "../access/caller";
import { storedSettings } from "../access/connection-rules";
import { announceRequest } from "../approvals/announce";
import { announce } from "../monitoring/alerts/webhook";
import { withStudio } from "../runtime/studio";
import { groupRolesFrom, roleFrom } from "../team/claims";
import { followAccess } from "../team/follow-access";
import { openTeam } from "../team/open-team";
import { createLogins } from "../team/password-sign-in";
import { serveSettingsFrom } from "../team/settings";
import { testWebhook } from "./alerts";
import { searchAudit } from "./audit";
import * as connections from "./connections";
import { runQuery } from "./console";
import { listDatabases } from "./databases";
import { startStudio, stopStudio } from "./lifecycle";
import { migrationStatus, readMigrationsOverview } from "./migrations";
import { setRef } from "./refs";
import { addPerson, changePassword, createToken, listPeople, setRoles } from "./team";
import * as roles from "./temporary-roles";

const HOUR_MS = 3_600_000;
const clock = new ManualClock();
const heard: string[] = [];
const webhooks = createServer(async (request, response) => {
  heard.push(`${request.url} ${JSON.parse(await text(request)).text}`);
  response.end();
});
let state: Awaited<ReturnType<typeof createDatabase>>;
let production: typeof state;
let main: Awaited<ReturnType<typeof replica>>;

async function replica(secret = SECRET) {
  const hook = (path: string) => ({
    webhookUrl: `http://127.0.0.1:${webhooks.address().port}/${path}`,
  });
  const config = {
    alerts: hook("all"),
    databases: { production: { url: production.url, alerts: hook("own") } },
  };
  const cwd = createProject({
    "migrations/1_a.sql": "SELECT 1;",
    "studio.config.json": JSON.stringify(config),
  });
  const studio = await startStudio({ cwd, env: {}, packageRoot, readOnly: false, clock });
  const opened = await openTeam({ STUDIO_STATE_URL: state.url, STUDIO_SECRET: secret });
  return { studio, ...opened, root: { ...localCaller(), studio } };
}

/** The caller that a request would have now. */
async function as(who: string) {
  const name = who.includes(":") ? who : `${who}@example.com`;
  return {
    ...callerOf(name, await main.team.temporaryRoles.presentGrantOf(name)),
    studio: main.studio,
  };
}
const visibleTo = async (caller) =>
  (await listDatabases(caller, {})).databases.map(({ name }) => name);
const inAnHour = () => new Date(clock.now() + HOUR_MS).toISOString();

beforeAll(async () => {
  await once(webhooks.listen(0, "127.0.0.1"), "listening");
  [state, production] = await Promise.all([
    createDatabase(),
    createDatabase("CREATE TABLE t (id int)"),
  ]);
  main = await replica();
  followAccess(main.studio);
  await addPerson(main.root, { email: "ada@example.com", role: "admin" });
  await addPerson(main.root, {
    email: "blind@example.com",
    role: "admin",
    databaseRoles: { production: "none" },
  });
  await addPerson(main.root, { email: "nora@example.com", role: "none", password: PASSWORD });
});
afterAll(async () => {
  await stopStudio(main.studio);
  webhooks.close();
});

describe("a temporary role", () => {
  test("is asked for, granted, and ends on time with its transaction", async () => {
    const terms = { database: "production", role: "editor", until: inAnHour() } as const;
    const { id } = await roles.requestTemporaryRole(await as("nora"), terms);
    expect(await visibleTo(await as("nora"))).toEqual([]);
    expect((await failure(roles.approveTemporaryRole(await as("nora"), { id }))).code).toBe(
      "forbidden",
    );
    expect((await failure(roles.approveTemporaryRole(await as("blind"), { id }))).code).toBe(
      "not_found",
    );
    await roles.approveTemporaryRole(await as("ada"), { id });
    expect((await failure(roles.declineTemporaryRole(await as("ada"), { id }))).code).toBe(
      "conflict",
    );

    await clock.advance(HOUR_MS - 10_000);
    const write = { database: "production", sql: "INSERT INTO t VALUES (1)", hold: true };
    expect((await runQuery(await as("nora"), write)).writes).toBe("open");
    const waiting = () =>
      production.value(
        "SELECT count(*) FROM pg_locks WHERE relation = 't'::regclass AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
      );
    expect(await waiting()).toBe("1");
    await expect.poll(() => clock.pending).toContain(10_001);
    await clock.advance(10_001);
    expect(await visibleTo(await as("nora"))).toEqual([]);
    await expect.poll(waiting).toBe("0");
    expect(await production.value("SELECT count(*) FROM t")).toBe("0");
    await expect
      .poll(async () => (await searchAudit(main.root, { action: "grant.expire" })).entries)
      .toMatchObject([{ database: "production", details: { holder: "nora@example.com" } }]);
  });

  test("is granted by nobody to themselves, and makes no admin of the studio", async () => {
    const terms = { role: "admin", until: inAnHour() } as const;
    const { token } = await createToken(await as("ada"), { name: "ci", role: "none" });
    await createToken(await as("ada"), { name: "strong", role: "admin" });
    for (const who of ["ada", "token:strong"]) {
      const own = roles.grantTemporaryRole(await as(who), { ...terms, holder: "ADA@example.com" });
      expect((await failure(own)).message).toContain("yourself");
    }
    const { id } = await roles.grantTemporaryRole(await as("ada"), {
      ...terms,
      holder: "token:ci",
    });
    expect(await main.team.tokens.find(token)).toMatchObject({
      role: "editor",
      databaseRoles: { production: "admin" },
    });
    await roles.endTemporaryRole(await as("ada"), { id });
    expect((await main.team.tokens.find(token)).role).toBe("none");
  });
});

test("an admin neither sees nor gives away a database that is hidden from them", async () => {
  const blind = await as("blind");
  await createToken(blind, { name: "made", role: "admin" });
  await setRoles(blind, { email: "blind@example.com", role: "admin" });
  for (const who of ["token:made", "blind"]) expect(await visibleTo(await as(who))).toEqual([]);
  const seen = [await listPeople(blind, {}), await searchAudit(blind, {})];
  expect(JSON.stringify(seen)).not.toContain("production");
});

test("a ref that is named after a hidden database is left out", async () => {
  await connections.addConnection(main.root, {
    name: "shown",
    url: production.url,
    followsMigrations: true,
  });
  onTestFinished(() => connections.removeConnection(main.root, { name: "shown" }));
  await setRef(main.root, { name: "production", target: "1_a", database: "shown" });
  const read = async (who: string) =>
    JSON.stringify([
      await readMigrationsOverview(await as(who), {}),
      await migrationStatus(await as(who), { database: "shown" }),
    ]);
  expect(await read("ada")).toContain('"production":"1_a"');
  expect(await read("blind")).not.toContain("production");
});

test("groups give roles on single databases", () => {
  const { oidc } = serveSettingsFrom({
    STUDIO_SECRET: SECRET,
    STUDIO_OIDC_ISSUER: "https://sso.invalid",
    STUDIO_OIDC_CLIENT_ID: "studio",
    STUDIO_OIDC_ROLES: "dev=editor,dev=none@production,help@corp=viewer@production,guest=none",
  });
  const grant = (...groups: string[]) => [
    roleFrom({ groups }, oidc),
    groupRolesFrom({ groups }, oidc),
  ];
  expect(grant("dev")).toEqual(["editor", { production: "none" }]);
  expect(grant("dev", "help@corp")).toEqual(["editor", { production: "viewer" }]);
  expect(grant("help@corp")).toEqual(["none", { production: "viewer" }]);
  expect(grant("guest")).toEqual(["none", {}]);
});

test("a new password ends the other logins, and guesses are limited", async () => {
  const logins = createLogins(main.state.db, SECRET, main.team.publicUrl);
  const signIn = async (password: string) =>
    (await logins.signIn("nora@example.com", password, "here"))
      .map((one) => one.split(";")[0])
      .join("; ");
  const [kept, other] = [await signIn(PASSWORD), await signIn(PASSWORD)];
  const caller = { ...(await as("nora")), login: (await logins.loginOf(kept)).id };
  const change = { currentPassword: PASSWORD, newPassword: "another long password" };
  await changePassword(caller, change);
  expect([await logins.userOf(kept), await logins.userOf(other)]).toEqual([
    expect.any(String),
    undefined,
  ]);
  await signIn(change.newPassword);
  const codes = [];
  for (let guess = 0; guess < 6; guess++)
    codes.push((await failure(changePassword(caller, change))).code);
  expect(codes).toEqual([...Array(5).fill("forbidden"), "rate_limited"]);
  expect(JSON.stringify(await searchAudit(main.root, {}))).not.toContain(change.newPassword);
});

test("a database's own webhook gets its alerts and requests", async () => {
  heard.length = 0;
  await testWebhook(main.root, { database: "production" });
  await testWebhook(main.root, {});
  const about = { id: 1, database: "production", title: "T", author: "a" };
  announce(main.studio, { ...about, summary: "", resolvedAt: null });
  withStudio(main.studio, () => announceRequest(about, "opened", "a"));
  await expect
    .poll(() => heard.map((line) => line.slice(0, 11)))
    .toEqual(["/own A test", "/all A test", "/own Alert ", "/own a asks"]);
});

describe("a stored connection", () => {
  test.each([
    "package.json",
    "file:package.json",
    "postgresql:///a",
    "postgresql://127.0.0.1/a",
    "postgresql://u@%2Fmissing/a",
    "postgresql://u@%40abstract/a",
    ...["host=/missing", "sslrootcert=a", "%73slkey=a", "passfile=a", "service=a", "sslcert=a"].map(
      (query) => `postgresql://u@db.invalid/a?${query}`,
    ),
    ...["socket=/missing", "ssl-ca=a", "sslcert=a"].map(
      (query) => `mysql://u@db.invalid/a?${query}`,
    ),
    "mongodb://%2Fmissing%2Fa.sock/a",
    "mongodb://a.sock/a",
    ...["tls=true&TLSCAFILE=a", "authMechanism=MONGODB-AWS", "authMechanismProperties=a:b"].map(
      (query) => `mongodb://db.invalid/a?${query}`,
    ),
  ])("cannot be %s", (url) => {
    const details = { url, readOnly: false, protected: false, followsMigrations: false };
    expect(() => storedSettings("a", details, packageRoot)).toThrow(/^The connection URL cannot/);
  });

  test("uses neither the server's password nor its key files", async () => {
    const url = await production.createRole();
    vi.stubEnv("PGPASSWORD", "role-secret");
    onTestFinished(() => vi.unstubAllEnvs());
    const tried = (input) => failure(connections.testConnection(main.root, input));
    expect((await tried({ url: changeUrl(url, { password: "" }) })).code).toBe("password_rejected");
    const ssh = { host: "ssh.invalid", user: "a", privateKeyFile: "a", knownHostsFile: "b" };
    expect((await tried({ url, ssh })).code).toBe("invalid_input");
  });

  test("is encrypted, reaches other replicas, and outlasts a wrong secret", async () => {
    const url = await production.createRole("", "needle-password");
    const answers: unknown[] = [await connections.addConnection(main.root, { name: "added", url })];
    const [same, other] = [await replica(), await replica(`${SECRET}x`)];
    onTestFinished(() => Promise.all([stopStudio(same.studio), stopStudio(other.studio)]));
    expect(await visibleTo(same.root)).toEqual(["production", "added"]);
    const { databases, warnings } = await listDatabases(other.root, {});
    expect([databases.length, warnings[0].why]).toEqual([
      1,
      expect.stringContaining("STUDIO_SECRET"),
    ]);

    await connections.changeConnection(main.root, { name: "added", readOnly: true });
    answers.push(await connections.listConnections(same.root, {}));
    expect(same.studio.databases.get("added").settings.readOnly).toBe(true);
    answers.push(await connections.testConnection(same.root, { name: "added" }));
    answers.push(
      await searchAudit(main.root, {}),
      await state.rows("TABLE studio_team.connections"),
    );
    expect(JSON.stringify(answers)).not.toContain("needle");

    await connections.removeConnection(main.root, { name: "added" });
    expect(await visibleTo(main.root)).toEqual(["production"]);
  });
});
