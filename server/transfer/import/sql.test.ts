import { expect, test } from "vitest";
import { failure } from "../../../test/support/engine";
import { newTransfers } from "../../../test/support/transfer";

const TABLE = "CREATE TABLE t (id serial PRIMARY KEY, body text DEFAULT 'none')";
const TAKE = "WITH taken AS (DELETE FROM t RETURNING *) SELECT * FROM taken ORDER BY 1";
const ROWS = [
  ["1", "it's; $$ é"],
  ["2", null],
  ["3", "a\tb\nc\\."],
];

const dumpOf = (data, encoding = "UTF8") => `--
-- PostgreSQL database dump
--

\\restrict k3y

SET client_encoding = '${encoding}';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.t (id integer NOT NULL, body text);

COPY public.other (id) FROM stdin;
9
\\.

${data}

SELECT pg_catalog.setval('public.t_id_seq', 3, true);

\\unrestrict k3y
`;
const COPY = "COPY public.t (id, body) FROM stdin;\n1\tit's; $$ é\n2\t\\N\n3\ta\\tb\\nc\\\\.\n\\.";
const INSERTS = `INSERT INTO public.t VALUES (1, 'it''s; $$ é');
INSERT INTO public.t (body, id) OVERRIDING SYSTEM VALUE VALUES (NULL, 2),
  ('a\tb\nc\\.', 3);`;

test("a dump gives the table's rows, and says what it leaves", async () => {
  const { load, witness } = await newTransfers(TABLE);
  const dumps = {
    COPY: dumpOf(COPY),
    INSERT: dumpOf(INSERTS),
    CRLF: dumpOf(COPY).replaceAll("\n", "\r\n"),
    "UTF-16": Buffer.from(`\uFEFF${dumpOf(COPY)}`, "utf16le"),
    LATIN1: Buffer.from(dumpOf(COPY, "LATIN1"), "latin1"),
  };
  for (const [how, dump] of Object.entries(dumps)) {
    const notes = (await load(dump)).notes.join("\n");
    expect.soft(await witness.rows(TAKE), how).toEqual(ROWS);
    expect.soft(notes, how).toMatch(/not imported: public.other.*not run: .*CREATE TABLE/s);
  }
});

test("another table's rows are taken only by name, and DEFAULT is the default", async () => {
  const { load, witness } = await newTransfers(TABLE);
  const file = "INSERT INTO staging.t VALUES (1, DEFAULT);\n";
  const { details } = await failure(load(file));
  expect(details.choice).toEqual({
    option: "fromTable",
    answers: [{ value: "staging.t", label: "staging.t" }],
  });
  const byPath =
    "SELECT set_config('search_path', 'Staging, public', false);\nINSERT INTO t VALUES (1);\n";
  expect((await failure(load(byPath))).details.choice).toEqual(details.choice);
  await load(file, { fromTable: "staging.t" });
  expect(await witness.rows(TAKE)).toEqual([["1", "none"]]);
});

test("SQL whose rows depend on running it is refused at its line", async () => {
  const { load, witness } = await newTransfers(TABLE);
  const causes = {
    "INSERT INTO t VALUES (2, now());": "value 2 is an expression",
    "INSERT INTO t VALUES (2, 'abc'::varchar(1));": "value 2 is an expression",
    "INSERT INTO t SELECT 2;": "does more than add",
    "INSERT INTO t VALUES (2, 'b') ON CONFLICT (id) DO UPDATE SET body = 'c';":
      "does more than add",
    "INSERT INTO `t` VALUES (2, 'b');": "cannot be read as PostgreSQL's SQL",
    "INSERT INTO t (id, body) VALUES ('two', 'b');": 'column id, value "two"',
    "UPDATE t SET body = 'x';": "UPDATE changes the rows",
    "ROLLBACK;": "may undo rows",
    "BEGIN;": "never committed",
    "SET TIME ZONE 'Asia/Tokyo';": "sets a time zone",
    "SELECT set_config('TimeZone', 'Asia/Tokyo', false);": "sets a time zone",
    "SET IntervalStyle = sql_standard;": "IntervalStyle",
    "SET standard_conforming_strings = off;": "standard_conforming_strings",
    "COPY t FROM stdin (FORMAT csv);\n2,b\n\\.": "another option",
    "\\i more.sql": "a command of psql",
  };
  for (const [sql, cause] of Object.entries(causes)) {
    const { message, details } = await failure(load(`INSERT INTO t VALUES (1, 'a');\n${sql}\n`));
    expect.soft([details.line, message], sql).toEqual([2, expect.stringContaining(cause)]);
  }
  expect((await failure(load("COPY t (id, body) FROM stdin;\n1\ta\n"))).message).toContain(
    "have no end",
  );
  expect((await failure(load(dumpOf(COPY).replaceAll("\n", "\r")))).message).toContain(
    "carriage return",
  );
  expect((await failure(load("CREATE TABLE u (id int);\n"))).message).toContain(
    "no rows to import",
  );
  expect(await witness.rows(TAKE)).toEqual([]);
});
