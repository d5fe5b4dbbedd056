import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { createProject, writeFiles } from "../../test/support/project";
import { applyToProduction, openTeamHere, restoreStateV1, V1 } from "../../test/support/team-here";
import { callerOf, localCaller } from "../access/caller";
import { describeFiles } from "../approvals/caller-files";
import { sqlFolder } from "../migrations/tools/sql-folder";
import { stopStudio } from "../operations/lifecycle";
import {
  approveRequest,
  listRequests,
  openRequest,
  readRequest,
  withdrawRequest,
} from "../operations/requests";
import * as ops from "../operations/team";
import { hashOfSecret } from "./state";

const shell = localCaller();
const database = "production";
const FILES = { "1_a.sql": "CREATE TABLE a ();\n", "2_b.sql": "CREATE TABLE b ();\n" };
const asAdmin = (name: string) => callerOf(name, { role: "admin", databaseRoles: {} });
const ada = asAdmin("ada@example.com");

let state: Awaited<ReturnType<typeof createDatabase>>;
let here: Awaited<ReturnType<typeof openTeamHere>>;
let count = 0;

/** The first release's state, with what that release let happen. A token's secret is its name. */
beforeAll(async () => {
  state = await restoreStateV1();
  for (const [name, maker, time] of [
    ["of-removed", "oli@example.com", "06:20"],
    ["of-its-token", "token:of-removed", "06:30"],
    ["of-demoted", "eve@example.com", "06:20"],
    ["before-removal", "bob@example.com", "06:20"],
    ["after-return", "bob@example.com", "06:35"],
  ])
    await state.rows(
      "INSERT INTO studio_team.tokens (name, hash, role, created_by, created_at) VALUES ($1, $2, 'admin', $3, $4)",
      [name, hashOfSecret(name), maker, `2026-12-23 ${time}Z`],
    );
  await state.rows(`
    INSERT INTO studio_team.links SELECT '${hashOfSecret("old-link")}', id, now() + '1h' FROM studio_team.users WHERE email ^@ 'val';
    WITH entry AS (INSERT INTO studio_team.audit_entries (id, at, actor, action, override, details)
      VALUES (gen_random_uuid(), now(), 'token:of-removed', 'user.link', false, '{"email":"val@example.com"}') RETURNING id)
    INSERT INTO studio_team.audit_outcomes (entry, at, status, details) SELECT id, now(), 'done', '{}' FROM entry`);
  const files = Object.entries(FILES).map(([name, sql]) => [`migrations/${name}`, sql]);
  here = await openTeamHere(state.url, (await createDatabase()).url, Object.fromEntries(files));
});
afterAll(() => stopStudio());

async function newAdmin() {
  const email = `admin${++count}@example.com`;
  await ops.addPerson(shell, { email, role: "admin" });
  return asAdmin(email);
}

async function newToken(maker) {
  const { token, name } = await ops.createToken(maker, { name: `t${++count}`, role: "admin" });
  return {
    name,
    caller: await here.withToken(token),
    works: async () => Boolean(await here.withToken(token)),
  };
}

const secretOf = ({ link }) => new URL(link).searchParams.get("link");

describe("tokens and links", () => {
  test("in the first release's state, those of people who had left end, and the others keep their maker", async () => {
    const { tokens } = await ops.listTokens(shell, {});
    expect(
      Object.fromEntries(tokens.map(({ name, state, owner }) => [name, `${state} ${owner}`])),
    ).toEqual({
      ci: "active null",
      ops: "active null",
      "bob-laptop": "revoked bob@example.com",
      "of-removed": "revoked oli@example.com",
      "of-its-token": "revoked oli@example.com",
      "of-demoted": "revoked eve@example.com",
      "before-removal": "revoked bob@example.com",
      "after-return": "active bob@example.com",
    });
    expect((await failure(here.team.people.emailOfLink("old-link"))).code).toBe("not_found");
    await ops.handOverToken(ada, { name: "of-removed", to: ada.name });
    expect([
      await here.withToken("of-removed"),
      await here.withToken("of-its-token"),
    ]).toMatchObject([{}, undefined]);
    expect((await failure(ops.handOverToken(ada, { name: "bob-laptop", to: ada.name }))).code).toBe(
      "conflict",
    );
  });

  test.each([
    ["removed", (email) => ops.removePerson(ada, { email })],
    ["demoted", (email) => ops.setRoles(ada, { email, role: "editor" })],
  ])("they end when their maker is %s, and stay ended", async (_, leave) => {
    const maker = await newAdmin();
    const first = await newToken(maker);
    const second = await newToken(first.caller);
    const other = await newToken(ada);
    const invited = await ops.addPerson(second.caller, {
      email: `new${++count}@example.com`,
      role: "admin",
    });
    const reset = await ops.newPasswordLink(maker, { email: "val@example.com" });
    const kept = await ops.newPasswordLink(ada, { email: "eve@example.com" });

    expect(await leave(maker.name)).toMatchObject({
      endedTokens: [first.name, second.name].sort(),
      endedLinks: [invited.email, reset.email],
    });
    // Requests that were let in just before.
    for (const late of [maker, first.caller])
      expect((await failure(newToken(late))).code).toBe("forbidden");
    await ops.addPerson(ada, { email: maker.name, role: "admin" }).catch(() => undefined);
    await ops.setRoles(ada, { email: maker.name, role: "admin" });
    expect([await first.works(), await second.works(), await other.works()]).toEqual([
      false,
      false,
      true,
    ]);
    for (const link of [invited, reset])
      expect((await failure(here.team.people.emailOfLink(secretOf(link)))).code).toBe("not_found");
    expect(await here.team.people.emailOfLink(secretOf(kept))).toBe(kept.email);
  });

  test("handed over, tokens work until their new owner leaves", async () => {
    const maker = await newAdmin();
    const heir = await newAdmin();
    const token = await newToken(maker);
    for (const handOverTo of [maker.name, "eve@example.com", "oli@example.com"])
      expect((await failure(ops.removePerson(ada, { email: maker.name, handOverTo }))).code).toBe(
        "invalid_input",
      );
    expect(await ops.removePerson(ada, { email: maker.name, handOverTo: heir.name })).toMatchObject(
      {
        handedOver: [token.name],
        endedTokens: [],
      },
    );
    const later = await newToken(token.caller);
    expect([await token.works(), await later.works()]).toEqual([true, true]);
    await ops.removePerson(ada, { email: heir.name });
    expect([await token.works(), await later.works()]).toEqual([false, false]);
    await ops.revokeToken(ada, { name: token.name });
    expect((await failure(ops.handOverToken(ada, { name: token.name, to: ada.name }))).code).toBe(
      "conflict",
    );
  });
});

