import type { Console } from "../../../../contracts/console";
import { probeOfTokens } from "../../sql/console/change-probe";
import { createSqlConsole, type HeldSession } from "../../sql/console/console";
import { assertNoServerLock } from "../../sql/server-lock";
import { serverLockOf } from "../catalog/server-lock";
import type { SqliteFile } from "../connection/file";
import type { Session } from "../connection/session";
import { sqliteParser } from "../parser";
import { quoteName } from "../sql";
import { tokenize } from "../syntax/tokens";
import { readFacts } from "./facts";
import { READER, WRITER } from "./guards";
import { runnerFor } from "./run-steps";
import { judgeScript } from "./script";

/** It takes the write lock only with its first write. */
async function begin(
  file: SqliteFile,
  signal: AbortSignal | undefined,
): Promise<HeldSession<Session>> {
  assertNoServerLock(serverLockOf(file));
  const session = await file.connect({ access: "write", guard: WRITER, signal, timeoutMs: 0 });
  // The request that began it does not outlive it.
  session.signal = undefined;
  await session.exec("BEGIN").catch(async (error: unknown) => {
    await session.close();
    throw error;
  });
  return {
    session,
    isOpen: () => session.isOpen && session.inTransaction,
    runToEnd: (sql) => session.runToEnd(sql),
    rollBack: () => session.close(),
    countWrites: async () => Number((await session.run("SELECT total_changes()")).rows[0]?.[0]),
    async commit() {
      await file.commit(session).finally(() => session.close());
      return [];
    },
  };
}

/** `reader` serves those who may not write. */
export function createConsole(file: SqliteFile, reader: SqliteFile): Console {
  return createSqlConsole({
    parser: sqliteParser,
    judge: judgeScript,
    readFacts: (keys, signal) => file.read({ signal }, (session) => readFacts(session, keys)),
    withReader: ({ readOnly, signal }, work) =>
      (readOnly ? reader : file).read({ guard: READER, signal }, work),
    withAutocommit: ({ signal }, work) =>
      file.withSession({ access: "write", guard: WRITER, signal }, work),
    begin: (_, __, signal) => begin(file, signal),
    runnerFor,
    probeOf: (sql, limit) => probeOfTokens(sql, tokenize(sql), quoteName, limit),
  });
}
