import type { ActiveSessions, LoadSample, Unavailable } from "../../../../contracts/activity";
import { digestOf } from "../../shared/cursor";
import { APPLICATION_NAME } from "../connection/client";
import type { MongoConnection } from "../connection/connection";
import { isOurs, type Operation } from "./operations";
import { shapeOf } from "./profile";

/** The operations of the whole server, which its databases share. */
export interface Running {
  operations: Operation[];
  limited?: Unavailable | undefined;
}

/** Drivers keep a `hello` open, and a change stream a `getMore`, while they wait for news. */
export const RUNNING = {
  active: true,
  appName: { $ne: APPLICATION_NAME },
  "command.hello": { $exists: false },
  "cursor.tailable": { $ne: true },
};

function waitOf({ waitingForLock, waitingForFlowControl, writeConflicts }: Operation): string {
  if (waitingForLock) return "Lock";
  if (waitingForFlowControl) return "Flow control";
  return Number(writeConflicts ?? 0) > 0 ? "Write conflict" : "Running";
}

function activeOf(operation: Operation): ActiveSessions {
  const query = shapeOf({ ...operation, originatingCommand: operation.cursor?.originatingCommand });
  return { wait: waitOf(operation), query, statementId: digestOf(query), count: 1 };
}

export function loadOf(connection: MongoConnection, { operations, limited }: Running): LoadSample {
  return { active: operations.filter((one) => isOurs(connection, one)).map(activeOf), limited };
}
