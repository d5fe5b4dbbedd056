import type { Driver } from "../sql/driver";
import type { Relation } from "./catalog/relation";
import { readKeepingPlans } from "./connection/kept-plans";
import type { ConnectionPool } from "./connection/pool";
import type { Session } from "./connection/session";
import { writeTransaction } from "./connection/transaction";
import { readValues } from "./rows/read-values";

export function createDriver(pool: ConnectionPool): Driver<Session, Relation> {
  return {
    read: (options, work) => readKeepingPlans(pool, options, work),
    write: (work) => writeTransaction(pool, work),
    updateCount: "matched",
    async limitTime(session, timeoutMs) {
      await session.run(`SET LOCAL statement_timeout = ${timeoutMs}`);
    },
    readValues,
  };
}
