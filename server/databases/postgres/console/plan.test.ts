import { expect, test } from "vitest";
import { ITEMS, newConsole } from "../../../../test/support/console";

const SETUP = `${ITEMS} CREATE TABLE big AS SELECT g AS id FROM generate_series(1, 5000) g; ANALYZE`;
const flatten = (node) => [node, ...node.children.flatMap(flatten)];

async function planner() {
  const studio = await newConsole(SETUP, { config: { bigTableRows: 1000 } });
  const nodes = async (sql: string, explain: string) =>
    flatten((await studio.run(sql, { explain })).results.at(-1).plan.root);
  return { ...studio, nodes };
}

test("a plan has shares of the cost, and marks a big scan unless a LIMIT ends it", async () => {
  const { nodes } = await planner();
  const [count, scan] = await nodes("SELECT count(*) FROM big", "plan");
  expect(scan).toMatchObject({
    title: "Seq Scan",
    subject: "big",
    estimatedRows: 5000,
    actualRows: null,
    ownMs: null,
    warnings: [{ kind: "big-scan", message: "Scans 5,000 rows" }],
  });
  expect(count.share + scan.share).toBeCloseTo(1);
  expect(scan.share).toBeGreaterThan(count.share);
  for (const explain of ["plan", "analyze"])
    expect(
      (await nodes("SELECT * FROM big LIMIT 1", explain)).flatMap(({ warnings }) => warnings),
    ).toEqual([]);
});

test("an analyzed plan marks misestimates and spills", async () => {
  const { nodes } = await planner();
  const [sort, scan] = await nodes(
    "SET work_mem = 64; SELECT * FROM big WHERE id + 0 = id ORDER BY -id",
    "analyze",
  );
  expect(scan).toMatchObject({
    estimatedRows: 25,
    actualRows: 5000,
    loops: 1,
    facts: [["Filter", "((big.id + 0) = big.id)"]],
  });
  expect(scan.warnings.map(({ message }) => message)).toEqual([
    "200× more rows than estimated",
    "Scans 5,000 rows",
  ]);
  expect(sort.warnings.map(({ kind }) => kind)).toContain("disk");
  expect(sort.share + scan.share).toBeCloseTo(1);
});

test("ANALYZE of a write is undone, also inside an open transaction", async () => {
  const { run, rows, hold, fails, witness } = await planner();
  for (const [sql, input] of [
    ["DELETE FROM t", { explain: "analyze", hold: true }],
    ["BEGIN; DELETE FROM t; COMMIT", { explain: "analyze" }],
    ["EXPLAIN ANALYZE DELETE FROM t", {}],
  ] as const) {
    expect(await run(sql, input), sql).toMatchObject({
      writes: "rolled-back",
      results: [{ undone: true, affected: null }],
    });
  }
  const transaction = await hold("DELETE FROM t WHERE id = 1");
  await run("DELETE FROM t", { transaction, explain: "analyze" });
  expect(await rows("SELECT count(*) FROM t; COMMIT", { transaction })).toEqual([["2"]]);
  expect(await witness.value("SELECT count(*) FROM t")).toBe("2");
  expect((await fails("DROP TABLE t", { explain: "plan" })).message).toBe(
    "This statement has no plan to explain.",
  );
});
