import type { Row } from "../../../../../contracts/tables";
import { formatDuration } from "../../../../../lib/format";
import { isStudioError } from "../../../../base/errors";
import { BadValue, TimedOut } from "../../../sql/review/check-errors";
import { type CheckLimit, ROWS_ARE_MASKED } from "../../../sql/review/check-limits";
import type { ConnectionPool } from "../../connection/pool";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import { readTransaction } from "../../connection/transaction";
import { asOwnQuery, quoteName, quoteValue } from "../../sql";
import type { Catalog } from "../rehearsal/shapes";
import { Undecidable } from "../syntax";
import { assertOnlyComputes } from "./uploaded-checks";

/** A reader that waits behind a queued lock only lengthens the queue. */
const LOCK_TIMEOUT_MS = 1000;

/**
 * In SQL_ASCII a value need not be UTF-8, and left() may cut a character. The server would refuse
 * to send such an example.
 */
const ACCEPT_ANY_BYTES =
  "SELECT set_config('client_encoding', 'SQL_ASCII', true) WHERE current_setting('server_encoding') = 'SQL_ASCII'";

export { BadValue, TimedOut };

/** Asks the target questions, each in a short read-only transaction of its own. */
export class Probe {
  /** The step being checked: names and literals must mean on the target what they mean there. */
  settings: Pick<Catalog, "searchPath" | "timeZone"> | undefined;

  constructor(
    private readonly pool: ConnectionPool,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal | undefined,
    private readonly limit: CheckLimit = "none",
  ) {}

  async ask<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const path = this.settings?.searchPath
      .filter((schema) => !schema.startsWith("pg_"))
      .map(quoteName)
      .join(", ");
    const settings = this.settings
      ? `; SET LOCAL search_path = ${path || "''"}; SET LOCAL TimeZone = ${quoteValue(this.settings.timeZone)}`
      : "";
    try {
      return await readTransaction(this.pool, { signal: this.signal }, async (session) => {
        // Row-level security would hide rows and so pass a check falsely. Switched off, it raises
        // an error instead.
        await session.run(
          `SET LOCAL row_security = off; SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS}; SET LOCAL statement_timeout = ${this.timeoutMs}${settings}; ${ACCEPT_ANY_BYTES}`,
        );
        session.timeoutMs = this.timeoutMs;
        return work(session);
      });
    } catch (error) {
      const cause = serverErrorOf(error);
      if (isStudioError(error, "statement_timeout"))
        throw new TimedOut(`the check timed out after ${formatDuration(this.timeoutMs)}`);
      if (isStudioError(error, "lock_timeout"))
        throw new Undecidable("the table is locked by another transaction");
      if (!cause || isStudioError(error, "connection_lost")) throw error;
      throw /^2[123]/.test(cause.code ?? "")
        ? new BadValue(cause.message)
        : new Undecidable(`the target answered: ${cause.message}`);
    }
  }

  /** For a query that may hold the plan's own expressions. */
  private async evaluate(sql: string): ReturnType<Session["run"]> {
    if (this.limit === "no-rows") throw new Undecidable(ROWS_ARE_MASKED);
    return this.ask(async (session) => {
      if (this.limit === "only-computes") await assertOnlyComputes(session, sql);
      return session.run(sql);
    });
  }

  async columnsOf(sql: string): Promise<string[]> {
    return (await this.evaluate(`${asOwnQuery(sql)} LIMIT 0`)).columns;
  }

  async rows(sql: string): Promise<Row[]> {
    return (await this.evaluate(asOwnQuery(sql))).rows;
  }
}
