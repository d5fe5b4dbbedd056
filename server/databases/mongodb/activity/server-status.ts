import type { ServerConnections, ServerDetails } from "../../../../contracts/activity";

/** Leaves out the largest sections, since it runs every second. */
export const SERVER_STATUS = { serverStatus: 1, metrics: 0, locks: 0, wiredTiger: 0, tcmalloc: 0 };

export const NO_COUNTS = { why: "This server's serverStatus does not count connections.", fix: "" };

/** A mongos, a hosted tier and a compatible server each leave out some of it. */
export interface ServerStatus {
  host?: string;
  pid?: number;
  version?: string;
  connections?: Partial<
    Record<"current" | "available" | "active" | "awaitingTopologyChanges", number>
  >;
  globalLock?: { currentQueue?: { total?: number } };
  opcounters?: Partial<Record<"query" | "insert" | "update" | "delete" | "command", number>>;
  opLatencies?: Partial<Record<"reads" | "writes", { latency: number; ops: number }>>;
  transactions?: { totalCommitted?: number; totalAborted?: number };
  repl?: { setName?: string };
}

export function connectionsOf({ connections = {} }: ServerStatus): ServerConnections | undefined {
  const { current, available, active, awaitingTopologyChanges = 0 } = connections;
  if (current === undefined || available === undefined) return undefined;
  // A connection belongs to no database, and a transaction holds none between its commands.
  const common = { max: current + available, here: null, idleInTransaction: 0 };
  if (active === undefined) return { ...common, active: 0, idle: 0, hidden: current };
  // The server counts this reading as active, and also each driver's wait for topology changes.
  const working = Math.min(current, Math.max(0, active - awaitingTopologyChanges - 1));
  return { ...common, active: working, idle: current - working, hidden: 0 };
}

export function countersOf({
  opcounters,
  opLatencies,
  transactions,
}: ServerStatus): ServerDetails["counters"] {
  const { reads, writes } = opLatencies ?? {};
  const totals = {
    finds: opcounters?.query,
    inserts: opcounters?.insert,
    updates: opcounters?.update,
    deletes: opcounters?.delete,
    commands: opcounters?.command,
    reads: reads?.ops,
    readSeconds: reads && Number(reads.latency) / 1e6,
    writes: writes?.ops,
    writeSeconds: writes && Number(writes.latency) / 1e6,
    commits: transactions?.totalCommitted,
    rollbacks: transactions?.totalAborted,
  };
  return Object.fromEntries(
    Object.entries(totals).flatMap(([name, total]) =>
      total === undefined ? [] : [[name, Number(total)]],
    ),
  );
}
