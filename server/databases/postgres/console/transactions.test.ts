import { describe, expect, test } from "vitest";
import { consoleOn, ITEMS, newConsole } from "../../../../test/support/console";
import { createDatabase, query } from "../../../../test/support/database";
import { failure } from "../../../../test/support/engine";
import { lacksPgBouncer, startPgBouncer } from "../../../../test/support/pgbouncer";
import { startProxy } from "../../../../test/support/proxy";
import { localCaller } from "../../../access/caller";

const SUM = "SELECT sum(n) FROM t";
const OPEN =
  "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'";
const DEFERRED = "CREATE TABLE d (id int UNIQUE DEFERRABLE INITIALLY DEFERRED);";

test("commits at once unless it is asked to hold, and all or nothing", async () => {
  const { run, fails, witness } = await newConsole();
  expect((await run("UPDATE t SET n = 1")).writes).toBe("committed");
  expect((await run("BEGIN; DELETE FROM t; ROLLBACK")).writes).toBe("rolled-back");
  expect((await fails("DELETE FROM t; SELECT 1 / 0")).message).toBe("division by zero");
  expect((await run("COMMIT")).writes).toBe("none");
  expect([await witness.value(SUM), await witness.value(OPEN)]).toEqual(["3", "0"]);
  expect((await run("BEGIN; DELETE FROM t")).writes).toBe("open");
  expect(await witness.value(SUM)).toBe("3");
});

test.each([
  ["commit", "committed", "2"],
  ["rollback", "rolled-back", "60"],
])("holds a write until %s", async (ending, writes, sum) => {
  const { run, rows, end, witness } = await newConsole();
  const first = await run("UPDATE t SET n = 1", { hold: true, isolation: "serializable" });
  expect(first).toMatchObject({
    writes: "open",
    transaction: { affected: 3, isolation: "serializable" },
  });
  const transaction = first.transaction.id;
  expect((await run("DELETE FROM t WHERE id = 1", { transaction })).transaction.affected).toBe(4);
  expect(await rows("SHOW transaction_isolation", { transaction })).toEqual([["serializable"]]);
  expect([await rows(SUM, { transaction }), await rows(SUM)]).toEqual([[["2"]], [["60"]]]);
  expect(await end(transaction, ending)).toEqual({ writes, affected: 4 });
  expect(await witness.value(SUM)).toBe(sum);
  expect((await failure(end(transaction, "commit"))).code).toBe("transaction_ended");
});

test("BEGIN sets the isolation level, and lets a write through that the words do not show", async () => {
  const { rows, fails } = await newConsole(
    "CREATE SEQUENCE s; CREATE VIEW v AS SELECT nextval('s')",
  );
  expect(await rows("BEGIN ISOLATION LEVEL SERIALIZABLE; SHOW transaction_isolation; END")).toEqual(
    [["serializable"]],
  );
  expect((await fails("TABLE v")).code).toBe("read_only");
  expect(await rows("BEGIN; TABLE v; COMMIT")).toEqual([["1"]]);
});

test("a failed or cancelled run leaves an open transaction as it was", async () => {
  const { hold, run, fails, witness } = await newConsole();
  const transaction = await hold("UPDATE t SET n = 1");
  expect((await fails("DELETE FROM t; SELECT 1 / 0", { transaction })).details.transaction).toBe(
    transaction,
  );
  const stop = new AbortController();
  const slow = fails(
    "DELETE FROM t; SELECT pg_sleep(600)",
    { transaction },
    localCaller(stop.signal),
  );
  await expect.poll(() => witness.running("pg_sleep(600)")).toBe(1);
  expect((await fails("SELECT 1", { transaction })).message).toBe("The transaction is busy.");
  stop.abort();
  expect(await slow).toMatchObject({ code: "cancelled", details: { transaction } });
  expect((await run("COMMIT", { transaction })).writes).toBe("committed");
  expect(await witness.value(SUM)).toBe("3");
});

test("savepoints span runs, and a failure never undoes an earlier run unseen", async () => {
  const { hold, rows, fails } = await newConsole();
  const transaction = await hold("UPDATE t SET n = 1; SAVEPOINT mine; DELETE FROM t");
  expect(await rows(`ROLLBACK TO mine; ${SUM}`, { transaction })).toEqual([["3"]]);
  expect(
    (await fails("RELEASE mine; SELECT 1 / 0", { transaction })).details.transaction,
  ).toBeUndefined();
  expect((await fails("COMMIT", { transaction })).code).toBe("transaction_ended");
});

test("rolls back a transaction that is left alone", async () => {
  const { hold, end, witness } = await newConsole(ITEMS, { config: { idleTimeoutMs: 100 } });
  const id = await hold("DELETE FROM t");
  await expect.poll(() => witness.value(OPEN)).toBe("0");
  expect((await failure(end(id, "commit"))).code).toBe("transaction_ended");
  expect(await witness.value(SUM)).toBe("60");
});

test("lends a transaction to nobody but its owner", async () => {
  const { hold, end, fails } = await newConsole();
  const transaction = await hold("DELETE FROM t");
  const other = { ...localCaller(), name: "someone else" };
  expect((await fails(SUM, { transaction }, other)).code).toBe("transaction_ended");
  expect((await failure(end(transaction, "commit", other))).code).toBe("transaction_ended");
  expect((await end(transaction, "rollback")).affected).toBe(3);
});

