import type { EventEmitter } from "node:events";
import { performance } from "node:perf_hooks";
import { type CommandEvent, Commands } from "./mongo-commands.js";
import { findConnection, monitorLate, openConnections } from "./mongo-internals.js";
import {
  type Checkout,
  type FullGauges,
  type Recorder,
  UNKNOWN_CONNECTION,
  type Watched,
} from "./recorder.js";

/** The parts of the MongoDB driver that we use, so that we need not depend on it. */
export interface MongoClient extends EventEmitter {
  db: unknown;
  options: { maxPoolSize: number };
  monitorCommands: boolean;
  topology?: unknown;
  s?: { activeSessions?: Set<{ inTransaction(): boolean }> };
}

interface PoolEvent {
  address: string;
  connectionId?: number | string;
  durationMS?: number;
  reason?: string;
}

type Listeners = Record<string, (event: PoolEvent & CommandEvent) => unknown>;

export function isMongoClient(target: unknown): target is MongoClient {
  const client = target as Partial<MongoClient> | null;
  return typeof client?.db === "function" && typeof client.options?.maxPoolSize === "number";
}

export function watchMongoClient(client: MongoClient, recorder: Recorder): Watched<FullGauges> {
  const keyOf = ({ address, connectionId }: PoolEvent): string => `${address}/${connectionId}`;
  const open = new Set(openConnections(client.topology)?.map(keyOf));
  /** The connections whose commands are timed without events. */
  const timed = new Set<string>();
  const checkouts = new Map<string, Checkout>();
  /** The driver has one pool per server. This counts the requests for a connection, by server. */
  const asking = new Map<string, number>();
  let hasEvents = false;
  let isKnownDriver = false;
  let closed = false;

  const waiting = (): number => [...asking.values()].reduce((sum, count) => sum + count, 0);
  const ask = ({ address }: PoolEvent, change: number): unknown =>
    asking.set(address, Math.max(0, (asking.get(address) ?? 0) + change));
  const askedAt = (event: PoolEvent): number => performance.now() - (event.durationMS ?? 0);

  const commands = new Commands(recorder, () => waiting() > 0);

  function listen(listeners: Listeners): void {
    for (const [name, listener] of Object.entries(listeners)) {
      client.on(name, (event) => {
        try {
          listener(event);
        } catch {
          recorder.settings.warn(`A "${name}" event of the MongoDB driver could not be read.`);
        }
      });
    }
  }

  function timeByEvents(): void {
    hasEvents = true;
    if (!monitorLate(client.topology) && !client.monitorCommands)
      recorder.settings.warn(
        "This MongoDB driver's commands are not timed. Make the client with monitorCommands: true.",
      );
    client.monitorCommands = true;
    listen({
      commandStarted: (event) => commands.started(event, checkouts.get(keyOf(event))),
      commandSucceeded: (event) => commands.finished(event, false),
      commandFailed: (event) => commands.finished(event, true),
    });
  }

  function timeCommands(event: PoolEvent, key: string): void {
    const connection = findConnection(client.topology, event);
    if (!connection?.sendCommand) {
      // A driver that we know may still lend a connection of a server that it has just dropped.
      if (!isKnownDriver) timeByEvents();
      return;
    }
    isKnownDriver = true;
    timed.add(key);
    commands.timeOn(connection, () => checkouts.get(key));
  }

  listen({
    connectionReady(event) {
      open.add(keyOf(event));
      // A new pool numbers its connections from the start.
      timed.delete(keyOf(event));
    },
    connectionClosed(event) {
      open.delete(keyOf(event));
      timed.delete(keyOf(event));
    },
    connectionPoolClosed: (event) => asking.delete(event.address),
    connectionCheckOutStarted: (event) => ask(event, 1),
    connectionCheckOutFailed(event) {
      ask(event, -1);
      recorder.refused(askedAt(event), event.reason === "timeout");
    },
    connectionCheckedOut(event) {
      ask(event, -1);
      const key = keyOf(event);
      open.add(key);
      if (!hasEvents && !timed.has(key)) timeCommands(event, key);
      // A transaction holds no connection between its commands.
      checkouts.set(
        key,
        recorder.acquired(askedAt(event), performance.now(), UNKNOWN_CONNECTION, undefined),
      );
    },
    connectionCheckedIn(event) {
      const checkout = checkouts.get(keyOf(event));
      if (checkout) recorder.released(checkout, performance.now());
      checkouts.delete(keyOf(event));
    },
    topologyOpening() {
      closed = false;
      recorder.onReopen();
    },
    topologyClosed() {
      closed = true;
    },
  });

  return {
    gauges: () => ({
      pool_active_connections: checkouts.size,
      pool_idle_connections: Math.max(0, open.size - checkouts.size),
      pool_wait_count: waiting(),
      query_active_transactions: [...(client.s?.activeSessions ?? [])].filter((session) =>
        session.inTransaction(),
      ).length,
      pool_max_connections: client.options.maxPoolSize * Math.max(1, asking.size),
    }),
    checkouts: () => [...checkouts.values()],
    ended: () => closed,
  };
}
