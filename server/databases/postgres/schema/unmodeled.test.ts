import { afterAll, expect, test } from "vitest";
import { openNew } from "../../../../test/support/engine";
import { review } from "../../../../test/support/reviewing";
import { stopScratchServer } from "../../../embedded/scratch-server";

const LEDGER = { kind: "studio" } as const;
const BASE = `CREATE TABLE t (a int, b int, c text); CREATE TYPE span AS RANGE (subtype = float8); CREATE EXTENSION citext;
  CREATE FUNCTION same(int, text) RETURNS bool LANGUAGE sql AS 'SELECT true';
  CREATE TEXT SEARCH CONFIGURATION words (COPY = english); CREATE STATISTICS kept ON a, b FROM t;`;
const BY_HAND = `CREATE OPERATOR === (FUNCTION = same, LEFTARG = int, RIGHTARG = text); CREATE CAST (span AS int) WITH INOUT;
  ALTER TEXT SEARCH CONFIGURATION words DROP MAPPING FOR email; ALTER TABLE t ALTER c SET STORAGE EXTERNAL;`;

afterAll(stopScratchServer);

test("kinds of object that have no generated SQL are still drift, and scripts say that they lack them", async () => {
  const { witness, database } = await openNew(BASE);
  const { scratchServer, schema } = database;
  const expected = await scratchServer.build([{ file: "1.sql", sql: BASE }], {
    like: await schema.read(LEDGER),
  });
  expect((await scratchServer.compare(expected, await schema.read(LEDGER))).changes).toEqual([]);

  await witness.rows(`${BY_HAND} DROP STATISTICS kept`);
  const live = await schema.read(LEDGER);
  const { changes, unwritten, sql } = await scratchServer.compare(expected, live, { live: "to" });
  expect(changes.map(({ change, kind }) => `${change} ${kind}`).sort()).toEqual([
    "added cast",
    "added column setting",
    "added operator",
    "changed text search configuration",
    "removed statistics object",
  ]);
  expect(unwritten).toEqual(changes);
  expect(sql).toContain("--   statistics object public.kept: removed");
  expect(await scratchServer.dump(live)).toContain(
    "--   column setting public.t.c: added (storage external)",
  );
});

test.each([
  ["DROP FUNCTION same", "operator ===(integer,text) depends on"],
  ["CREATE STATISTICS kept ON a, b FROM t", '"kept" already exists'],
])("the rehearsal has such objects too, so %s fails there", async (sql, cause) => {
  const { witness } = await openNew(BASE + BY_HAND);
  const { steps } = await review(witness.url, `CREATE TABLE u (); ${sql}`);
  expect(steps[0].map(({ hazards }) => hazards)).toMatchObject([
    [],
    [{ kind: "will-fail", message: expect.stringContaining(cause) }],
  ]);
  await expect(witness.rows(sql)).rejects.toThrow();
});
