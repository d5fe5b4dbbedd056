import { expect, test } from "vitest";
import { failure, openNew, page, T, table } from "../../../../test/support/engine";

/** After five runs, PostgreSQL settles on one plan for a prepared statement. */
const RUNS = 8;
const PREPARED = "CREATE VIEW prepared AS SELECT count(*) FROM pg_prepared_statements";

test("a kept plan sees each change to the table at once", async () => {
  const { witness, database } = await openNew(
    `CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, '01'); ${PREPARED}`,
  );
  const read = () => database.rows.readPage(T, page());
  for (let run = 0; run < RUNS; run++) await read();
  expect((await database.rows.readPage(table("prepared"), page())).rows).not.toEqual([["0"]]);

  await witness.rows("ALTER TABLE t ALTER a TYPE int USING a::int, ADD b bool DEFAULT true");
  expect(await read()).toMatchObject({
    columns: [{ name: "id" }, { name: "a", type: "integer" }, { name: "b" }],
    rows: [["1", "1", "t"]],
  });
  await witness.rows("DROP TABLE t; CREATE TABLE t AS SELECT 'new' AS z");
  expect(await read()).toMatchObject({ columns: [{ name: "z" }], rows: [["new"]] });
  await witness.rows("DROP TABLE t");
  expect(await failure(read())).toMatchObject({ code: "not_found" });
});

test("reads go on when the server has forgotten the statements", async () => {
  const { database } = await openNew(`CREATE TABLE t AS SELECT 1 AS a; ${PREPARED};
    CREATE FUNCTION forget() RETURNS int LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'DEALLOCATE ALL'; RETURN 1; END $$;
    CREATE VIEW forgetting AS SELECT forget()`);
  await database.rows.readPage(table("forgetting"), page());
  expect((await database.rows.readPage(T, page())).rows).toEqual([["1"]]);
  expect((await database.rows.readPage(table("prepared"), page())).rows).toEqual([["0"]]);
});
