import type { Budget, ScriptOutcome } from "../../../../contracts/console";
import { isStudioError, StudioError } from "../../../base/errors";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { refusePooler } from "../migrations/pooler-probe";
import type { PostgresConnections } from "../pools";
import { runSteps } from "./run-steps";
import type { Step } from "./script";
import { applySettings, type TabSettings } from "./tab-settings";
import { searchPathOf } from "./transactions";

/** Both URLs may name one user, and a pooler or the URL's options still turn it into another. */
const ROLES = "SELECT pg_catalog.format('%I %I', session_user, current_user)";

function pooledError(): StudioError {
  return new StudioError({
    code: "direct_url_needed",
    message: "This statement needs a direct connection, as the console's own role.",
    why: "It runs outside a transaction, so through a pooler the tab's settings, the URL's schema or a DO block's state would be left behind. The console never borrows the role of directUrl.",
    fix: "Clear the tab's settings and write names with their schema, or write the statement as a migration, or run it with psql.",
  });
}

/** Lends a connection that is closed afterwards. */
async function withSession<T>(
  pool: ConnectionPool,
  signal: AbortSignal | undefined,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await pool.acquire(signal);
  try {
    return await work(session);
  } finally {
    session.discard();
  }
}

async function keepsState(pool: ConnectionPool, session: Session): Promise<boolean> {
  try {
    await refusePooler(pool, session, true);
    return true;
  } catch (error) {
    if (isStudioError(error, "direct_url_needed")) return false;
    throw error;
  }
}

function withLeftovers(error: unknown): never {
  if (!isStudioError(error)) throw error;
  const { code, fix } = error.body;
  const advice =
    code === "missing_privilege"
      ? "The console runs as the role of url, never as that of directUrl. Write the statement as a migration."
      : fix;
  const leftovers =
    "It ran outside a transaction, so anything that it had done by then stays, even an invalid index.";
  throw new StudioError({ ...error.body, fix: `${advice} ${leftovers}` }, error.cause);
}

/**
 * VACUUM and its like take as long as they take. They run as the console's own role: directUrl is
 * only a way around a pooler, and only when it logs in as that same role.
 */
export async function runImmediately(
  { console: own, direct }: PostgresConnections,
  steps: Step[],
  settings: TabSettings,
  budget: Budget,
  signal: AbortSignal | undefined,
): Promise<ScriptOutcome> {
  const { kept } = settings.state;
  const { schema, user } = own.endpoint;
  const needsState = schema || kept.size > 0 || steps.some(({ node }) => "DoStmt" in node);
  async function run(session: Session): Promise<ScriptOutcome> {
    if (schema) await session.run(searchPathOf(own, "SESSION"));
    await applySettings(session, kept, "SESSION");
    return runSteps(session, steps, settings, { ...budget, timeoutMs: 0 }, signal).catch(
      withLeftovers,
    );
  }
  return withSession(own, signal, async (session) => {
    if (!needsState || (await keepsState(own, session))) return run(session);
    if (direct.endpoint.user !== user) throw pooledError();
    const roles = await session.value(ROLES);
    return withSession(direct, signal, async (other) => {
      if ((await other.value(ROLES)) !== roles || !(await keepsState(direct, other)))
        throw pooledError();
      return run(other);
    });
  });
}
