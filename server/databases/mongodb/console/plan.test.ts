import { expect, test } from "vitest";
import { toPlan } from "./plan";

const outline = (node) => [node.title, node.actualRows, node.ownMs, ...node.children.map(outline)];
const scan = { queryPlanner: { namespace: "a.t", winningPlan: { stage: "COLLSCAN" } } };

test("a pipeline is a chain over its query, and each stage has its own time", () => {
  const executionStages = {
    stage: "COLLSCAN",
    nReturned: 90,
    executionTimeMillisEstimate: 10,
    docsExamined: 100,
  };
  const { root, executionMs } = toPlan({
    stages: [
      { $cursor: { ...scan, executionStats: { executionTimeMillis: 40, executionStages } } },
      { $group: { _id: "$n" }, nReturned: 3, executionTimeMillisEstimate: 40, usedDisk: true },
    ],
  });
  expect(outline(root)).toEqual(["$group", 3, 30, ["COLLSCAN", 90, 10]]);
  expect([executionMs, root.share, root.warnings[0].kind, root.facts]).toEqual([
    40,
    0.75,
    "disk",
    [["With", '{ _id: "$n" }']],
  ]);
});

test("the slot-based engine's figures go to the stages of the plan", () => {
  const queryPlan = {
    stage: "GROUP",
    planNodeId: 2,
    inputStage: { stage: "COLLSCAN", planNodeId: 1 },
  };
  const slot = (stage, planNodeId, nReturned, inputStage?) => ({
    stage,
    planNodeId,
    nReturned,
    executionTimeMillisEstimate: planNodeId,
    inputStage,
  });
  const { root } = toPlan({
    queryPlanner: { namespace: "a.t", winningPlan: { queryPlan, slotBasedPlan: {} } },
    executionStats: {
      executionStages: slot("group", 2, 3, slot("filter", 1, 50, slot("scan", 1, 100))),
    },
  });
  expect(outline(root)).toEqual(["GROUP", 3, 1, ["COLLSCAN", 50, 1]]);
});

test("each shard has its branch", () => {
  const shards = [{ shardName: "s1", ...scan.queryPlanner }];
  const branch = ["Shard s1", null, null, ["COLLSCAN", null, null]];
  expect(
    outline(toPlan({ queryPlanner: { winningPlan: { stage: "SHARD_MERGE", shards } } }).root),
  ).toEqual(["SHARD_MERGE", null, null, branch]);
  expect(outline(toPlan({ shards: { s1: scan } }).root)).toEqual(["Merge", null, null, branch]);
});
