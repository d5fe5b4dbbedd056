import { beforeAll, expect, test } from "vitest";
import { consoleOn, ITEMS } from "../../../../test/support/console";
import { createDatabase, type TestDatabase } from "../../../../test/support/database";

let witness: TestDatabase;
beforeAll(async () => {
  witness = await createDatabase(`${ITEMS}
    CREATE TABLE child (id int REFERENCES t ON DELETE CASCADE); INSERT INTO child SELECT 1 FROM generate_series(1, 50);
    CREATE TABLE private (n int); INSERT INTO private VALUES (1), (2); CREATE VIEW over WITH (security_invoker) AS TABLE private;
    ALTER TABLE private ENABLE ROW LEVEL SECURITY; CREATE POLICY first ON private USING (n = 1);
    CREATE FUNCTION speak() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE WARNING 'at commit'; RETURN NULL; END $$;
    CREATE TABLE late (); CREATE CONSTRAINT TRIGGER speak AFTER INSERT ON late INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION speak()`);
});

const warningsIn = ({ results }) => results.flatMap(({ warnings }) => warnings);

test.each([
  [
    "DELETE FROM t WHERE id = 1",
    "reported 1 changed row, but the server wrote or deleted 50 in child, 1 in t.",
  ],
  ["WITH gone AS (DELETE FROM child RETURNING 1) SELECT count(*) FROM gone", "50 in child"],
  ["DO $$ BEGIN UPDATE t SET n = 0; END $$", "3 in t"],
  ["UPDATE t SET n = 0; TRUNCATE child", "TRUNCATE"],
  ["SAVEPOINT a; UPDATE t SET n = 0; ROLLBACK TO a", "ROLLBACK TO"],
])("says that the count of %s is not the whole truth", async (sql, words) => {
  const outcome = await consoleOn(witness.url).run(sql, { hold: true });
  expect(warningsIn(outcome)).toEqual([
    { kind: "uncounted", message: expect.stringContaining(words) },
  ]);
  expect(outcome.transaction.hasUncounted).toBe(true);
});

test("names a schema of the search path that is not there", async () => {
  const outcome = await consoleOn(witness.url).run(
    'SET search_path TO "$user", "Stag""in", PUBLIC, pg_temp',
  );
  expect(warningsIn(outcome)).toEqual([
    { kind: "missing", message: expect.stringContaining('"Stag"in"') },
  ]);
});

test("does not pass over what follows \\restrict on its line", async () => {
  await expect(
    consoleOn(witness.url).run("\\restrict k \\\\ DELETE FROM t\nSELECT 1"),
  ).rejects.toMatchObject({
    body: { why: expect.stringContaining("alone on its line") },
  });
});

test("leaves a true count alone, run after run", async () => {
  const { run, hold } = consoleOn(witness.url);
  const transaction = await hold("UPDATE t SET n = 0; INSERT INTO child VALUES (2)");
  const outcome = await run("DELETE FROM child WHERE id = 2", { transaction });
  expect(outcome.transaction).toMatchObject({ affected: 5, hasUncounted: false });
});

test("says when row-level security limits a read or a write", async () => {
  const { run } = consoleOn(await witness.createRole("GRANT ALL ON t, private, over TO ROLE_NAME"));
  const { results } = await run(
    "TABLE private; SELECT * FROM over WHERE n > :n; UPDATE private SET n = 1; TABLE t",
    {
      parameters: { n: "0" },
    },
  );
  const limited = [{ kind: "row-security", message: expect.stringContaining('"private"') }];
  expect(results.map(({ warnings }) => warnings)).toEqual([limited, limited, limited, []]);
  expect(results.map(({ rows, affected }) => affected ?? rows.length)).toEqual([1, 1, 1, 3]);
});

test("drops no notice in silence", async () => {
  const { run, hold, end } = consoleOn(witness.url);
  const [{ notices }] = (
    await run(
      "DO $$ BEGIN FOR i IN 1..205 LOOP RAISE NOTICE 'm' USING DETAIL = 'd', HINT = 'h'; END LOOP; END $$",
    )
  ).results;
  expect(notices[0]).toEqual({ severity: "NOTICE", message: "m", detail: "d", hint: "h" });
  expect(notices.at(-1).message).toContain("left out 5 later ones");
  const atCommit = [{ severity: "WARNING", message: "at commit" }];
  expect((await run("INSERT INTO late DEFAULT VALUES")).notices).toEqual(atCommit);
  expect((await end(await hold("INSERT INTO late DEFAULT VALUES"), "commit")).notices).toEqual(
    atCommit,
  );
});

test("refuses a field that it does not know, rather than write", async () => {
  expect((await consoleOn(witness.url).fails("DELETE FROM t", { dryRun: true })).why).toBe(
    "dryRun: unknown key",
  );
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");
});

test("names the cause when the server itself takes no writes", async () => {
  const { fails } = consoleOn(`${witness.url}&options=-c%20default_transaction_read_only%3Don`);
  expect(await fails("DELETE FROM t")).toMatchObject({
    code: "read_only",
    why: expect.stringContaining("default_transaction_read_only"),
  });
});
