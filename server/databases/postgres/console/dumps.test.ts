import { expect, test } from "vitest";
import { consoleOn, newConsole } from "../../../../test/support/console";
import { createDatabase } from "../../../../test/support/database";
import { transfersOf } from "../../../../test/support/transfer";

const DUMP = `--
-- PostgreSQL database dump
--

\\restrict k3y

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET transaction_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';

CREATE TABLE public.notes (id serial, body text);
CREATE TABLE public.empty (id integer);

COPY public.empty (id) FROM stdin;
\\.

COPY public.notes (id, body) FROM stdin;
1\tit's; $$ :name /* é😀
2\t\\N
3\ta\\tb\\nc\\\\.
\\.

SELECT pg_catalog.setval('public.notes_id_seq', 3, true);

\\unrestrict k3y
`;

test.each(["\n", "\r\n"])("runs pg_dump's output, with lines that end in %j", async (ending) => {
  const { run, rows, witness } = await newConsole("");
  // pg_dump writes this setting only since 17, and an older server refuses it.
  const isKnown = await witness.value("SELECT current_setting('transaction_timeout', true)");
  const dump = isKnown ? DUMP : DUMP.replace("SET transaction_timeout = 0;\n", "");
  const { results, writes, settings } = await run(dump.replaceAll("\n", ending));
  expect(writes).toBe("committed");
  expect(
    results.filter(({ command }) => command === "COPY").map(({ affected }) => affected),
  ).toEqual([0, 3]);
  expect(results.flatMap(({ warnings }) => warnings)).toMatchObject([{ kind: "not-undone" }]);
  expect(await witness.rows("SELECT body FROM notes ORDER BY id")).toEqual([
    ["it's; $$ :name /* é😀"],
    [null],
    ["a\tb\nc\\."],
  ]);
  expect(
    await rows("SELECT nextval('public.notes_id_seq'), current_schema()", { settings }),
  ).toEqual([["4", null]]);
});

test("runs the studio's own SQL export", async () => {
  const table = "CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY, body text);";
  const witness = await createDatabase(
    `${table} INSERT INTO t (body) VALUES (E'it''s \\\\ :a $1;\\n\\\\.\\n'), (NULL)`,
  );
  const before = await witness.rows("TABLE t");
  const sql = await transfersOf(witness.url).dump({ format: "sql" });
  await witness.rows("TRUNCATE t RESTART IDENTITY");
  expect((await consoleOn(witness.url).run(sql)).writes).toBe("committed");
  expect(await witness.rows("TABLE t")).toEqual(before);
  expect(await witness.value("INSERT INTO t DEFAULT VALUES RETURNING id")).toBe("3");
});

test("COPY is one statement with its rows: all or nothing, and refused by name where it cannot run", async () => {
  const { run, rows, hold, fails, witness } = await newConsole();
  for (const [sql, message] of [
    ["COPY t FROM stdin;\n4\t40\n", "The rows of COPY have no end."],
    ["COPY t FROM stdin", "The rows of COPY have no end."],
    ["COPY t FROM stdin; SELECT 1;\n\\.", "There is more text on the line"],
    ["COPY t FROM stdin;\n4\t40\\.\n5\t50\n\\.", "A row of this COPY ends in"],
    ["COPY t FROM stdin BINARY;\n\\.", "neither the binary format"],
    ["COPY t FROM stdin (ENCODING 'latin1');\n\\.", "nor another encoding"],
    ["COPY nope FROM stdin;\n1\n\\.", '"nope" does not exist'],
    ["\\connect other\nSELECT 1", "\\connect is a command of psql"],
    ["\\i more.sql", "\\i is a command of psql"],
    ["SET client_encoding = 'LATIN1'", "client_encoding cannot be changed"],
  ])
    expect((await fails(`DELETE FROM t;\n${sql}`)).message, sql).toContain(message);
  expect((await fails(" ".repeat(5_000_001))).why).toContain("5,000,000 characters");
  expect(await witness.value("SELECT count(*) FROM t")).toBe("3");

  const transaction = await hold("BEGIN");
  expect((await fails("COPY t FROM stdin;\n4\t40\n5\tx\n\\.", { transaction })).why).toContain(
    "line 2, column n",
  );
  const sql = "COPY t FROM stdin (FORMAT csv);\n4,40\n5,\n\\.\nDELETE FROM t";
  expect((await run(sql, { transaction, at: sql.indexOf("5,") })).transaction.affected).toBe(2);
  expect(await rows("SELECT count(*), sum(n) FROM t", { transaction })).toEqual([["5", "100"]]);
});
