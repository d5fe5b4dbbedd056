import { serialize } from "bson";
import type { Document } from "mongodb";
import type { PlanNode, QueryPlan } from "../../../../contracts/console";
import type { Value } from "../../../../contracts/documents";
import { toShell } from "../../../../lib/documents/format";
import { fieldOf } from "../../../../lib/documents/value";
import { formatCount } from "../../../../lib/format";
import { fromBson } from "../bson";

const MAX_FACT_LENGTH = 2000;
const FACTS = {
  filter: "Filter",
  keyPattern: "Key",
  indexBounds: "Bounds",
  sortPattern: "Sort",
  transformBy: "Projection",
  limitAmount: "Limit",
  skipAmount: "Skip",
  foreignCollection: "From",
  keysExamined: "Keys examined",
  docsExamined: "Documents examined",
};

const shown = (value: unknown): string =>
  toShell(fieldOf(fromBson(serialize({ value })), "value") as Value).slice(0, MAX_FACT_LENGTH);

const timeOf = ({ ownMs, children }: PlanNode): number =>
  children.reduce((sum, child) => sum + timeOf(child), ownMs ?? 0);

/** The server's times include those of a step's inputs. */
function nodeOf(title: string, stats: Document | undefined, children: PlanNode[]): PlanNode {
  const total: number | undefined =
    stats?.executionTimeMillisEstimate ?? stats?.executionTimeMillis;
  return {
    title,
    subject: null,
    facts: [],
    estimatedRows: null,
    actualRows: stats?.nReturned ?? null,
    loops: null,
    ownMs:
      total === undefined
        ? null
        : Math.max(
            0,
            children.reduce((left, child) => left - timeOf(child), total),
          ),
    share: 0,
    warnings: stats?.usedDisk ? [{ kind: "disk", message: "It spilled to disk." }] : [],
    children,
  };
}

function inputsOf(stage: Document): Document[] {
  const shards = (stage.shards ?? []).map((shard: Document) => ({
    stage: `Shard ${shard.shardName}`,
    ...shard,
    inputStage: shard.executionStages ?? shard.winningPlan?.queryPlan ?? shard.winningPlan,
  }));
  return [
    stage.inputStage,
    stage.outerStage,
    stage.innerStage,
    stage.thenStage,
    stage.elseStage,
    ...(stage.inputStages ?? []),
    ...shards,
  ].filter(Boolean);
}

const stagesUnder = (stage: Document): Document[] => [
  stage,
  ...inputsOf(stage).flatMap(stagesUnder),
];

function stageNode(
  stage: Document,
  namespace: string,
  statsOf: (stage: Document) => Document | undefined,
): PlanNode {
  const stats = statsOf(stage);
  const node = nodeOf(
    stage.stage,
    stats,
    inputsOf(stage).map((input) => stageNode(input, namespace, statsOf)),
  );
  const isScan = stage.stage === "COLLSCAN" || stage.stage === "scan";
  const examined: number | undefined = stats?.docsExamined ?? stats?.numReads;
  if (isScan)
    node.warnings.push({
      kind: "collection-scan",
      message: `A collection scan: no index is used${examined === undefined ? "" : `, and it read ${formatCount(examined)}`}.`,
    });
  return {
    ...node,
    subject: stage.indexName ?? (isScan ? namespace : null),
    facts: Object.entries(FACTS).flatMap(([name, label]): PlanNode["facts"] =>
      name in stage ? [[label, shown(stage[name])]] : [],
    ),
  };
}

/** The slot-based engine measures stages of its own, which name the plan's by `planNodeId`. */
function queryNode({
  queryPlanner: { winningPlan, namespace = "" },
  executionStats,
}: Document): PlanNode {
  const measured: Document | undefined = executionStats?.executionStages;
  if (!winningPlan.queryPlan)
    return stageNode(measured ?? winningPlan, namespace, (stage) => measured && stage);
  const slots = measured ? stagesUnder(measured) : [];
  return stageNode(winningPlan.queryPlan, namespace, ({ planNodeId }) =>
    slots.find((slot) => slot.planNodeId === planNodeId),
  );
}

/** A pipeline becomes a chain, with its last stage on top. */
function pipelineNode(stages: Document[]): PlanNode | undefined {
  return stages.reduce<PlanNode | undefined>((input, stage) => {
    if (stage.$cursor) return queryNode(stage.$cursor);
    const name = Object.keys(stage).find((key) => key.startsWith("$")) ?? "Stage";
    const node = nodeOf(name, stage, input ? [input] : []);
    if (stage.collectionScans > 0)
      node.warnings.push({
        kind: "collection-scan",
        message: `Collection scans: ${formatCount(stage.collectionScans)}.`,
      });
    return { ...node, facts: name in stage ? [["With", shown(stage[name])]] : [] };
  }, undefined);
}

function rootOf(reply: Document): PlanNode {
  if (reply.queryPlanner?.winningPlan) return queryNode(reply);
  const shards = Object.entries<Document>(reply.shards ?? {}).map(([name, shard]) =>
    nodeOf(`Shard ${name}`, undefined, [rootOf(shard)]),
  );
  return (
    pipelineNode(reply.stages ?? []) ??
    nodeOf(shards.length ? "Merge" : "The server gave no plan", undefined, shards)
  );
}

function withShares(node: PlanNode, total: number): PlanNode {
  return {
    ...node,
    share: total ? (node.ownMs ?? 0) / total : 0,
    children: node.children.map((child) => withShares(child, total)),
  };
}

/** From the reply to `explain`. MongoDB gives neither costs nor estimates of rows. */
export function toPlan(reply: Document): QueryPlan {
  const root = rootOf(reply);
  const stats: Document | undefined =
    reply.executionStats ?? reply.stages?.[0]?.$cursor?.executionStats;
  const isMeasured = (node: PlanNode): boolean =>
    node.actualRows !== null || node.children.some(isMeasured);
  return {
    root: withShares(root, timeOf(root)),
    planningMs: reply.queryPlanner?.optimizationTimeMillis ?? null,
    executionMs: isMeasured(root) ? Math.max(stats?.executionTimeMillis ?? 0, timeOf(root)) : null,
  };
}
