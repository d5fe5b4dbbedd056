// What the MongoDB driver does not make public: its pools' connections, and the copies of
// `monitorCommands` that it puts in each. Every function gives undefined for a driver unlike ours.

interface Monitored {
  monitorCommands?: boolean;
}

export interface MongoConnection extends Monitored {
  id: number | string;
  /** Since version 6.4, in which `command` began to return a promise. */
  sendCommand?: unknown;
}

interface Pool {
  options: Monitored;
  connections: Iterable<MongoConnection>;
  checkedOut: Iterable<MongoConnection>;
}

interface Topology {
  s: { options: Monitored; servers: Map<string, { pool?: Pool; s?: { pool?: Pool } }> };
}

export interface OpenConnection {
  address: string;
  connectionId: number | string;
}

function withPools<T>(
  topology: unknown,
  use: (pools: [address: string, pool: Pool][]) => T,
): T | undefined {
  try {
    const { servers } = (topology as Topology).s;
    return use([...servers].map(([address, one]) => [address, (one.pool ?? one.s?.pool) as Pool]));
  } catch {
    return undefined;
  }
}

const connectionsOf = (pool: Pool): MongoConnection[] => [...pool.connections, ...pool.checkedOut];

export function openConnections(topology: unknown): OpenConnection[] | undefined {
  return withPools(topology, (pools) =>
    pools.flatMap(([address, pool]) =>
      connectionsOf(pool).map(({ id }) => ({ address, connectionId: id })),
    ),
  );
}

export function findConnection(
  topology: unknown,
  { address, connectionId }: Partial<OpenConnection>,
): MongoConnection | undefined {
  return withPools(topology, (pools) =>
    pools
      .flatMap(([own, pool]) => (own === address ? connectionsOf(pool) : []))
      .find(({ id }) => id === connectionId),
  );
}

/** Turns the command events on in a client that has connected. */
export function monitorLate(topology: unknown): true | undefined {
  return withPools(topology, (pools) => {
    (topology as Topology).s.options.monitorCommands = true;
    for (const [, pool] of pools) {
      pool.options = Object.freeze({ ...pool.options, monitorCommands: true });
      for (const connection of connectionsOf(pool)) connection.monitorCommands = true;
    }
    return true as const;
  });
}
