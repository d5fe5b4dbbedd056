import type { LedgerEntry, Marker } from "../../../../contracts/migration-target";
import {
  type DatabaseStatus,
  EMPTY_TARGET,
  type MigrationStatus,
} from "../../../../contracts/migrations";
import { bareHash, type Edge, stateOf } from "./packages";
import type { StateGraph } from "./paths";

/** The migrations in force: those the ledger records, less any that a later rollback undid. */
function trailOf(graph: StateGraph, entries: LedgerEntry[], position: string): Edge[] {
  const byId = new Map(graph.edges.map((edge) => [edge.id, edge]));
  let trail: Edge[] | undefined = [];
  for (const entry of entries) {
    const edge =
      byId.get(entry.id) ??
      graph.edges.find(({ checksum }) => checksum === bareHash(entry.checksum));
    const state = stateOf(entry.destination);
    // `db init`, `db update` and `db sign` jump to a state without a migration. The usual way there
    // stands in.
    if (!edge || !trail || edge.from !== (trail.at(-1)?.to ?? EMPTY_TARGET))
      trail = graph.path(EMPTY_TARGET, state);
    else if (edge.from === edge.to || !trail.some(({ from }) => from === state)) trail.push(edge);
    else
      trail = trail.slice(
        0,
        trail.findIndex(({ from, to }) => from === state && to !== state),
      );
  }
  return trail && (trail.at(-1)?.to ?? EMPTY_TARGET) === position
    ? trail
    : (graph.path(EMPTY_TARGET, position) ?? []);
}

export function statusFrom(
  graph: StateGraph,
  order: Edge[],
  marker: Marker | null,
  entries: LedgerEntry[],
): DatabaseStatus {
  const hash = stateOf(marker?.hash);
  const position = graph.states.includes(hash) ? hash : undefined;
  const ran = new Map(
    entries.filter(({ id }) => id !== "").map((entry) => [entry.id, bareHash(entry.checksum)]),
  );
  const inForce = new Set(
    position ? trailOf(graph, entries, position).map(({ id }) => id) : ran.keys(),
  );
  const ahead = graph.reachableFrom(hash);
  const statuses = order.map(({ id, from, checksum }): MigrationStatus => {
    if (!inForce.has(id))
      return { id, state: "pending", ...(position && !ahead.has(from) ? { offPath: true } : {}) };
    return { id, state: (ran.get(id) ?? checksum) === checksum ? "applied" : "modified" };
  });
  const missing = [...ran].filter(
    ([id, checksum]) => !order.some((edge) => edge.id === id || edge.checksum === checksum),
  );
  return {
    migrations: [
      ...statuses,
      ...missing.map(([id]): MigrationStatus => ({ id, state: "missing" })),
    ],
    position: position && position !== EMPTY_TARGET ? [position] : [],
    offGraph: position ? undefined : hash,
    invariants: marker?.invariants ?? [],
    history: entries.map((entry) => ({ ...entry, id: entry.id || "(db init or db update)" })),
  };
}