describe("a request that a token opened", () => {
  test("cannot be approved by anyone who has owned the token, or by a token, and they can withdraw it", async () => {
    const maker = await newAdmin();
    const heir = await newAdmin();
    const first = await newToken(maker);
    const second = await newToken(first.caller);
    const { id } = await openRequest(second.caller, { database });
    await ops.handOverToken(maker, { name: second.name, to: heir.name });
    expect((await readRequest(ada, { database, id })).onBehalfOf).toEqual([maker.name, heir.name]);
    for (const caller of [maker, heir, first.caller, second.caller])
      expect((await failure(approveRequest(caller, { database, id }))).code, caller.name).toBe(
        "forbidden",
      );
    await approveRequest(ada, { database, id });
    expect((await failure(withdrawRequest(ada, { database, id }))).code).toBe("forbidden");
    await withdrawRequest(maker, { database, id });
  });

  test("is open again if the first release let its maker approve it", async () => {
    const { id } = await openRequest(await here.withToken("after-return"), { database, to: "1_a" });
    const approval = { actor: V1.users[1].email, kind: "approved", text: "" } as const;
    await here.team.requests.addEvent(id, approval, { from: ["open"], to: "approved" });
    expect((await listRequests(ada, { database })).requests[0]).toMatchObject({
      id,
      state: "open",
    });
    expect((await failure(applyToProduction(ada, { request: id }))).code).toBe("approval_required");
    await approveRequest(ada, { database, id });
    expect((await readRequest(ada, { database, id })).state).toBe("approved");
  });
});

describe("a request is for the caller's own files", () => {
  function open(files: Record<string, string>, to?: string) {
    const checkout = sqlFolder.support.read({ dir: createProject(files), ignore: [], tools: [] });
    return openRequest(ada, { database, to, files: describeFiles(checkout, to) });
  }

  test.each([
    [{ ...FILES, "3_c.sql": "SELECT 1" }, "The studio does not have 3_c."],
    [{ ...FILES, "2_b.sql": "DROP TABLE a" }, "The studio's 2_b has other contents than yours."],
    [{ "1_a.sql": FILES["1_a.sql"] }, "The studio would run 2_b, which you do not have."],
  ])("%j is refused", async (files, why) => {
    expect(await failure(open(files))).toMatchObject({ code: "plan_changed", why });
  });

  test("so is a ref that points elsewhere", async () => {
    writeFiles(here.cwd, { "migrations/refs.json": '{"release": "2_b"}' });
    const { why } = await failure(open({ ...FILES, "refs.json": '{"release": "1_a"}' }, "release"));
    expect(why).toBe(`Your ref "release" points at 1_a, and the studio's at 2_b.`);
  });

  test("line endings and files after the target do not count, and a caller without files is warned", async () => {
    const files = { "1_a.sql": "\uFEFFCREATE TABLE a ();\r\n", "3_c.sql": "SELECT 1" };
    expect(await open(files, "1_a")).toMatchObject({ migrations: ["1_a"], warnings: [] });
    expect((await openRequest(ada, { database })).warnings).toEqual([
      expect.stringContaining("not compared"),
    ]);
  });
});

test("a role on a database that has left the config is named, and an unknown role lets nobody in", async () => {
  await state.rows(
    `UPDATE studio_team.users SET database_roles = '{"prod": "viewer"}' WHERE email ^@ 'eve'`,
  );
  expect((await ops.listPeople(shell, {})).warnings).toEqual([
    expect.stringContaining('is viewer on "prod"'),
  ]);
  await state.rows("UPDATE studio_team.tokens SET role = 'auditor' WHERE name = 'ci'");
  expect((await failure(here.withToken(V1.tokens[0].token))).message).toContain(
    'the role "auditor"',
  );
});

test("a state that a newer release has upgraded opens, with a warning", async () => {
  expect(here.team.warnings).toEqual([]);
  await state.rows("INSERT INTO studio_team.migrations (hash, created_at) VALUES ('later', 9e12)");
  await stopStudio();
  await openTeamHere(state.url, state.url);
  expect((await ops.listTokens(shell, {})).warnings).toEqual([
    expect.stringContaining("A newer release"),
  ]);
});
