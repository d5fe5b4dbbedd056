import type { Isolation, Notice } from "../../../../contracts/console";
import { StudioError } from "../../../base/errors";
import type { HeldSession } from "../../sql/console/console";
import { assertNoServerLock } from "../../sql/server-lock";
import { readServerLock } from "../catalog/server-lock";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { selectLimitSetting } from "../connection/settings";
import {
  type BeginOptions,
  begin,
  commit,
  openSession,
  type ReadOptions,
} from "../connection/transaction";
import { CONSOLE_SQL_MODE } from "./tab-settings";

/** The studio keeps the time itself. The server's limits stand behind it, in case the studio dies. */
const BACKSTOP_MS = 10_000;
/** While a statement waits for a table's lock, every other query on that table waits behind it. */
const DDL_LOCK_TIMEOUT_MS = 10_000;

/** A user's SQL gets the server's own defaults, whatever the connection was last used for. */
const settings = (): string[] => [
  `sql_mode = ${CONSOLE_SQL_MODE}`,
  // Any other would cut a result short without a word.
  selectLimitSetting(undefined),
  ...[
    "time_zone",

    "sql_auto_is_null",
    "sql_safe_updates",
    "max_sort_length",
  ].map((name) => `${name} = DEFAULT`),
];

/** Variables, locks and temporary tables must not reach the connection's next user. */
async function resetAndRelease(session: Session): Promise<void> {
  await session.rollBack();
  const isClean = await session.reset();
  if (isClean) session.release();
  else session.discard();
}

/**
 * For users' own SQL: read-only in the server, always rolled back, and leaving nothing on the
 * connection. With `onlyPlans` it is not read-only, since the server would then refuse to plan a write.
 */
export async function withReader<T>(
  pool: ConnectionPool,
  { signal, timeoutMs, onlyPlans }: ReadOptions & { onlyPlans?: boolean },
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const limit = timeoutMs ? timeoutMs + BACKSTOP_MS : 0;
  const session = await begin(pool, {
    signal,
    timeoutMs: limit,
    readOnly: !onlyPlans,
    isolation: "repeatable read",
    settings,
  });
  try {
    return await work(session);
  } finally {
    await resetAndRelease(session);
  }
}

async function openWriter(
  pool: ConnectionPool,
  options: Omit<BeginOptions, "readOnly">,
): Promise<Session> {
  const session = await openSession(pool, { ...options, timeoutMs: 0, readOnly: false, settings });
  try {
    assertNoServerLock(await readServerLock(session));
    return session;
  } catch (error) {
    session.discard();
    throw error;
  }
}

function leftOpenError(): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: "The script ended inside a transaction of its own.",
    why: "What it did after its last COMMIT, or its last statement that commits by itself, was rolled back. What came before stays.",
    fix: "Run that last part again, with COMMIT at its end.",
  });
}

/** Each statement commits by itself. */
export async function withAutocommit<T>(
  pool: ConnectionPool,
  signal: AbortSignal | undefined,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await openWriter(pool, { signal, isolation: "repeatable read" });
  try {
    await session.run(
      `SET lock_wait_timeout = ${DDL_LOCK_TIMEOUT_MS / 1000}, innodb_lock_wait_timeout = DEFAULT`,
    );
    const result = await work(session);
    if (session.isInTransaction) throw leftOpenError();
    return result;
  } finally {
    await session.rollBack();
    session.discard();
  }
}

/** Inserts are left out, since the server counts those into its own temporary tables too. */
async function countWrites(session: Session): Promise<number> {
  const { rows } = await session.runToEnd(
    "SHOW SESSION STATUS WHERE Variable_name IN ('Handler_update', 'Handler_delete')",
  );
  return rows.reduce((sum, [, count]) => sum + Number(count), 0);
}

export async function beginHeld(
  pool: ConnectionPool,
  isolation: Isolation,
  idleTimeoutMs: number,
  signal?: AbortSignal,
): Promise<HeldSession<Session>> {
  const session = await openWriter(pool, {
    signal,
    isolation,
    idleTimeoutMs: idleTimeoutMs + BACKSTOP_MS,
  });
  let isOpen = true;
  function close(): void {
    isOpen = false;
    session.discard();
  }
  // As when the server ends it, or an administrator does.
  session.onceLost(close);
  await session.runToEnd("START TRANSACTION").catch((error: unknown) => {
    close();
    throw error;
  });
  return {
    session,
    isOpen: () => isOpen,
    runToEnd: (sql) => session.runToEnd(sql),
    countWrites: () => countWrites(session),
    commit: (): Promise<Notice[]> =>
      commit(session)
        .then(() => [])
        .finally(close),
    rollBack: () => session.rollBack().finally(close),
  };
}
