import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { connect } from "./support/database";
import { writeFiles } from "./support/project";
import { packageRoot } from "./support/server";
import {
  actionIds,
  bearer,
  callAction,
  createTeam,
  openEvents,
  type ServedTeam,
} from "./support/team";

const ROLES = ["viewer", "editor", "admin"] as const;
const DB = "/api/v1/databases/[database]";
const TABLE = `${DB}/tables/[schema]/[table]`;
const each = (prefix: string, ends: string) => ends.split(/\s+/).map((end) => prefix + end);

/**
 * The least role for everything that the app serves. A page holds no data that its routes do not
 * guard.
 */
const LEAST_ROLE = {
  anyone: ["GET /healthz", "GET /readiness"],
  viewer: [
    ...each("PAGE /", "account audit connect team"),
    ...each(
      "PAGE /db/[database]/",
      "console health migrations migrations/review monitoring requests requests/[id]",
    ),
    ...each("PAGE /db/[database]/", "schema tables tables/[schema]/[table]"),
    "PAGE /",
    "PAGE /db/[database]",
    "GET /metrics",
    ...["GET", "POST", "PUT", "DELETE"].map((method) => `${method} /api/[...unknown]`),
    ...each(
      "GET /api/v1/",
      "databases events jobs/[job] queries transfers/[id] transfers/[id]/file",
    ),
    ...each("GET /api/v1/", "migrations migrations/[id] migrations/[id]/changes"),
    "POST /api/v1/compare",
    "GET /api/v1/grants",
    "DELETE /api/v1/grants/[id]",
    ...each("POST /api/v1/", "grants/requests account/password"),
    ...each("ACTION ", "requestTemporaryRole endTemporaryRole changePassword"),
    "DELETE /api/v1/transfers/[id]",
    ...each(
      `GET ${DB}/`,
      "alerts drift health incident monitor samples schema sessions shapes statements sync/[mode]",
    ),
    ...each(`GET ${DB}/`, "statements/[id] statements/[id]/plan statements/[id]/indexes"),
    ...each(`GET ${DB}/`, "migrations migrations/plan migrations/review requests requests/[id]"),
    ...each(`GET ${DB}/`, "migrations/baseline lock tables timeline timeline/marks"),
    ...each(`GET ${DB}/`, "incidents incidents/[id] incidents/[id]/markdown load"),
    ...each(`GET ${DB}/`, "objects objects/[kind]/[schema]/[name]"),
    "PAGE /db/[database]/incidents/[id]",
    ...each(`POST ${DB}/`, "query query/export query/lint requests/[id]/comments"),
    `GET ${TABLE}`,
    `GET ${TABLE}/views`,
    `POST ${TABLE}/rows/inserts`,
    ...each(`GET ${TABLE}/`, "count export rows structure"),
    ...each(`POST ${TABLE}/`, "changes/preview count export rows rows/lookup"),
    ...each("ACTION ", "cancelTransfer commentOnRequest"),
    "PAGE /db/[database]/data-requests/[id]",
    "PAGE /db/[database]/statements/[id]",
    ...each(`GET ${DB}/`, "data-requests data-requests/[id]"),
    `POST ${DB}/data-requests/[id]/comments`,
    "ACTION commentOnDataRequest",
  ],
  editor: [
    "DELETE /api/v1/jobs/[job]",
    "POST /api/v1/uploads",
    `POST ${TABLE}/views`,
    "ACTION saveView",
    `POST ${DB}/statements/[id]/indexes`,
    ...each(`POST ${DB}/`, "data-requests data-requests/[id]/run data-requests/[id]/withdraw"),
    ...each("ACTION ", "openDataRequest runDataRequest withdrawDataRequest"),
    ...each(`POST ${DB}/`, "migrations/apply requests requests/[id]/withdraw sync/[mode]"),
    `POST ${DB}/requests/find`,
    ...each(`POST ${DB}/`, "migrations/rollback migrations/baseline"),
    ...each("ACTION ", "startRollback baselineDatabase"),
    ...each(`POST ${DB}/`, "migrations/safer-version migrations/safer-version/[id]"),
    ...each("ACTION ", "writeSaferVersion editCollection runTableEdit saveTableEdit"),
    ...each(`POST ${TABLE}/`, "edits edits/preview edits/migration edits/infer"),
    ...each(`POST ${DB}/`, "sessions/[id]/[how] transactions/[id]/[ending]"),
    ...each(`POST ${TABLE}/`, "changes import import/preview structure structure/preview"),
    ...each("ACTION ", "commitChanges endTransaction saveQuery startImport stopSession"),
    ...each(
      "ACTION ",
      "startApply cancelApply resolveMigration newMigration draftSuggestedIndex openRequest withdrawRequest",
    ),
    ...each("ACTION ", "syncSchema inferSchema signDatabase setRef promoteRef deleteRef"),
  ],
  admin: [
    `GET ${DB}/undo/[id]`,
    ...each(`POST ${DB}/data-requests/[id]/`, "approve reject"),
    ...each("ACTION ", "approveDataRequest rejectDataRequest"),
    ...each("GET /api/v1/", "audit audit/export tokens users"),
    ...each("POST /api/v1/", "ingest tokens tokens/[name]/hand-over users"),
    ...each("DELETE /api/v1/", "tokens/[name] users/[email]"),
    "POST /v1/metrics",
    "PUT /api/v1/users/[email]",
    "GET /api/v1/connections",
    ...each("POST /api/v1/", "connections connection-tests"),
    ...["PUT", "DELETE"].map((method) => `${method} /api/v1/connections/[name]`),
    ...each("ACTION ", "addConnection changeConnection removeConnection testConnection"),
    ...each("POST /api/v1/", "grants grants/[id]/approve grants/[id]/decline"),
    ...each("ACTION ", "grantTemporaryRole approveTemporaryRole declineTemporaryRole"),
    `DELETE ${DB}`,
    ...each(`GET ${DB}/`, "ingest-setup masking siblings"),
    ...each(`POST ${DB}/`, "incident requests/[id]/approve requests/[id]/reject siblings"),
    ...each("ACTION ", "openSibling removeDatabase"),
    ...each(
      "ACTION ",
      "approveRequest rejectRequest connectDatabase openOffer openDemo stageIncident testWebhook",
    ),
    ...each(
      "ACTION ",
      "addPerson setRoles removePerson newPasswordLink createToken handOverToken revokeToken",
    ),
  ],
};

