import { beforeAll, describe, expect, test } from "vitest";
import { query } from "../../../../test/support/database";
import { createEncoded } from "../../../../test/support/encoded-database";
import { failure, open, page, readAllPages, T, table } from "../../../../test/support/engine";
import { caller, transfersOf } from "../../../../test/support/transfer";
import { commitChanges, readRows, readRowsByKey } from "../../../operations/tables";

const CAFE = "caf\udce9";

describe("a SQL_ASCII database", () => {
  let url: string;
  const storedIn = (name: string) =>
    query(
      url,
      `SELECT encode(convert_to(t::text, 'SQL_ASCII'), 'escape') FROM ${name} t ORDER BY 1`,
    );

  beforeAll(async () => {
    url = await createEncoded(
      "SQL_ASCII",
      String.raw`CREATE TABLE t (name text PRIMARY KEY, note varchar(2000), tags text[], n int);
      INSERT INTO t VALUES ('a', repeat('中', 400), NULL, 1), (E'caf\xe9', E'it''s \\ \xff中', ARRAY[E'\xe9'], 2),
        ('café', '', '{}', 3), (E'caf\xe8', repeat('中', 600) || E'\xe4', NULL, 4);
      COMMENT ON TABLE t IS E'r\xe9sum\xe9'; CREATE TABLE edited AS TABLE t; CREATE TABLE restored (LIKE t);
      DO $$ BEGIN
        EXECUTE format('CREATE TABLE %I (a int); CREATE TABLE odd AS SELECT 1 AS id, 2 AS %I', E'ann\xe9e', E'\xe2ge');
      END $$`,
    );
  });

  test("opens, with whole characters kept and bad bytes marked", async () => {
    const database = open(url);
    expect(await database.rows.readPage(T, page({ preview: 400 }))).toMatchObject({
      rows: [
        ["a", "中".repeat(400), null, "1"],
        ["café", "", "{}", "3"],
        ["caf\udce8", "中".repeat(400), null, "4"],
        [CAFE, "it's \\ \udcff中", "{\udce9}", "2"],
      ],
      shortened: [[2, 1]],
      warnings: [{ kind: "invalid-bytes", message: expect.stringContaining("SQL_ASCII") }],
    });
    expect((await database.catalog.describeTable(T)).comment).toBe("r\\xE9sum\\xE9");
  });

  test("pages, filters, searches and looks up by values with bad bytes", async () => {
    const database = open(url);
    for (const column of ["name", "note", "tags"]) {
      const rows = await readAllPages(database, T, {
        sort: [{ column, descending: false }],
        limit: 1,
        preview: 5,
      });
      expect(rows.map((row) => [row[3]])).toEqual(
        await query(url, `SELECT n FROM t ORDER BY ${column}, name`),
      );
    }
    const place = { database: transfersOf(url).database, ...T };
    const numbers = async (input) =>
      (await readRows(caller, { ...place, ...input })).rows.map((row) => row[3]);
    expect(
      await numbers({ filter: JSON.stringify([{ column: "name", op: "eq", value: CAFE }]) }),
    ).toEqual(["2"]);
    expect(await numbers({ search: "中中" })).toEqual(["1", "4"]);
    const { rows } = await readRowsByKey(caller, { ...place, keys: [{ name: "caf\udce8" }] });
    expect(rows[0][1]).toBe(`${"中".repeat(600)}\udce4`);
  });

  test("an edit leaves the row's bad bytes alone, and a marked byte is never written", async () => {
    const place = { database: transfersOf(url).database, ...table("edited") };
    const before = await storedIn("edited");
    const key = { name: CAFE, note: "it's \\ \udcff中", tags: "{\udce9}", n: "2" };
    const update = (values) =>
      commitChanges(caller, { ...place, changes: [{ op: "update", key, values }] });
    expect((await failure(update({ note: CAFE }))).why).toContain("marked bytes");
    await update({ n: "7" });
    expect(await storedIn("edited")).toEqual(before.map(([row]) => [row.replace(/,2\)$/, ",7)")]));
  });

  test("exports keep the bytes, and say so", async () => {
    const { send, dump } = transfersOf(url);
    const chunks: Buffer[] = [];
    const { warnings } = await (await send({}, async (chunk) => void chunks.push(chunk))).finished;
    expect(Buffer.concat(chunks).includes(Buffer.from("caf\xe9,", "latin1"))).toBe(true);
    expect(warnings).toMatchObject([{ kind: "invalid-bytes" }]);
    expect(JSON.parse(await dump({ format: "json" }))[1].name).toBe(CAFE);
    await query(url, (await dump({ format: "sql" })).replaceAll('"t"', "restored"));
    expect(await storedIn("restored")).toEqual(await storedIn("t"));
  });

  test("a name that is not valid text hides nothing else", async () => {
    const database = open(url);
    expect((await database.catalog.listTables()).tables[0]).toMatchObject({
      table: "ann\\xE9e",
      readable: false,
    });
    expect(await database.rows.readPage(table("odd"), page())).toMatchObject({
      rows: [["1"]],
      warnings: [{ kind: "hidden-columns", message: expect.stringContaining("\\xE2ge") }],
    });
  });
});

test("in another encoding, only the value that has no Unicode equivalent is marked", async () => {
  const url = await createEncoded(
    "WIN1252",
    String.raw`CREATE TABLE t (name text PRIMARY KEY); INSERT INTO t VALUES ('é'), (E'x\x81'), ('€'), ('a')`,
  );
  const database = open(url);
  const expected = [["a"], ["x\udc81"], ["€"], ["é"]];
  expect(await database.rows.readPage(T, page())).toMatchObject({
    rows: expected,
    warnings: [{ kind: "invalid-bytes" }],
  });
  expect(await readAllPages(database, T, { limit: 1 })).toEqual(expected);
  expect((await failure(transfersOf(url).dump())).message).toContain("0x81");
});
