import type { Edge } from "@xyflow/react";
import type { Environment, MigrationsOverview } from "@/contracts/migration-reports";
import type { GraphNode } from "@/contracts/migrations";
import { lookOf } from "../states";
import { type BoxNode, NODE_HEIGHT, NODE_WIDTH } from "./graph-node";
import { type Box, foldRuns, placeBoxes } from "./layout";

export interface DrawingInput {
  overview: MigrationsOverview;
  environment: Environment;
  /** The migrations that an apply would run. */
  route: string[];
  selected: string | null;
  unfolded: ReadonlySet<string>;
  onActivate(box: Box): void;
}

const STATE_HEIGHT = 32;
const LANE_GAP = 32;
const RANK_GAP = 30;
/** An edge follows its parent's lane, which holds no other box, and turns just above its child. */
const ELBOW = {
  type: "smoothstep",
  pathOptions: { offset: 11, stepPosition: 1, borderRadius: 10 },
};

/** The history's nodes, followed by migrations that appear only in this database's ledger. */
function nodesOf({ overview, environment: { standing } }: DrawingInput): GraphNode[] {
  const known = new Set(overview.nodes.map(({ id }) => id));
  const strays = (standing?.migrations ?? [])
    .filter(({ id }) => !known.has(id))
    .map(({ id }) => id);
  const offGraph =
    standing?.offGraph && !strays.includes(standing.offGraph) ? [standing.offGraph] : [];
  return [
    ...overview.nodes,
    ...strays.map(
      (id, index): GraphNode => ({
        id,
        kind: "migration",
        parents: index ? strays.slice(index - 1, index) : (standing?.position ?? []),
      }),
    ),
    ...offGraph.map((id): GraphNode => ({ id, kind: "state", parents: [] })),
  ];
}

function edgesOf(boxes: Box[], onRoute: (box: Box) => boolean): Edge[] {
  const byId = new Map(boxes.map((box) => [box.id, box]));
  return boxes.flatMap((box) => {
    const forward = box.parents.map((source): Edge => {
      const parent = byId.get(source);
      const lit = onRoute(
        box.members[0]?.kind === "state" && box.members.length === 1 && parent ? parent : box,
      );
      return {
        id: `${source}>${box.id}`,
        source,
        target: box.id,
        ...ELBOW,
        zIndex: Number(lit),
        style: { stroke: lit ? "var(--accent)" : "var(--line-strong)", strokeWidth: lit ? 2 : 1.5 },
      };
    });
    const target = box.members[0]?.returnsTo;
    const style = {
      stroke: onRoute(box) ? "var(--accent)" : "var(--warn)",
      strokeWidth: 1.5,
      strokeDasharray: "5 4",
    };
    return target
      ? [
          ...forward,
          {
            id: `${box.id}<`,
            source: box.id,
            target,
            sourceHandle: "back-out",
            targetHandle: "back-in",
            type: "smoothstep",
            style,
          },
        ]
      : forward;
  });
}

export function draw(input: DrawingInput): { nodes: BoxNode[]; edges: Edge[] } {
  const { overview, environment, selected, unfolded, onActivate } = input;
  const statuses = new Map(environment.standing?.migrations.map((status) => [status.id, status]));
  const route = new Set(input.route);
  const places = overview.environments.flatMap(({ database, standing }) => {
    const ids = standing?.offGraph ? [standing.offGraph] : (standing?.position ?? []);
    return ids.map((id) => ({ id, database }));
  });
  const marked = new Set([
    selected,
    ...overview.refs.map(({ target }) => target),
    ...places.map(({ id }) => id),
  ]);
  const kindOf = (id: string): string => `${lookOf(statuses.get(id)).label} ${route.has(id)}`;
  const boxes = placeBoxes(
    foldRuns(nodesOf(input), (id) => marked.has(id) || unfolded.has(id), kindOf),
  );
  const onRoute = (box: Box): boolean => box.members.some(({ id }) => route.has(id));
  const heightOf = ({ members }: Box): number =>
    members.length === 1 && members[0]?.kind === "state" ? STATE_HEIGHT : NODE_HEIGHT;

  const rankHeights: number[] = [];
  for (const box of boxes)
    rankHeights[box.rank] = Math.max(rankHeights[box.rank] ?? 0, heightOf(box));
  const tops = [0];
  for (const height of rankHeights) tops.push((tops.at(-1) ?? 0) + height + RANK_GAP);

  const nodes = boxes.map(
    (box): BoxNode => ({
      id: box.id,
      type: "box",
      position: { x: box.lane * (NODE_WIDTH + LANE_GAP), y: tops[box.rank] ?? 0 },
      width: NODE_WIDTH,
      height: heightOf(box),
      data: {
        box,
        look: lookOf(statuses.get(box.members.find(({ kind }) => kind === "migration")?.id ?? "")),
        onRoute: onRoute(box),
        isSelected: box.id === selected,
        refs: overview.refs.filter(({ target }) => target === box.id).map(({ name }) => name),
        databases: places.filter(({ id }) => id === box.id).map(({ database }) => database),
        current: environment.database,
        onActivate,
      },
    }),
  );
  return { nodes, edges: edgesOf(boxes, onRoute) };
}
