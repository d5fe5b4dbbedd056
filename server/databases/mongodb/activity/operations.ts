import { serialize } from "bson";
import type { Document } from "mongodb";
import type { SessionInfo, SessionList, StopRequest } from "../../../../contracts/activity";
import { toShell } from "../../../../lib/documents/format";
import { hidePasswords, StudioError } from "../../../base/errors";
import { fromBson } from "../bson";
import { SYSTEM_DATABASES } from "../catalog/collections";
import type { MongoConnection } from "../connection/connection";
import { hasCode } from "../connection/errors";
import { adminCommand, askAdmin, grantRole } from "./admin";

const MAX_OPERATIONS = 500;
const MAX_TEXT = 4000;
/** A start time is computed from two clocks, so it varies a little between listings. */
const START_TOLERANCE_SECONDS = 1;
/** What drivers add to every command. */
const ENVELOPE = /^(\$(?!truncated)|lsid$|txnNumber$|autocommit$|startTransaction$|api[A-Z])/;

export interface Operation {
  /** Through a mongos, "shard:number". */
  opid: number | string;
  ns?: string;
  client?: string;
  client_s?: string;
  appName?: string;
  effectiveUsers?: { user: string }[];
  currentOpTime?: string;
  secs_running?: number;
  microsecs_running?: number;
  command?: Document;
  cursor?: { tailable?: boolean; originatingCommand?: Document };
  planSummary?: string;
  waitingForLock?: boolean;
  waitingForFlowControl?: boolean;
  writeConflicts?: number;
  transaction?: { timeOpenMicros?: number };
}

export const secondsOf = ({
  microsecs_running: micros,
  secs_running: seconds = 0,
}: Operation): number => (micros === undefined ? Number(seconds) : Number(micros) / 1e6);

const startOf = (operation: Operation): number =>
  (Date.parse(operation.currentOpTime ?? "") || Date.now()) / 1000 - secondsOf(operation);

/**
 * Only clients' operations on this database. Another database on the same server may be configured
 * as protected or read-only.
 */
export function isOurs(
  { url }: MongoConnection,
  { opid, ns = "", client, client_s }: Operation,
): boolean {
  const [database = ""] = ns.split(".");
  if (opid === undefined || !(client ?? client_s) || !database) return false;
  return url.database && url.database !== "admin"
    ? database === url.database
    : !SYSTEM_DATABASES.includes(database);
}

/** The command with its values, but without passwords. A getMore says little by itself. */
function textOf({ command, cursor }: Operation): string | null {
  const fields = Object.entries(cursor?.originatingCommand ?? command ?? {})
    .filter(([name]) => !ENVELOPE.test(name))
    .map(([name, value]): [string, unknown] => [name, name === "pwd" ? "***" : value]);
  return fields.length
    ? hidePasswords(toShell(fromBson(serialize(new Map(fields))))).slice(0, MAX_TEXT)
    : null;
}

export function toSession(operation: Operation): SessionInfo {
  const {
    opid,
    ns,
    appName,
    client,
    client_s,
    effectiveUsers,
    transaction,
    waitingForLock,
    planSummary,
  } = operation;
  const startedAt = startOf(operation).toFixed(3);
  const tenths = (seconds: number): number => Math.round(seconds * 10) / 10;
  return {
    id: String(opid),
    startedAt,
    queryStartedAt: startedAt,
    user: effectiveUsers?.[0]?.user ?? null,
    application: appName ?? null,
    client: client ?? client_s ?? null,
    state: "active",
    query: textOf(operation),
    stateSeconds: tenths(secondsOf(operation)),
    transactionSeconds:
      transaction?.timeOpenMicros === undefined
        ? null
        : tenths(Number(transaction.timeOpenMicros) / 1e6),
    waitEvent: null,
    lock: waitingForLock ? { mode: "a lock", object: ns ?? null } : null,
    // The server does not say who holds it.
    blockedBy: [],
    plan: planSummary,
  };
}

/** The longest first. Without the inprog privilege a user still sees its own. */
export async function readOperations(
  connection: MongoConnection,
): Promise<Omit<SessionList, "sessions"> & { operations: Operation[] }> {
  const ask = (options: Document): ReturnType<typeof askAdmin<{ inprog: Operation[] }>> =>
    askAdmin(connection, { currentOp: 1, ...options, active: true }, "inprog");
  const { reply: all, refusal } = await ask({});
  const reply = all ?? (refusal?.fix ? (await ask({ $ownOps: true })).reply : undefined);
  if (!reply) return { operations: [], unavailable: refusal };
  return {
    operations: reply.inprog
      .filter((one) => isOurs(connection, one))
      .sort((a, b) => secondsOf(b) - secondsOf(a)),
    limited: refusal && { ...refusal, why: `Other users' operations are hidden. ${refusal.why}` },
  };
}

export async function readSessions(connection: MongoConnection): Promise<SessionList> {
  const { operations, ...limits } = await readOperations(connection);
  return { sessions: operations.slice(0, MAX_OPERATIONS).map(toSession), ...limits };
}

/**
 * Operation ids restart with the server and differ between members, so the start time must also
 * match that of the listed operation.
 */
export async function killOperation(
  connection: MongoConnection,
  { id, startedAt }: StopRequest,
): Promise<void> {
  const { operations, unavailable } = await readOperations(connection);
  if (unavailable)
    throw new StudioError({
      code: unavailable.fix ? "missing_privilege" : "unsupported",
      message: `Operation ${id} cannot be looked up, so it was not killed.`,
      why: unavailable.why,
      fix: unavailable.fix
        ? `Have an administrator run: ${unavailable.fix}`
        : "Stop it from its own client.",
    });
  const found = operations.find(
    (one) =>
      String(one.opid) === id &&
      Math.abs(startOf(one) - Number(startedAt)) <= START_TOLERANCE_SECONDS,
  );
  if (!found)
    throw new StudioError({
      code: "conflict",
      message: `Operation ${id} is no longer running.`,
      why: "It ended after the list was read, so nothing was killed.",
      fix: "Look at the list again.",
    });
  await adminCommand(connection, { killOp: 1, op: found.opid }).catch((error: unknown) => {
    if (!hasCode(error, "unauthorized", "atlasRefusal")) throw error;
    throw new StudioError({
      code: "missing_privilege",
      message: `The studio's user may not kill operation ${id}.`,
      why: "Without the killop privilege, a user can kill only its own operations.",
      fix: `Have an administrator run: ${grantRole(connection, "hostManager")}`,
    });
  });
}
