import type { Node } from "libpg-query";
import type { LedgerSpec, RunOptions } from "../../../../contracts/migration-target";
import type { MigrationConnection } from "../../sql/migrations/roles";
import { assertNoServerLock } from "../../sql/server-lock";
import { readServerLock } from "../catalog/server-lock";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { toolConnectionFor } from "../connection/tool-connection";
import { findBlockers, toolNameFor } from "./blockers";
import { createExecution, toolSearchPath } from "./execution";
import { advisoryLock } from "./lock";
import { backendPid, refusePooler } from "./pooler-probe";

export interface DirectConnection {
  pool: ConnectionPool;
  /** The user gave a directUrl. */
  declared: boolean;
}

const END_TOOL =
  "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1";

/** A session with a backend of its own, which no pooler lends to anyone else. */
async function acquireDirect(
  { pool, declared }: DirectConnection,
  signal: AbortSignal | undefined,
): Promise<{ session: Session; pid: string }> {
  const session = await pool.acquire(signal);
  try {
    session.timeoutMs = pool.limits.statementTimeoutMs;
    await refusePooler(pool, session, declared);
    return { session, pid: await backendPid(session) };
  } catch (error) {
    session.discard();
    throw error;
  }
}

export async function connectToMigrate(
  direct: DirectConnection,
  ledger: LedgerSpec,
  { signal, lockTimeoutMs }: RunOptions,
): Promise<MigrationConnection<Session, Node>> {
  const { pool } = direct;
  const { session, pid } = await acquireDirect(direct, signal);
  let isLocked = false;
  return {
    session,
    lock: advisoryLock(session, ledger),
    async prepare() {
      isLocked = true;
      session.timeoutMs = 0;
      assertNoServerLock(await readServerLock(session));
    },
    execution: createExecution(session, toolSearchPath(ledger, pool.endpoint), lockTimeoutMs),
    findBlockers: () => findBlockers(pool, pid),
    toolConnection: () => toolConnectionFor(session, toolNameFor(pid), lockTimeoutMs),
    async stopTool() {
      await session.runToEnd(END_TOOL, [toolNameFor(pid)]);
    },
    async close() {
      session.timeoutMs = pool.limits.connectTimeoutMs;
      // Closing would release it too, but only a moment after the caller has moved on.
      if (isLocked)
        await session.runToEnd("SELECT pg_advisory_unlock_all()").catch(() => undefined);
      session.discard();
    },
  };
}
