import type { Document } from "mongodb";
import type { ServerDetails, ServerReading, Unavailable } from "../../../../contracts/activity";
import { UNCOUNTED } from "../../shared/activity";
import type { LazyClient } from "../connection/client";
import type { MongoConnection } from "../connection/connection";
import { type Answer, adminCommand, askAdmin } from "./admin";
import { RUNNING, type Running } from "./load";
import type { Operation } from "./operations";
import { lagsOf, type ReplicaSetStatus, unreachableMembers } from "./replica-set";
import {
  connectionsOf,
  countersOf,
  NO_COUNTS,
  SERVER_STATUS,
  type ServerStatus,
} from "./server-status";

export type Reading = ServerReading & { details: ServerDetails; running?: Running | undefined };

/** How long a refused command is not sent again, since the server logs each refusal. */
const REFUSED_MS = 60_000;

interface Memory {
  version: string | undefined;
  refusals: Map<string, { at: number; refusal: Unavailable }>;
}

const memories = new WeakMap<LazyClient, Memory>();

function memoryOf({ client }: MongoConnection): Memory {
  const memory = memories.get(client) ?? { version: undefined, refusals: new Map() };
  memories.set(client, memory);
  return memory;
}

async function askSparingly<Reply>(
  connection: MongoConnection,
  command: Document,
  action?: string,
): Promise<Answer<Reply>> {
  const { refusals } = memoryOf(connection);
  const name = Object.keys(command).join();
  const last = refusals.get(name);
  if (last && Date.now() - last.at < REFUSED_MS) return { refusal: last.refusal };
  const answer = await askAdmin<Reply>(connection, command, action);
  if (answer.refusal) refusals.set(name, { at: Date.now(), refusal: answer.refusal });
  return answer;
}

async function readReplication(connection: MongoConnection): Promise<Partial<ServerDetails>> {
  // A replica set that is being formed or reconfigured refuses this, but the server is still
  // reachable.
  const answer = await askSparingly<ReplicaSetStatus>(connection, { replSetGetStatus: 1 }).catch(
    () => undefined,
  );
  if (!answer?.reply) return {};
  const lags = [...lagsOf(answer.reply).values()];
  return {
    replicationLagSeconds: lags.length ? Math.max(...lags) : null,
    replicationFaults: unreachableMembers(answer.reply),
  };
}

/** Without the inprog privilege a user still sees its own. */
async function readRunning(connection: MongoConnection): Promise<Running> {
  const ask = (options: Document): Promise<Answer<{ inprog: Operation[] }>> =>
    askSparingly(connection, { currentOp: 1, ...options, ...RUNNING }, "inprog");
  const { reply: all, refusal } = await ask({});
  const reply = all ?? (refusal?.fix ? (await ask({ $ownOps: true })).reply : undefined);
  return { operations: reply?.inprog ?? [], limited: refusal };
}

function readingOf(
  status: ServerStatus,
  version: string,
  latencyMs: number,
  limited?: Unavailable,
): Reading {
  const connections = connectionsOf(status);
  return {
    ...(connections ?? UNCOUNTED),
    version,
    latencyMs: Math.round(latencyMs * 10) / 10,
    details: {
      reserved: 0,
      stalled: status.globalLock?.currentQueue?.total ?? 0,
      counters: countersOf(status),
      epoch: `${status.host} ${status.pid}`,
      startedAt: status.pid === undefined ? undefined : `${status.host} ${status.pid}`,
      replicationLagSeconds: null,
      groups: [],
      limited: connections ? undefined : (limited ?? NO_COUNTS),
    },
  };
}

/** Needs no command but `ping`. */
export async function readServer(connection: MongoConnection): Promise<Reading> {
  const memory = memoryOf(connection);
  const { reply: status = {}, refusal } = await askSparingly<ServerStatus>(
    connection,
    SERVER_STATUS,
  );
  memory.version =
    status.version ??
    memory.version ??
    (await askSparingly<{ version: string }>(connection, { buildInfo: 1 })).reply?.version;
  // After the others, so that opening a connection is not timed.
  const startedAt = performance.now();
  await adminCommand(connection, { ping: 1 });
  const reading = readingOf(status, memory.version ?? "", performance.now() - startedAt, refusal);
  if (status.repl?.setName) Object.assign(reading.details, await readReplication(connection));
  // A failure here leaves a gap in the load, and is no outage.
  reading.running = await readRunning(connection).catch(() => undefined);
  return reading;
}
