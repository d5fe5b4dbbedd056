import type { Masking } from "../../../../contracts/masking";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import { findLeaks } from "./leaks";
import { readLineage } from "./lineage";
import { loginScript } from "./script";

export function createMasking(pool: ConnectionPool): Masking {
  return {
    readLineage: (_entries, signal) => readTransaction(pool, { signal }, readLineage),
    logins: {
      findLeaks: (mask, signal) =>
        readTransaction(pool, { signal }, (session) => findLeaks(session, mask)),
      script: (mask, login, signal) =>
        readTransaction(pool, { signal }, (session) => loginScript(session, mask, login)),
    },
  };
}
