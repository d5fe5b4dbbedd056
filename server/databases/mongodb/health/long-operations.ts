import type { Finding } from "../../../../contracts/health";
import { formatDuration } from "../../../../lib/format";
import { sessionName } from "../../../../lib/sessions";
import { readOperations, secondsOf, toSession } from "../activity/operations";
import { FAIL_FACTOR, type MongoCheck } from "./check";

/** The end of the message: why the operation is slow, if that is known. */
function causeOf({ lock, plan }: ReturnType<typeof toSession>): string {
  if (lock) return ", and waits for a lock";
  return plan === "COLLSCAN" ? ", with no index" : "";
}

export const longOperations: MongoCheck = {
  id: "long-operations",
  title: "Long operations",
  group: "connections",
  async run(connection, { longQueryMs }) {
    const { operations, limited, unavailable } = await readOperations(connection);
    // A change stream or a tailable cursor is meant to wait.
    const long = operations.filter(
      (one) => !one.cursor?.tailable && secondsOf(one) * 1000 >= longQueryMs,
    );
    return {
      summary: `No operation has been running for over ${formatDuration(longQueryMs)}.`,
      unseen: unavailable ?? limited,
      findings: long.map((operation): Finding => {
        const session = toSession(operation);
        const ms = secondsOf(operation) * 1000;
        return {
          severity: ms >= FAIL_FACTOR * longQueryMs ? "fail" : "warn",
          object: sessionName(session, "operation"),
          message: `It has been running on ${operation.ns} for ${formatDuration(ms)}${causeOf(session)}.`,
          query: session.query ?? undefined,
          fix: `db.killOp(${JSON.stringify(operation.opid)});`,
        };
      }),
    };
  },
};
