import type { EventEmitter } from "node:events";
import { performance } from "node:perf_hooks";
import { Chain, Turns } from "./chains.js";
import { monitorLate } from "./mongo-late.js";
import { mongoShape } from "./mongo-shape.js";
import {
  type Checkout,
  type FullGauges,
  type Recorder,
  UNKNOWN_CONNECTION,
  type Watched,
} from "./recorder.js";
import type { Shape } from "./shapes.js";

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

interface CommandEvent extends PoolEvent {
  requestId: number;
  commandName: string;
  command: Record<string, unknown>;
}

interface Command {
  shape: Shape;
  startedAt: number;
  checkout: Checkout | undefined;
  chain: Chain;
}

/** The driver announces every command's end. This only bounds the damage if one version did not. */
const MAX_OPEN_COMMANDS = 10_000;

export function isMongoClient(target: unknown): target is MongoClient {
  const client = target as Partial<MongoClient> | null;
  return typeof client?.db === "function" && typeof client.options?.maxPoolSize === "number";
}

export function watchMongoClient(client: MongoClient, recorder: Recorder): Watched<FullGauges> {
  const keyOf = ({ address, connectionId }: PoolEvent): string => `${address}/${connectionId}`;
  const opened = client.topology ? monitorLate(client.topology) : [];
  if (!opened && !client.monitorCommands)
    recorder.settings.warn(
      "The MongoClient is already connected, so its commands are not timed. Instrument it before it connects.",
    );
  client.monitorCommands = true;

  const open = new Set(opened?.map(keyOf));
  const checkouts = new Map<string, Checkout>();
  const commands = new Map<number, Command>();
  /** The driver has one pool per server. This counts the requests for a connection, by server. */
  const asking = new Map<string, number>();
  // The driver hands out a connection one tick after the request, so a turn lasts until the event
  // loop's next phase.
  const turns = new Turns((end) => void setImmediate(end).unref());
  let closed = false;

  const waiting = (): number => [...asking.values()].reduce((sum, count) => sum + count, 0);
  const ask = ({ address }: PoolEvent, change: number): unknown =>
    asking.set(address, Math.max(0, (asking.get(address) ?? 0) + change));
  const askedAt = (event: PoolEvent): number => performance.now() - (event.durationMS ?? 0);

  function finish(event: CommandEvent, failed: boolean): void {
    const command = commands.get(event.requestId);
    if (!command) return;
    commands.delete(event.requestId);
    recorder.finished(
      command.shape,
      command.checkout,
      command.startedAt,
      performance.now(),
      failed,
    );
    // If requests are queued, the next command to start belongs to another chain.
    turns.resume(waiting() ? new Chain() : command.chain);
  }

  const listeners: Record<string, (event: CommandEvent) => unknown> = {
    connectionReady: (event) => open.add(keyOf(event)),
    connectionClosed: (event) => open.delete(keyOf(event)),
    connectionPoolClosed: (event) => asking.delete(event.address),
    connectionCheckOutStarted: (event) => ask(event, 1),
    connectionCheckOutFailed(event) {
      ask(event, -1);
      recorder.refused(askedAt(event), event.reason === "timeout");
    },
    connectionCheckedOut(event) {
      ask(event, -1);
      open.add(keyOf(event));
      // A transaction holds no connection between its commands.
      checkouts.set(
        keyOf(event),
        recorder.acquired(askedAt(event), performance.now(), UNKNOWN_CONNECTION, undefined),
      );
    },
    connectionCheckedIn(event) {
      const checkout = checkouts.get(keyOf(event));
      if (checkout) recorder.released(checkout, performance.now());
      checkouts.delete(keyOf(event));
    },
    commandStarted(event) {
      if (commands.size >= MAX_OPEN_COMMANDS) commands.clear();
      const shape = recorder.shapes.get(mongoShape(event.commandName, event.command));
      const checkout = checkouts.get(keyOf(event));
      const chain = turns.current();
      recorder.issued(shape, chain);
      recorder.started(shape, checkout);
      commands.set(event.requestId, { shape, checkout, chain, startedAt: performance.now() });
    },
    commandSucceeded: (event) => finish(event, false),
    commandFailed: (event) => finish(event, true),
    topologyOpening() {
      closed = false;
      recorder.onReopen();
    },
    topologyClosed() {
      closed = true;
    },
  };
  for (const [name, listener] of Object.entries(listeners)) {
    client.on(name, (event: CommandEvent) => {
      try {
        listener(event);
      } catch {
        recorder.settings.warn(`A "${name}" event of the MongoDB driver could not be read.`);
      }
    });
  }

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
