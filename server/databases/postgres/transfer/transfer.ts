import type { Transfer } from "../../../../contracts/transfer";
import { readTransaction, writeTransaction } from "../connection/transaction";
import { readerTransaction } from "../console/transactions";
import type { PostgresConnections } from "../pools";
import { dumpReader } from "./dump-reader";
import { exportRows } from "./export-rows";
import { importRows } from "./import-rows";
import { describeTarget } from "./import-target";

/** Neither has a time limit: both show their progress, and can be cancelled. */
export function createTransfer({ main, console: long, reader }: PostgresConnections): Transfer {
  return {
    exportRows(request) {
      const pool = ("query" in request.source && request.source.asReader && reader) || long;
      return readerTransaction(pool, { timeoutMs: 0, signal: request.signal }, (session) =>
        exportRows(session, request, pool === reader),
      );
    },
    script: dumpReader,
    describeTarget: (name, signal) =>
      readTransaction(main, { signal }, (session) => describeTarget(session, name)),
    importRows: (name, request) =>
      writeTransaction(long, (session) => importRows(session, name, request), {
        timeoutMs: 0,
        signal: request.signal,
      }),
  };
}
