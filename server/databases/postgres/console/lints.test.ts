import { expect, test } from "vitest";
import { ITEMS, newConsole } from "../../../../test/support/console";

const SETUP = `${ITEMS} CREATE TABLE big (id int PRIMARY KEY, n int); INSERT INTO big SELECT g, g FROM generate_series(1, 200) g; ANALYZE`;

async function linter(config = {}, settings = {}) {
  const studio = await newConsole(SETUP, { config: { bigTableRows: 100, ...config }, settings });
  const found = async (sql: string) =>
    (await studio.lint(sql)).lints.map(
      ({ severity, rule, from, to }) => `${severity} ${rule} ${sql.slice(from, to)}`,
    );
  return { ...studio, found };
}

test("finds each lint, at its word", async () => {
  const { found } = await linter();
  for (const [sql, ...lints] of [
    ["SELECT '😀é'; /* é */ UPDATE /* é */ t SET n = 1", "warn no-where t"],
    ["WITH gone AS (DELETE FROM public.t RETURNING 1) SELECT 1", "warn no-where public.t"],
    ["DELETE FROM t WHERE n = 1"],
    ["SELECT 'é', b.* FROM big b", "info select-star b.*", "warn no-limit big"],
    ["SELECT id FROM t UNION ALL SELECT id FROM big", "warn no-limit big"],
    ["SELECT id FROM t UNION ALL SELECT id FROM big LIMIT 1"],
    ["SELECT id FROM big LIMIT 1"],
    ["SELECT count(*) FROM big"],
    ["SELECT id FROM t"],
    ["WITH big AS (SELECT 1 AS id) SELECT id FROM big"],
    ["SELECT id FROM big WHERE n = :n", "warn unindexed-predicate n"],
    ["DELETE FROM big b WHERE b.n IN (1, 2)", "warn unindexed-predicate b.n"],
    ["SELECT id FROM big WHERE n = 1 AND id = 1"],
    ["SELECT id FROM big WHERE n = 1 OR id = 1", "warn unindexed-predicate n"],
    ["SELECT 1 FROM t JOIN big USING (id) WHERE big.n = 1"],
    ["SELECT 1 FROM absent WHERE n = 1"],
    ["SELEC 1; DELETE FROM t", "error syntax ", "warn no-where t"],
  ]) {
    expect.soft(await found(sql), sql).toEqual(lints);
  }
});

test("marks a write on a read-only database", async () => {
  const { found } = await linter({}, { readOnly: true });
  expect(await found("SELECT 1; DROP TABLE t")).toEqual(["error read-only-write DROP"]);
});

test("takes severities from the config, and an error asks before its statement runs", async () => {
  const { found, fails, run } = await linter({
    lints: { "no-where": "error", "select-star": "off", "no-limit": "info" },
  });
  const sql = "SELECT * FROM big; DELETE FROM t";
  expect(await found(sql)).toEqual(["info no-limit big", "error no-where t"]);
  expect(await fails(sql)).toMatchObject({
    code: "confirmation_required",
    details: { kinds: ["lint"], span: { from: 31, to: 32 } },
  });
  expect((await run(sql, { at: 0 })).writes).toBe("none");
  expect((await run(sql, { allow: ["lint"] })).results[1].affected).toBe(3);
});
