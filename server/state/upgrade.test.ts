// What the first release stored must open whole. Never change the fixtures to make these pass.

import { cpSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { consoleOn } from "../../test/support/console";
import { createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { createProject } from "../../test/support/project";
import { packageRoot } from "../../test/support/server";
import { applyToProduction, openTeamHere, restoreStateV1, V1 } from "../../test/support/team-here";
import { localCaller } from "../access/caller";
import { bareDatabase } from "../config/project";
import { postgresEngine } from "../databases/postgres/engine";
import { searchAudit } from "../operations/audit";
import { stopStudio } from "../operations/lifecycle";
import { planMigrations } from "../operations/migrations";
import { approveRequest, listRequests, readRequest } from "../operations/requests";
import { listSavedQueries, saveQuery } from "../operations/saved-queries";
import { listPeople, listTokens } from "../operations/team";
import { addDatabase, currentStudio } from "../runtime/studio";
import { createHistoryStore } from "./history-store";
import { createJobStore } from "./job-store";

const admin = localCaller();
const database = "production";

describe("a team's state", () => {
  let state: Awaited<ReturnType<typeof createDatabase>>;
  let production: typeof state;
  let here: Awaited<ReturnType<typeof openTeamHere>>;

  beforeAll(async () => {
    [state, production] = await Promise.all([restoreStateV1(), createDatabase()]);
    const files = Object.entries(V1.migrationFiles).map(([name, sql]) => [
      `migrations/${name}`,
      sql,
    ]);
    here = await openTeamHere(state.url, production.url, Object.fromEntries(files));
  });
  afterAll(() => stopStudio());

  test("keeps every row", async () => {
    const { migrations: _, ...counts } = V1.counts;
    for (const [table, count] of Object.entries(counts))
      expect(await state.value(`SELECT count(*) FROM studio_team.${table}`), table).toBe(
        String(count),
      );
    const history = createHistoryStore(here.db);
    expect(await history.points("live")).toHaveLength(224);
    expect(await history.alerts("standby")).toMatchObject([
      { rule: "check:drift", resolvedAt: null },
      {},
    ]);
    expect(
      await createJobStore(here.db).get(await state.value("SELECT id FROM studio_team.jobs")),
    ).toMatchObject({
      state: "done",
    });
  });

  test("its audit log is whole, can be searched, and still cannot be changed", async () => {
    const { entries } = await searchAudit(admin, { limit: 1000 });
    expect(entries.filter(({ outcome }) => outcome)).toHaveLength(V1.counts.audit_entries);
    expect(entries.at(-1)).toMatchObject({ actor: "ada@example.com", action: "auth.first-admin" });
    expect((await searchAudit(admin, { status: "override" })).entries).toMatchObject([
      { actor: "eve@example.com", outcome: { status: "refused" } },
    ]);
    await expect(state.rows("DELETE FROM studio_team.audit_outcomes")).rejects.toThrow(
      "append-only",
    );
  });

  test("its people sign in with their passwords, and the removed one stays out", async () => {
    expect((await listPeople(admin, {})).users).toMatchObject(
      V1.users.map(({ email, role }) => ({ email, role })),
    );
    for (const { email, password, role } of V1.users)
      expect(await here.signIn(email, password)).toMatchObject({ name: email, grant: { role } });
    for (const { email, password } of V1.removedUsers)
      expect((await failure(here.signIn(email, password))).code).toBe("unauthorized");
  });

  test("its tokens work, and the revoked one stays out", async () => {
    const { tokens } = await listTokens(admin, {});
    for (const { name, role, token, revoked } of V1.tokens) {
      expect((await here.withToken(token))?.grant.role, name).toBe(revoked ? undefined : role);
      expect(tokens.find((one) => one.name === name).state).toBe(revoked ? "revoked" : "active");
    }
  });

  test("its saved query opens, and can be saved again", async () => {
    const [{ name, sql, version }] = (await listSavedQueries(admin, {})).queries;
    expect([name, sql]).toEqual([
      V1.savedQueries[0],
      "select status, count(*) from orders group by status",
    ]);
    expect((await saveQuery(admin, { name, sql: "select 1", version })).query.sql).toBe("select 1");
  });

  test("its requests are still bound to their plans, and the approved one is applied", async () => {
    // A plan's id covers the address, whose port may be taken here. So the address is worked out
    // from the fixture's URL, which needs no connection, and is given to a database on the tests'
    // own server.
    const { address } = addDatabase(
      currentStudio(),
      bareDatabase("then", `postgresql://app@${V1.productionAddress}`, here.cwd),
    );
    expect(address).toBe(V1.productionAddress);
    const { open } = postgresEngine;
    vi.spyOn(postgresEngine, "open").mockImplementation((...args) => ({
      ...open(...args),
      address,
    }));
    const replay = {
      to: V1.productionIsAt,
      override: "As it was then.",
      rehearse: false,
      allow: ["all"],
    };
    expect((await applyToProduction(admin, replay)).error).toBeNull();

    const { requests } = await listRequests(admin, { database });
    expect(Object.fromEntries(requests.map(({ id, state }) => [id, state]))).toEqual(V1.requests);
    for (const id of [4, 5]) {
      const { review, target, isVoid } = await readRequest(admin, { database, id });
      expect((await planMigrations(admin, { database, to: target })).id).toBe(review.id);
      expect(isVoid).toBe(false);
    }
    await approveRequest(await here.signIn(V1.users[1].email, V1.users[1].password), {
      database,
      id: 5,
    });

    const job = await applyToProduction(await here.withToken(V1.tokens[0].token), { request: 4 });
    expect(job).toMatchObject({ error: null, applied: [{ id: "0004_memo" }] });
    expect(await production.rows("SELECT memo FROM orders")).toEqual([]);
    expect((await readRequest(admin, { database, id: 4 })).events.map(({ kind }) => kind)).toEqual([
      "opened",
      "approved",
      "applied",
    ]);
  });
});

test("local mode's audit log and saved queries open, and can be added to", async () => {
  const root = createProject();
  cpSync(join(packageRoot, "test/fixtures/local-v1"), join(root, ".studio"), { recursive: true });
  consoleOn(process.env.SLUICE_TEST_SERVER, { root });
  const [{ name, sql, version }] = (await listSavedQueries(admin, {})).queries;
  expect([name, sql]).toEqual([
    "Größe by status",
    "select status, count(*)\nfrom orders group by status",
  ]);
  await saveQuery(admin, { name, sql: "select 1", version });
  expect((await searchAudit(admin, {})).entries).toMatchObject([
    { action: "query.save", actor: admin.name, outcome: { status: "done" } },
    { action: "migration.apply", outcome: null },
    { action: "console.run", database: "production", outcome: { status: "refused" } },
    {
      action: "rows.change",
      details: { changes: [{ key: { id: "39136111000001105" }, before: { note: "é" } }] },
    },
    { action: "query.save", actor: "ops@host", outcome: { status: "done" } },
  ]);
});
