import { expect, test } from "vitest";
import { failure } from "../../../../test/support/engine";
import { outlineScript, segmentsOf } from "./segments";

const script = (sql: string) => ({ id: "1", file: "1.sql", sql, checksum: "" });

test.each([
  ["SELECT 1;\n\\i other.sql", 2, "\\i is a command of psql"],
  ["\\restrict abc\nSELECT 1;", 1, "\\restrict is a command of psql"],
  ["SELECT 1;\nGRANT SELECT ON t TO :app;", 2, ":app is a variable of psql"],
  ["SELECT 1;\nCOPY t (a) FROM stdin;\n1\n2\n\\.\n", 2, "COPY FROM stdin"],
  ["COPY t FROM stdin;", 1, "COPY FROM stdin"],
  ["SELECT 1;\n\0DROP TABLE t;", 2, "NUL"],
  ["SET client_encoding = 'LATIN1';\nINSERT INTO t VALUES ('é');", 1, "line 2 would be garbled"],
  ["SET NAMES 'WIN1252';\nINSERT INTO t VALUES ('é');", 1, "line 2 would be garbled"],
  ["SET LOCAL search_path = app;\nCREATE INDEX CONCURRENTLY ON t (a);", 1, "SET LOCAL would end"],
  ["SET LOCAL ROLE app;\nVACUUM t; CREATE TABLE u ();", 1, "SET LOCAL would end"],
])("%j is refused with its line and cause", async (sql, line, cause) => {
  expect(await failure(outlineScript(script(sql)))).toMatchObject({
    message: `1.sql:${line} cannot be run.`,
    why: expect.stringContaining(cause),
  });
});

test.each([
  "SET client_encoding = 'UTF8'; SELECT 'é'",
  "SET client_encoding = 'LATIN1'; SELECT 'e'",
  "SET LOCAL lock_timeout = 5; CREATE INDEX CONCURRENTLY ON t (a)",
  "BEGIN; SET LOCAL ROLE app; COMMIT; VACUUM t",
])("%j is accepted", async (sql) => {
  expect((await outlineScript(script(sql))).steps).toHaveLength(2);
});

test("COMMIT AND CHAIN keeps the isolation level", async () => {
  const begin = "BEGIN ISOLATION LEVEL SERIALIZABLE";
  const segments = await segmentsOf(
    script(`${begin}; SELECT 1; COMMIT AND CHAIN; SELECT 2; COMMIT; SELECT 3`),
  );
  expect(segments.map((segment) => segment.begin)).toEqual([begin, begin, undefined]);
});
