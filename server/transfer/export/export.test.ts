import { expect, test } from "vitest";
import { changeUrl, query, uniqueName } from "../../../test/support/database";
import { failure } from "../../../test/support/engine";
import { caller, newTransfers, transfersOf } from "../../../test/support/transfer";
import { sendExport } from "../../operations/export";
import { cancelTransfer } from "../../operations/transfers";

const PEOPLE = `CREATE TABLE t (id int8 PRIMARY KEY, name text, paid numeric, ok bool, doc jsonb);
  INSERT INTO t VALUES (39136111000001105, '=1+1', 83261.850, true, '{"id": 1836486125467611137}'), (2, '', -1, NULL, 'null'), (3, NULL, 'NaN', false, NULL)`;
const FIRST =
  '{"id":39136111000001105,"name":"=1+1","paid":83261.850,"ok":true,"doc":{"id": 1836486125467611137}}';
const OTHERS = [
  '{"id":2,"name":"","paid":-1,"ok":null,"doc":"null"}',
  '{"id":3,"name":null,"paid":"NaN","ok":false,"doc":null}',
];
const FAILS_LATE = "SELECT n, 1 / (200000 - n) AS x FROM generate_series(1, 200000) n";
const ENDLESS = "SELECT generate_series(1, 2000000000) AS endless";

test("each format keeps every digit, and tells NULL from the empty string", async () => {
  const { dump } = await newTransfers(PEOPLE);
  expect(await dump()).toBe(
    `id,name,paid,ok,doc\n39136111000001105,'=1+1,83261.850,t,"{""id"": 1836486125467611137}"\n2,"",-1,,null\n3,,NaN,f,\n`,
  );
  expect(await dump({ format: "ndjson" })).toBe(`${[FIRST, ...OTHERS].join("\n")}\n`);
  expect(await dump({ format: "json" })).toBe(`[\n${[FIRST, ...OTHERS].join(",\n")}\n]\n`);
});

test("formulas are guarded, in headings too, unless raw", async () => {
  const { dump } = await newTransfers(`CREATE TABLE t ("=a" text);
    INSERT INTO t VALUES ('+1'), ('-x'), ('@a'), (' =b'), (E'\\tc'), ('''=d'), ('''e'), ('a=b'), (NULL), ('''')`);
  expect(await dump()).toBe("'=a\n'+1\n'-x\n'@a\n' =b\n'\tc\n''=d\n'e\na=b\n'\n''\n");
  expect(await dump({ raw: true })).toBe("=a\n+1\n-x\n@a\n =b\n\tc\n'=d\n'e\na=b\n\n'\n");
});

test("a database in another encoding is exported as UTF-8", async () => {
  const name = uniqueName("japanese");
  const server = process.env.SLUICE_TEST_SERVER;
  await query(server, `CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'EUC_JP' LOCALE 'C'`);
  const { load, dump } = transfersOf(changeUrl(server, { pathname: name }));
  await query(changeUrl(server, { pathname: name }), "CREATE TABLE t (a text)");
  await load("a\n日本\n=語\n");
  expect(await dump()).toBe("a\n日本\n'=語\n");
});

test("a view is filtered, searched and sorted, and may be empty", async () => {
  const { dump } = await newTransfers(
    `CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'o''a\\'), (2, 'b'), (10, 'o''c')`,
  );
  const filter = (op, value) => JSON.stringify([{ column: "name", op, value }]);
  expect(await dump({ filter: filter("starts", "o'"), sort: "-id" })).toBe(
    "id,name\n10,o'c\n1,o'a\\\n",
  );
  expect(await dump({ search: "\\" })).toBe("id,name\n1,o'a\\\n");
  const none = { filter: filter("eq", "nobody") };
  expect(await dump(none)).toBe("id,name\n");
  expect(JSON.parse(await dump({ ...none, format: "json" }))).toEqual([]);
  expect(await dump({ ...none, format: "ndjson" })).toBe("");
});

test("a query may repeat names, take parameters, and end in a comment", async () => {
  const { dump } = await newTransfers("");
  const sql = "SELECT 1 AS a, :x AS a, 3 AS a_2 -- why not";
  const parameters = { x: "it's" };
  expect(await dump({ sql, parameters })).toBe("a,a,a_2\n1,it's,3\n");
  expect(await dump({ sql, parameters, format: "ndjson" })).toBe(`{"a":1,"a_3":"it's","a_2":3}\n`);
  expect(await dump({ sql: "VALUES (1), (2);\n" })).toBe("column1\n1\n2\n");
  expect(await dump({ sql: "SELECT 1 AS a /* b */ -- c\n;", format: "sql" })).toContain(
    'result ("a") VALUES\n(1);',
  );
});

