import { afterAll, beforeAll, expect, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { sqlFolder } from "../../test/support/migrating";
import { writeFiles } from "../../test/support/project";
import { applyToProduction, openTeamHere } from "../../test/support/team-here";
import { callerOf } from "../access/caller";
import { finishedJob } from "../migrations/jobs";
import { currentStudio } from "../runtime/studio";
import { searchAudit } from "./audit";
import { baselineDatabase } from "./baseline";
import { stopStudio } from "./lifecycle";
import { startRollback } from "./migrations";
import { approveRequest, listRequests, openRequest } from "./requests";

const database = "production";
const confirmed = { database, confirm: database };
const admin = callerOf("ada@example.com", { role: "admin", databaseRoles: {} });
const editor = callerOf("eve@example.com", { role: "editor", databaseRoles: {} });
const FILES = sqlFolder({
  "1_a": "CREATE TABLE a ()",
  "1_a.down": "DROP TABLE a",
  "2_b": "CREATE TABLE b ()",
});

let here: Awaited<ReturnType<typeof openTeamHere>>;
let production: Awaited<ReturnType<typeof createDatabase>>;

beforeAll(async () => {
  process.env.SHADOW_DATABASE_URL = process.env.SLUICE_TEST_SERVER;
  production = await createDatabase("CREATE TABLE a ()");
  here = await openTeamHere((await createDatabase()).url, production.url, FILES);
});
afterAll(() => stopStudio());

async function approved(direction: "up" | "down") {
  const { id } = await openRequest(editor, { database, direction });
  await approveRequest(admin, { database, id });
  return id;
}

async function rollBack(order: object) {
  const { id } = await startRollback(editor, { ...confirmed, ...order });
  return finishedJob(currentStudio(), id);
}

async function lastAudited(action: string) {
  return (await searchAudit(admin, {})).entries.find((entry) => entry.action === action)?.outcome;
}

test("on a protected database, a baseline needs an admin and a rollback its own approval", async () => {
  const baseline = { ...confirmed, to: "1_a" };
  expect((await failure(baselineDatabase(editor, baseline))).code).toBe("forbidden");
  expect((await failure(baselineDatabase(admin, { database, to: "1_a" }))).code).toBe(
    "confirmation_required",
  );
  await baselineDatabase(admin, baseline);
  expect(await lastAudited("migration.baseline")).toMatchObject({ details: { recorded: ["1_a"] } });

  const forward = await approved("up");
  const back = await approved("down");
  for (const refused of [
    () => rollBack({}),
    () => rollBack({ request: forward }),
    () => applyToProduction(editor, { request: back }),
  ])
    expect((await failure(refused())).code).toBe("approval_required");

  writeFiles(here.cwd, sqlFolder({ "1_a.down": "DROP TABLE a CASCADE" }));
  expect((await rollBack({ request: back })).error?.code).toBe("plan_changed");
  writeFiles(here.cwd, sqlFolder({ "1_a.down": "" }));
  expect((await listRequests(admin, { database })).requests).toMatchObject([
    { title: "Roll back 1_a", direction: "down", isVoid: true },
    { title: "2_b", direction: "up", isVoid: false },
  ]);

  writeFiles(here.cwd, FILES);
  expect(await rollBack({ request: back })).toMatchObject({ error: null, direction: "down" });
  expect(await production.rows("SELECT to_regclass('a')")).toEqual([[null]]);
  await expect
    .poll(() => lastAudited("migration.rollback"))
    .toMatchObject({ status: "done", details: { rolledBack: ["1_a"] } });
});
