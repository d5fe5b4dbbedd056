import type { Driver } from "../sql/driver";
import type { Relation } from "./catalog/relation";
import type { ConnectionPool } from "./connection/pool";
import type { Session } from "./connection/session";
import { readTransaction, writeTransaction } from "./connection/transaction";
import { readValues } from "./rows/read-values";

export function createDriver(pool: ConnectionPool): Driver<Session, Relation> {
  return {
    read: (options, work) => readTransaction(pool, options, work),
    write: (work) => writeTransaction(pool, work),
    updateCount: "matched",
    async limitTime(session, timeoutMs) {
      await session.run(`SET LOCAL statement_timeout = ${timeoutMs}`);
    },
    readValues,
  };
}
