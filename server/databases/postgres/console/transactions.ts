import type { Isolation, Notice, OpenTransaction } from "../../../../contracts/console";
import { isStudioError, withDetails } from "../../../base/errors";
import { commitUnknownError } from "../../sql/commit-unknown";
import { RunSavepoints } from "../../sql/console/savepoints";
import { assertNoServerLock } from "../../sql/server-lock";
import { readServerLock } from "../catalog/server-lock";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { begin, EXACT_TEXT } from "../connection/transaction";
import { quoteName } from "../sql";
import { listenForNotices } from "./notices";
import { ALL_WRITES } from "./row-counts";
import type { TabSettings } from "./tab-settings";

/** The studio has split the script by these rules, so the server must read it by them too. */
const SAME_READING = "SET LOCAL standard_conforming_strings = on";

/** The schema that a URL names comes first in the search path of users' own SQL. */
export function searchPathOf(
  { endpoint: { schema } }: ConnectionPool,
  scope: "LOCAL" | "SESSION" = "LOCAL",
): string {
  return schema ? `SET ${scope} search_path = ${quoteName(schema)}, "$user", public` : "";
}

/**
 * What outlives a transaction. It goes in one message with COMMIT or ROLLBACK, because a
 * transaction pooler gives the server connection to someone else as soon as a message has been
 * answered.
 */
export const RESET_SESSION =
  "CLOSE ALL; SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET ALL; DEALLOCATE ALL; UNLISTEN *; SELECT pg_catalog.pg_advisory_unlock_all(); DISCARD TEMP; DISCARD SEQUENCES";

/** The server's own limits stand behind the studio's, in case the studio dies. */
const BACKSTOP_MS = 10_000;
const CLEAN_UP_MS = 10_000;

/** What a transaction of the console starts with, to set again after a RESET. */
function baselineOf(pool: ConnectionPool, limit: string, milliseconds: number): string {
  return `${SAME_READING}; ${searchPathOf(pool)}; ${EXACT_TEXT}; SET LOCAL ${limit} = ${milliseconds + BACKSTOP_MS}`;
}

export const readerBaseline = (pool: ConnectionPool, timeoutMs: number): string =>
  baselineOf(pool, "statement_timeout", timeoutMs);

async function rollBackAndReset(session: Session): Promise<void> {
  session.timeoutMs = CLEAN_UP_MS;
  await session.runToEnd(`ROLLBACK; ${RESET_SESSION}`).catch(() => session.drop());
}

/**
 * For users' own SQL: read-only in the database, always rolled back, and leaving nothing on the
 * connection.
 */
export async function readerTransaction<T>(
  pool: ConnectionPool,
  options: { timeoutMs: number; signal: AbortSignal | undefined },
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const timeoutMs = options.timeoutMs && options.timeoutMs + BACKSTOP_MS;
  // Once a query has run, the server refuses to make the transaction writable again.
  const session = await begin(
    pool,
    `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${SAME_READING}; ${searchPathOf(pool)}; SELECT`,
    {
      ...options,
      timeoutMs,
    },
  );
  try {
    return await work(session);
  } finally {
    await rollBackAndReset(session);
    session.release();
  }
}

export class ConsoleTransaction implements OpenTransaction {
  private open = true;
  private readonly savepoints = new RunSavepoints({
    runToEnd: (sql) => this.session.runToEnd(sql),
    rollBack: () => this.rollBack(),
  });
  /** If it throws, nothing is committed. */
  beforeCommit: ((session: Session) => Promise<void>) | undefined;
  /** From its first run on. */
  settings: TabSettings | undefined;

  private constructor(
    private readonly session: Session,
    readonly baseline: string,
  ) {
    // As when the server ends it, or an administrator does.
    session.driver.once("end", () => this.close());
  }

  static async begin(
    pool: ConnectionPool,
    isolation: Isolation,
    idleTimeoutMs: number,
    signal: AbortSignal | undefined,
  ): Promise<ConsoleTransaction> {
    const opening = `BEGIN ISOLATION LEVEL ${isolation}; ${SAME_READING}; ${searchPathOf(pool)}`;
    return new ConsoleTransaction(
      await begin(pool, opening, {
        signal,
        timeoutMs: 0,
        idleTimeoutMs: idleTimeoutMs + BACKSTOP_MS,
      }),
      baselineOf(pool, "idle_in_transaction_session_timeout", idleTimeoutMs),
    );
  }

  isOpen(): boolean {
    return this.open;
  }

  private close(): void {
    this.open = false;
    this.session.discard();
  }

  async attempt<T>(timeoutMs: number, work: (session: Session) => Promise<T>): Promise<T> {
    const { session } = this;
    session.timeoutMs = timeoutMs + BACKSTOP_MS;
    const settingsBefore = this.settings?.state;
    try {
      return await this.savepoints.attempt(() => work(session));
    } catch (error) {
      if (this.settings && settingsBefore) this.settings.state = settingsBefore;
      if (this.open && isStudioError(error, "read_only"))
        assertNoServerLock(await readServerLock(session));
      throw error;
    }
  }

  async countWrites(): Promise<number> {
    return Number((await this.session.runToEnd(ALL_WRITES)).rows[0]?.[0] ?? 0);
  }

  async settle(): Promise<void> {
    await this.beforeCommit?.(this.session);
  }

  async commit(): Promise<Notice[]> {
    const notices = listenForNotices(this.session);
    const { connection } = this.session.driver;
    let committed = false;
    const hear = ({ text }: { text?: string }): void => {
      committed ||= text === "COMMIT";
    };
    connection.on("commandComplete", hear);
    try {
      await this.beforeCommit?.(this.session).catch(async (error: unknown) => {
        await this.rollBack();
        throw error;
      });
      // What is not undone by a COMMIT that fails is dealt with first, since the rest of the
      // message is then skipped.
      await this.session.runToEnd("SELECT pg_catalog.pg_advisory_unlock_all(); DEALLOCATE ALL");
      await this.session.runToEnd(`COMMIT; ${RESET_SESSION}`).catch((error: unknown) => {
        if (!committed)
          throw isStudioError(error, "connection_lost") ? commitUnknownError() : error;
      });
      return notices.all();
    } catch (error) {
      throw isStudioError(error) && notices.heard.length
        ? withDetails(error, { notices: notices.all() })
        : error;
    } finally {
      notices.stop();
      this.close();
    }
  }

  async rollBack(): Promise<void> {
    if (this.open) await rollBackAndReset(this.session);
    this.close();
  }
}