test("reports a commit that fails, and one whose answer is lost", async () => {
  const witness = await createDatabase(DEFERRED);
  const proxy = await startProxy(witness.url);
  const { hold, end } = consoleOn(proxy.url);
  expect((await failure(end(await hold("INSERT INTO d VALUES (1), (1)"), "commit"))).code).toBe(
    "constraint_violation",
  );
  const id = await hold("INSERT INTO d VALUES (2)");
  proxy.faults.cutAfter = "COMMIT";
  expect((await failure(end(id, "commit"))).code).toBe("commit_unknown");
  proxy.close();
});

test("names a serialization failure, and ends the transaction", async () => {
  const { hold, fails, witness } = await newConsole();
  const transaction = await hold(`BEGIN; ${SUM}`, { isolation: "repeatable read" });
  await witness.rows("UPDATE t SET n = 0");
  const error = await fails("UPDATE t SET n = 1", { transaction });
  expect(error).toMatchObject({
    code: "retry_transaction",
    why: expect.stringContaining("serialization failure"),
  });
  expect([error.details.transaction, await witness.value(OPEN)]).toEqual([undefined, "0"]);
});

test("names a deadlock, and the other transaction goes on", async () => {
  const { hold, run } = await newConsole();
  const touch = (id: number) => `SET deadlock_timeout = 50; UPDATE t SET n = 0 WHERE id = ${id}`;
  const ids = [await hold(touch(1)), await hold(touch(2))];
  const outcomes = await Promise.all(
    ids.map((transaction, index) =>
      run(touch(2 - index), { transaction }).then(
        ({ writes }) => writes,
        ({ body }) => `${body.code} ${body.why.slice(0, 10)}`,
      ),
    ),
  );
  expect(outcomes.sort()).toEqual(["open", "retry_transaction A deadlock"]);
});

test("asks before a statement that cannot be held", async () => {
  const { run, hold, fails } = await newConsole(ITEMS + DEFERRED);
  const sql = "CREATE INDEX CONCURRENTLY ON t (n)";
  expect(await fails(sql, { hold: true })).toMatchObject({
    code: "confirmation_required",
    details: { kinds: ["immediate"] },
  });
  expect(await run(sql, { hold: true, allow: ["immediate"] })).toMatchObject({
    writes: "committed",
    results: [{ command: "CREATE INDEX" }],
  });
  expect((await run("VACUUM t")).writes).toBe("committed");
  expect((await fails("DO $$ BEGIN COMMIT; INSERT INTO d VALUES (1), (1); END $$")).code).toBe(
    "constraint_violation",
  );
  expect((await fails("VACUUM t", { transaction: await hold("BEGIN") })).code).toBe(
    "invalid_input",
  );
});

test("a protected database takes a write only with its name", async () => {
  const { run, rows, hold, fails, witness } = await newConsole(ITEMS, {
    settings: { protected: true },
  });
  for (const sql of ["DELETE FROM t", "BEGIN", "VACUUM", "EXPLAIN ANALYZE DELETE FROM t"])
    expect((await fails(sql, { confirm: "other" })).code, sql).toBe("confirmation_required");
  expect(await rows(SUM)).toEqual([["60"]]);
  await run("UPDATE t SET n = 1; COMMIT", { transaction: await hold("BEGIN", { confirm: "db" }) });
  expect(await witness.value(SUM)).toBe("3");
});

describe.each(["directly", "through PgBouncer"])("the next user of a connection, %s", (way) => {
  const pooled = way !== "directly";
  const STATE = `SELECT current_user, current_setting('work_mem'), current_setting('search_path'),
    (SELECT count(*) FROM pg_class WHERE relpersistence = 't'), (SELECT count(*) FROM pg_listening_channels()),
    (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()),
    (SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_cursors WHERE is_holdable)`;
  const MESS = `SET work_mem = '77MB'; CREATE TEMP TABLE mine (); SELECT pg_advisory_lock(7); LISTEN news;
    PREPARE p AS SELECT 1; DECLARE c CURSOR WITH HOLD FOR SELECT 1; SET search_path = public; SET ROLE pg_write_all_data`;

  test.skipIf(pooled && lacksPgBouncer)("finds nothing left behind", async () => {
    const witness = await createDatabase(
      `${DEFERRED} CREATE VIEW locks AS SELECT pg_advisory_lock(8)::text`,
    );
    const url = pooled ? await startPgBouncer(witness.url, "default_pool_size = 1") : witness.url;
    const { run, rows, hold, end, fails } = consoleOn(url, { settings: { pool: { max: 1 } } });
    const clean = await witness.rows(STATE);
    for (const use of [
      () => run("SET work_mem = '77MB'; TABLE locks"),
      () => run(MESS),
      () => run(`${MESS}; ROLLBACK`),
      () => fails(`${MESS}; SELECT 1 / 0`),
      () => fails(`${MESS}; INSERT INTO d VALUES (1), (1)`),
      async () => end(await hold(MESS), "commit"),
      async () => end(await hold(MESS), "rollback"),
      async () => {
        const stop = new AbortController();
        const slow = fails(`${MESS}; SELECT pg_sleep(600)`, {}, localCaller(stop.signal));
        await expect.poll(() => witness.running("pg_sleep(600)")).toBe(1);
        stop.abort();
        expect((await slow).code).toBe("cancelled");
      },
    ]) {
      await use();
      expect(await query(url, STATE), String(use)).toEqual(clean);
      expect(await rows(STATE), String(use)).toEqual(clean);
      expect(await witness.value(OPEN)).toBe("0");
    }
  });
});