test("a query that writes is refused, and nothing changes", async () => {
  const { dump, witness } = await newTransfers(
    `${PEOPLE}; CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM t RETURNING 1'`,
  );
  for (const sql of [
    "DELETE FROM t RETURNING *",
    "WITH gone AS (DELETE FROM t RETURNING *) SELECT * FROM gone",
    "SELECT 1; DELETE FROM t",
    "SELECT * INTO u FROM t",
  ])
    expect((await failure(dump({ sql }))).message, sql).toBe(
      "Only a single query that reads can be exported.",
    );
  await failure(dump({ sql: "SELECT wipe()" }));
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");
});

test("notices between the rows, and rows larger than a batch, arrive unharmed", async () => {
  const { dump } = await newTransfers(`CREATE FUNCTION loud(n int) RETURNS text LANGUAGE plpgsql AS
    $$ BEGIN RAISE NOTICE '%', repeat('n', n); RETURN repeat('é', CASE WHEN n % 1000 = 0 THEN 400000 ELSE n % 50 + 1 END); END $$;
    CREATE VIEW t AS SELECT n, loud(n) FROM generate_series(1, 3000) n`);
  const rows = Array.from({ length: 3000 }, (_, index) => index + 1).map((n) => ({
    n,
    loud: "é".repeat(n % 1000 ? (n % 50) + 1 : 400_000),
  }));
  expect(await dump()).toBe(`n,loud\n${rows.map(({ n, loud }) => `${n},${loud}\n`).join("")}`);
  expect(JSON.parse(await dump({ format: "json" }))).toEqual(rows);
});

test.each(["csv", "json", "ndjson", "sql"])(
  "a %s export that fails midway cannot be loaded",
  async (format) => {
    const { send, load, dump, witness } = await newTransfers("CREATE TABLE result (n int, x int)");
    let text = "";
    const { finished, state } = await send({ sql: FAILS_LATE, format }, async (chunk) => {
      text += chunk;
    });
    expect((await failure(finished)).message).toMatch(/division by zero/);
    expect(state.phase).toBe("failed");
    expect(text.slice(-60)).toMatch(/THIS FILE IS INCOMPLETE;?\n$/);
    await expect(
      format === "sql" ? witness.rows(text) : load(text, { table: "result" }),
    ).rejects.toThrow();
    expect(await witness.value("SELECT count(*) FROM result")).toBe("0");
    expect(await dump({ sql: "SELECT 1 AS a" })).toBe("a\n1\n");
  },
);

test.each([
  ["rows flow", ENDLESS, async () => undefined],
  ["the reader has stalled", ENDLESS, () => new Promise(() => undefined)],
  ["no row has come yet", "SELECT pg_sleep(600)::text AS endless", async () => undefined],
])("cancel stops the server while %s", async (_, sql, sink) => {
  const { send, dump, witness } = await newTransfers("");
  const { finished, state } = await send({ sql }, sink);
  await expect.poll(() => witness.running("COPY")).toBe(1);
  await cancelTransfer(caller, state);
  expect([(await failure(finished)).code, state.phase]).toEqual(["cancelled", "cancelled"]);
  await expect.poll(() => witness.running("COPY")).toBe(0);
  expect(await dump({ sql: "SELECT 1 AS a" })).toBe("a\n1\n");
});

test("a lost connection fails the export, and the spoiler comes last", async () => {
  const { send, witness } = await newTransfers("");
  let last = "";
  const { finished, state } = await send({ sql: ENDLESS }, async (chunk) => {
    last = chunk.subarray(-60).toString();
  });
  const ended = failure(finished);
  await expect.poll(() => state.rows).toBeGreaterThan(0);
  await witness.rows(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'COPY%'",
  );
  expect((await ended).code).toBe("connection_lost");
  expect(last).toContain("INCOMPLETE");
});

test("a read-only database exports, once for each request", async () => {
  const { witness } = await newTransfers(PEOPLE);
  const sink = async () => undefined;
  const { finished, state } = await transfersOf(witness.url, { readOnly: true }).send({}, sink);
  expect(await finished).toMatchObject({ phase: "done", rows: 3, share: 1 });
  expect((await failure(sendExport(caller, { id: state.id, sink }))).code).toBe("conflict");
  expect(
    (await failure(sendExport({ ...caller, name: "other" }, { id: state.id, sink }))).code,
  ).toBe("not_found");
});
