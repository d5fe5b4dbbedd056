import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { query } from "../../../../test/support/database";
import { change, failure, open, page, T } from "../../../../test/support/engine";
import { startServer } from "../../../../test/support/server";

test("a hot standby is browsed, is locked with its true cause, and takes writes once it is promoted", async () => {
  const server = await startServer();
  onTestFinished(() => server.stop());
  const url = server.url("postgres");
  await query(url, "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)");
  await server.halt();
  writeFileSync(join(server.dataDir, "standby.signal"), "");
  // A launch is over only when the server takes writes.
  const promoted = server.launch().catch((error) => error);
  await expect
    .poll(() => query(url, "SELECT pg_is_in_recovery()").catch(() => undefined))
    .toEqual([["t"]]);

  const database = open(url);
  const why = expect.stringContaining("standby");
  const insert = () => database.rows.commitChanges(T, [change("insert", { values: { id: "2" } })]);
  expect(await database.readServerLock()).toMatchObject({ cause: "standby", why });
  expect((await database.catalog.describeTable(T)).lockedReason).toEqual(why);
  expect((await database.rows.readPage(T, page())).rows).toEqual([["1"]]);
  expect(await failure(insert())).toMatchObject({
    code: "read_only",
    why,
    fix: expect.stringContaining("primary"),
  });
  expect(await failure(database.transfer.describeTarget(T))).toMatchObject({
    code: "read_only",
    why,
  });

  await query(url, "SELECT pg_promote()");
  expect(await promoted).toBeUndefined();
  expect(await database.readServerLock()).toBeNull();
  expect((await insert()).applied).toBe(1);
});