const GUARDED = ROLES.flatMap((role) => LEAST_ROLE[role].map((entry) => [entry, role]));

const sourcesIn = (folder: string) =>
  readdirSync(join(packageRoot, folder), { recursive: true, encoding: "utf8" })
    .filter((file) => /\.[jt]sx?$/.test(file))
    .map((file) => ({
      file: file.replaceAll("\\", "/"),
      text: readFileSync(join(packageRoot, folder, file), "utf8"),
    }));

function entriesInSource() {
  const served = sourcesIn("app").flatMap(({ file, text }) => {
    const path = dirname(`/${file}`);
    if (/(^|\/)page\.\w+$/.test(file)) return [`PAGE ${path}`];
    if (!/(^|\/)route\.\w+$/.test(file)) return [];
    expect(text).not.toMatch(/export \*/);
    const methods = new Set(text.match(/\b(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)\b/g));
    return [...methods].map((method) => `${method} ${path}`);
  });
  const actions = ["app", "components", "lib", "server"]
    .flatMap(sourcesIn)
    .filter(({ text }) => /^\s*["']use server["']/m.test(text))
    .flatMap(({ text }) =>
      [...text.matchAll(/^export (?:const|async function) (\w+)/gm)].map(([, name]) => name),
    );
  return { served, actions };
}

let team: Awaited<ReturnType<typeof createTeam>>;
let studio: ServedTeam;
let logins: Record<string, Record<string, string>>;

beforeAll(async () => {
  team = await createTeam(
    "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'a')",
    {
      env: { STUDIO_INGEST_TOKEN: "only-for-pushing" },
      config: { migrations: { lockTimeoutMs: 1500, lockRetries: 0 } },
    },
  );
  studio = await team.serve();
  logins = await studio.people({
    viewer: "viewer",
    editor: "editor",
    raised: { role: "viewer", databaseRoles: { staging: "admin" } },
    lowered: { role: "admin", databaseRoles: { staging: "viewer" } },
  });
});
afterAll(() => studio?.stop());

/**
 * How far a call gets. It names nothing that exists, so one that is let in ends as invalid or not
 * found.
 */
async function reach(entry: string, headers: Record<string, string>, database = "nowhere") {
  const [method, target] = entry.split(" ");
  let error: { code: string; message: string } | undefined;
  if (method === "ACTION")
    ({ error } = await callAction(studio.origin, `${target}Action`, { database }, headers));
  else {
    const path = target
      .replace("[database]", method === "PAGE" ? "staging" : database)
      .replace(/\[.*?\]/g, "x");
    const response = await fetch(studio.origin + path, {
      method: method === "PAGE" ? "GET" : method,
      headers,
      redirect: "manual",
    });
    if (response.status >= 400) ({ error } = await response.json());
    else await response.body?.cancel();
  }
  if (error?.code === "unauthorized") return "stranger";
  if (error?.message === "You may not do this.") return "refused";
  return error?.code === "internal" ? "broken" : "let in";
}

test("the table names every route, page and action, and no other", () => {
  const { served, actions } = entriesInSource();
  expect(Object.keys(actionIds()).sort()).toEqual(actions.toSorted());
  expect(
    [...served, ...actions.map((name) => `ACTION ${name.replace(/Action$/, "")}`)].sort(),
  ).toEqual(Object.values(LEAST_ROLE).flat().sort());
});

test.each(LEAST_ROLE.anyone)("%s needs no login", async (entry) =>
  expect(await reach(entry, {})).toBe("let in"),
);

test.each(GUARDED)("%s needs %s", async (entry, least) => {
  const ingest = bearer("only-for-pushing");
  const callers = [{}, bearer("test-token"), ingest, ...ROLES.map((role) => logins[role])];
  expect(await Promise.all(callers.map((headers) => reach(entry, headers)))).toEqual([
    "stranger",
    "stranger",
    ["POST /api/v1/ingest", "POST /v1/metrics"].includes(entry) ? "let in" : "stranger",
    ...ROLES.map((_, rank) => (rank >= ROLES.indexOf(least) ? "let in" : "refused")),
  ]);
});

describe("a role on one database", () => {
  const ON_ANY = /jobs|uploads|cancelApply|saveQuery/;
  const ON_ONE =
    /\[database\]\/(?!ingest|migrations\/safer|statements.*indexes|.*edits\/migration)|DELETE.*\[database\]$|Sibling|removeDatabase|Request|commitChanges|editCollection|runTableEdit|saveView|Transaction|start|stop|resolve|baseline|sync|sign|Incident/;

  test.each(GUARDED.filter(([, least]) => least !== "viewer"))("on %s", async (entry) => {
    const { raised, lowered } = logins;
    const reached = await Promise.all([
      reach(entry, raised, "staging"),
      reach(entry, raised),
      ...(ON_ONE.test(entry) ? [reach(entry, lowered, "staging"), reach(entry, lowered)] : []),
    ]);
    if (ON_ONE.test(entry)) expect(reached).toEqual(["let in", "refused", "refused", "let in"]);
    else expect(reached).toEqual(Array(2).fill(ON_ANY.test(entry) ? "let in" : "refused"));
  });

  test("decides what the console may write, whatever the body names", async () => {
    const write = async (who: string, path: string, database?: string) =>
      (
        await studio.as(logins[who])(path, {
          sql: "UPDATE t SET name = 'b'",
          confirm: "production",
          database,
        })
      ).status;
    expect(await write("lowered", "/databases/staging/query", "production")).toBe(403);
    expect(await write("raised", "/databases/production/query?database=staging", "staging")).toBe(
      403,
    );
    expect(await team.staging.value("SELECT name FROM t")).toBe("a");
    expect(await team.production.value("SELECT name FROM t")).toBe("a");
    expect(await write("raised", "/databases/staging/query")).toBe(200);
  });

  test("is enough to save queries", async () => {
    const saves = async (who: string) =>
      (await studio.as(logins[who])("/databases")).body.savesQueries;
    expect([await saves("viewer"), await saves("raised")]).toEqual([false, true]);
  });
});

describe("the role none", () => {
  const HIDING = ["blindViewer", "blindAdmin", "guest"];
  const ENTRIES = GUARDED.map(([entry]) => entry).filter((entry) => !/api\/v1\/events/.test(entry));
  let neighbour: Awaited<ReturnType<typeof connect>>;

  beforeAll(async () => {
    const without = { databaseRoles: { production: "none" } };
    const grants = [
      ...["viewer", "admin"].map((role) => ({ role, ...without })),
      { role: "none", databaseRoles: { staging: "editor" } },
    ];
    for (const [index, who] of HIDING.entries()) {
      const person = { email: `${who}@example.com`, ...grants[index] };
      logins[who] = await studio.redeem(
        (await studio.as(logins.admin)("/users", person)).body.link,
      );
    }
    const saved = { name: "Theirs", sql: "SELECT 'production'", database: "production" };
    await callAction(studio.origin, "saveQueryAction", saved, logins.admin);
    neighbour = await connect(team.production.url);
  });
  afterAll(() => neighbour?.end());

  async function answer(entry: string, who: string, database: string) {
    const [method, target] = entry.split(" ");
    if (method === "ACTION")
      return JSON.stringify(
        await callAction(studio.origin, `${target}Action`, { database }, logins[who]),
      );
    const path = target.replace("[database]", database).replace(/\[.*?\]/g, "x");
    const response = await fetch(studio.origin + path, {
      method: method === "PAGE" ? "GET" : method,
      headers: logins[who],
    });
    return `${response.status} ${await response.text()}`;
  }

  function expectNoTrace(text: string) {
    expect(text).not.toContain("production");
    expect(text).not.toContain(team.production.name);
  }

  test.each(ENTRIES.filter((entry) => /ACTION|\[database\]/.test(entry)))(
    "%s answers as for a database that does not exist",
    async (entry) => {
      // A page has a new nonce each time.
      const length = entry.startsWith("PAGE") ? 3 : undefined;
      await Promise.all(
        (length ? ["guest"] : HIDING).map(async (who) => {
          const hidden = await answer(entry, who, "production");
          const missing = await answer(entry, who, "nonesuch");
          expect(hidden.replaceAll("production", "nonesuch").slice(0, length)).toBe(
            missing.slice(0, length),
          );
          expect(hidden).not.toContain(team.production.name);
          expectNoTrace(missing);
        }),
      );
    },
  );

  test.each(ENTRIES.filter((entry) => /^(GET|PAGE)/.test(entry)))(
    "%s does not name the hidden database",
    async (entry) => {
      for (const who of entry.includes("[database]") ? ["guest"] : ["blindAdmin", "guest"])
        expectNoTrace(await answer(entry, who, "staging"));
    },
  );

  test("hides its events, its jobs and its connections to the server", async () => {
    writeFiles(team.cwd, { "migrations/1_note.sql": "ALTER TABLE t ADD COLUMN note text;" });
    const [all, guest] = await Promise.all(
      ["admin", "guest"].map((who) => openEvents(studio.origin, logins[who], "staging")),
    );
    const { body: job } = await studio.as(logins.admin)("/databases/production/migrations/apply", {
      confirm: "production",
      override: "The checkout is down.",
      rehearse: false,
    });
    await expect.poll(() => all.text).toContain(job.id);
    await expect.poll(() => all.text).toContain(team.production.name);
    await expect.poll(() => guest.text).toContain('"monitor"');
    for (const stream of [all, guest]) stream.close();
    expectNoTrace(guest.text);
    const ask = studio.as(logins.guest);
    expect(await ask(`/jobs/${job.id}`)).toEqual(await ask("/jobs/x"));
    const listed = await ask("/databases/staging/query", { sql: "TABLE pg_database" });
    expect(listed.status).toBe(403);
  });

  test("comes back, for an open stream too, when a temporary role ends", async () => {
    const until = new Date(Date.now() + 3_600_000).toISOString();
    const granted = await team.run(
      ...`grant add guest@example.com --role viewer --on production --until ${until}`.split(" "),
    );
    const ask = studio.as(logins.guest);
    expect((await ask("/databases/production/tables")).status).toBe(200);
    const stream = await openEvents(studio.origin, logins.guest);
    await team.run("grant", "end", granted.json.id);
    await expect.poll(() => stream.isOpen).toBe(false);
    expect((await ask("/databases/production/tables")).status).toBe(404);
  });
});

describe("other people's query text", () => {
  const SECRET = "needle_of_another";

  test("reaches an editor, and no viewer, by any route or the stream", async () => {
    writeFiles(team.cwd, { "migrations/1_note.sql": "ALTER TABLE t ADD COLUMN note text;" });
    const [holder, waiter] = await Promise.all([
      connect(team.staging.url),
      connect(team.staging.url),
    ]);
    const streams = await Promise.all(
      ["editor", "viewer", "lowered"].map((who) =>
        openEvents(studio.origin, logins[who], "staging"),
      ),
    );
    const read = async (who: string, path: string) =>
      JSON.stringify((await studio.as(logins[who])(path)).body);
    try {
      await holder.query(`BEGIN; UPDATE t SET name = '${SECRET}'`);
      waiter.query(`UPDATE t SET name = '${SECRET}'`).catch(() => undefined);
      const { body: job } = await studio.as(logins.editor)("/databases/staging/migrations/apply", {
        rehearse: false,
      });
      await expect
        .poll(() => read("editor", "/databases/staging/monitor"))
        .toContain("The holder's last statement");
      const shape = `SELECT ${SECRET}`;
      const pushed = await studio.as(logins.admin)("/ingest", {
        database: "staging",
        gauges: ["pool_active_connections", "pool_idle_connections", "pool_wait_count"].map(
          (key) => ({
            key,
            labels: {},
            value: 1,
          }),
        ),
        shapes: [
          { shape, calls: 1, errors: 0, totalMs: 1, latency: [], repeats: 0, longestRepeat: 0 },
        ],
        held: [
          { pid: 1, heldMs: 1, idleMs: 1, inTransaction: false, lastShape: shape, stack: null },
        ],
      });
      expect(pushed.body).toEqual({ pools: 1 });
      const showing = [
        ...each("/databases/staging/", "shapes sessions monitor migrations/review"),
        `/jobs/${job.id}?wait=true`,
      ];
      for (const path of showing) {
        expect(await read("editor", path), path).toContain(SECRET);
        expect(await read("viewer", path), path).not.toContain(SECRET);
      }
      expect(await read("lowered", `/jobs/${job.id}`)).not.toContain(SECRET);
      expect(await read("raised", `/jobs/${job.id}`)).toContain(SECRET);
      expect(await read("viewer", `/jobs/${job.id}`)).toContain("Blocked by process");
      for (const path of each(
        "/databases/staging/",
        "health?speed=quick alerts samples statements migrations",
      ))
        expect(await read("viewer", path), path).not.toContain(SECRET);

      for (const part of ["lastShape", "lock-queue", "Blocked by"])
        await expect.poll(() => streams.every(({ text }) => text.includes(part))).toBe(true);
      expect(streams.map(({ text }) => text.includes(SECRET))).toEqual([true, false, false]);
    } finally {
      for (const stream of streams) stream.close();
      await holder.end();
      await waiter.end();
    }
  });

  test.each([
    ["query", { sql: "SELECT query FROM pg_stat_activity" }],
    ["query", { sql: "SELECT * FROM pg_stat_get_activity(NULL)" }],
    ["query/export", { sql: "TABLE PG_STAT_ACTIVITY" }],
    ["tables/pg_catalog/pg_stat_activity/rows", undefined],
    ["tables/public/pg_stat_statements/count", undefined],
    ["tables/public/pg_stat_statements/export", {}],
  ])("is not read from the server's own views through %s %j", async (path, body) => {
    const ask = async (who: string) =>
      (await studio.as(logins[who])(`/databases/staging/${path}`, body)).body.error;
    expect((await ask("viewer")).message).toBe("You may not read other people's queries.");
    expect((await ask("editor"))?.code).not.toBe("forbidden");
  });
});
