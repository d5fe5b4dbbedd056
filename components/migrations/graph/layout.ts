import type { GraphNode } from "@/contracts/migrations";

/** A box of the drawing: one node, or a straight run folded into one. */
export interface Box {
  id: string;
  members: GraphNode[];
  parents: string[];
  rank: number;
  lane: number;
}

/** A history this short is always drawn whole. */
const MAX_UNFOLDED = 16;
const MIN_FOLDED_RUN = 3;

type Unplaced = Omit<Box, "rank" | "lane">;

/**
 * Folds runs of nodes that neither branch nor merge. `standsOut` keeps a node apart; `kindOf` keeps
 * unlike nodes out of one fold.
 */
export function foldRuns(
  nodes: GraphNode[],
  standsOut: (id: string) => boolean,
  kindOf: (id: string) => string,
): Unplaced[] {
  const childCount = new Map<string, number>();
  for (const id of nodes.flatMap(({ parents, returnsTo }) => [...parents, returnsTo ?? ""]))
    childCount.set(id, (childCount.get(id) ?? 0) + 1);
  const isPlain = (node: GraphNode): boolean =>
    nodes.length > MAX_UNFOLDED &&
    node.parents.length === 1 &&
    childCount.get(node.id) === 1 &&
    !node.returnsTo &&
    !standsOut(node.id);

  const runs: GraphNode[][] = [];
  const runEndingAt = new Map<string, GraphNode[]>();
  for (const node of nodes) {
    const before = isPlain(node) ? runEndingAt.get(node.parents[0] ?? "") : undefined;
    const alike = before?.findLast(({ kind }) => kind === "migration");
    const run =
      before && (node.kind === "state" || !alike || kindOf(alike.id) === kindOf(node.id))
        ? before
        : [];
    if (run.push(node) === 1) runs.push(run);
    if (isPlain(node)) runEndingAt.set(node.id, run);
  }
  // A box goes by its last member's id, which is the one that later nodes name as their parent.
  return runs
    .flatMap((run) => (run.length < MIN_FOLDED_RUN ? run.map((node) => [node]) : [run]))
    .map((members) => ({
      id: members.at(-1)?.id ?? "",
      members,
      parents: members[0]?.parents ?? [],
    }));
}

/**
 * Ranks boxes downward and gives each branch a lane, as a commit graph does. Boxes come parents
 * first. Not dagre, which takes seconds on 2,000 nodes and overflows the stack on a straight run
 * that long.
 */
export function placeBoxes(unplaced: Unplaced[]): Box[] {
  const boxes = new Map<string, Box>();
  const lastChildRank = new Map<string, number>();
  for (const box of unplaced) {
    const rank = Math.max(-1, ...box.parents.map((id) => boxes.get(id)?.rank ?? -1)) + 1;
    boxes.set(box.id, { ...box, rank, lane: 0 });
    for (const id of box.parents) lastChildRank.set(id, Math.max(rank, lastChildRank.get(id) ?? 0));
  }
  // A lane stays taken down to its box's last child, so that no edge runs behind another box.
  const freeFrom: number[] = [];
  for (const box of [...boxes.values()].sort((a, b) => a.rank - b.rank)) {
    const isFree = (lane: number): boolean => (freeFrom[lane] ?? 0) <= box.rank;
    const inherited = box.parents
      .map((id) => boxes.get(id)?.lane ?? 0)
      .sort((a, b) => a - b)
      .find(isFree);
    box.lane = inherited ?? [...freeFrom.keys(), freeFrom.length].find(isFree) ?? 0;
    freeFrom[box.lane] = Math.max(box.rank + 1, lastChildRank.get(box.id) ?? 0);
  }
  return [...boxes.values()];
}
