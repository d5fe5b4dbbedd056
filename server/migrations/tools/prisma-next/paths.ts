import { EMPTY_TARGET, type GraphNode } from "../../../../contracts/migrations";
import { parentsFirst } from "../../history-order";
import type { Edge } from "./packages";

/** A history of states joined by migrations, in which one path is chosen. */
export class StateGraph {
  private readonly leaving = new Map<string, Edge[]>();

  constructor(readonly edges: Edge[]) {
    for (const edge of edges)
      this.leaving.set(edge.from, [...(this.leaving.get(edge.from) ?? []), edge]);
  }

  get states(): string[] {
    return [...new Set([EMPTY_TARGET, ...this.edges.flatMap(({ from, to }) => [from, to])])];
  }

  /** The states that no migration leads on from. */
  get leaves(): string[] {
    return this.states.filter((state) => !this.leaving.get(state)?.some(({ to }) => to !== state));
  }

  reachableFrom(start: string): Set<string> {
    const found = new Set([start]);
    for (const state of found) for (const { to } of this.leaving.get(state) ?? []) found.add(to);
    return found;
  }

  /**
   * Prisma Next's own rule: the fewest migrations that reach the state and provide the invariants.
   * Among equals, one that provides a needed invariant goes first, and then the older.
   */
  path(from: string, to: string, invariants: string[] = []): Edge[] | undefined {
    interface Visit {
      state: string;
      lacking: string[];
      via?: { edge: Edge; before: Visit };
    }
    const visits = new Map<string, Visit>([
      [`${from} ${invariants}`, { state: from, lacking: invariants }],
    ]);
    for (const visit of visits.values()) {
      if (visit.state === to && visit.lacking.length === 0) {
        const path: Edge[] = [];
        for (let step = visit.via; step; step = step.before.via) path.push(step.edge);
        return path.reverse();
      }
      const helps = (edge: Edge): number =>
        Number(edge.invariants.some((name) => visit.lacking.includes(name)));
      for (const edge of (this.leaving.get(visit.state) ?? []).toSorted(
        (a, b) => helps(b) - helps(a),
      )) {
        const lacking = visit.lacking.filter((name) => !edge.invariants.includes(name));
        if (!visits.has(`${edge.to} ${lacking}`))
          visits.set(`${edge.to} ${lacking}`, {
            state: edge.to,
            lacking,
            via: { edge, before: visit },
          });
      }
    }
    return undefined;
  }

  /**
   * States and migrations as one drawing. Taken oldest first, a migration that would close a cycle
   * is a rollback.
   */
  toNodes(): GraphNode[] {
    const forward = new StateGraph([]);
    const entering = new Map<string, string[]>();
    const migrations = this.edges.map((edge): GraphNode => {
      const { id, from, to } = edge;
      if (forward.reachableFrom(to).has(from))
        return { id, kind: "migration", parents: [from], returnsTo: to };
      forward.leaving.set(from, [...(forward.leaving.get(from) ?? []), edge]);
      entering.set(to, [...(entering.get(to) ?? []), id]);
      return { id, kind: "migration", parents: [from] };
    });
    const states = this.edges.length
      ? this.states.map((id): GraphNode => ({ id, kind: "state", parents: entering.get(id) ?? [] }))
      : [];
    return parentsFirst(
      [...migrations, ...states].map((node) => ({ ...node, place: node.id })),
    ).map(({ place: _place, ...node }) => node);
  }
}
