import type { Evidence } from "../../../../contracts/review";
import type { Row } from "../../../../contracts/tables";
import { formatDuration } from "../../../../lib/format";
import { isStudioError } from "../../../base/errors";
import { BadValue, TimedOut, Undecidable } from "../../sql/review/check-errors";
import { type CheckLimit, ROWS_ARE_MASKED } from "../../sql/review/check-limits";
import { OWN_QUERY } from "../../sql/statement";
import type { ConnectionPool } from "../connection/pool";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { assertOnlyComputes } from "./uploaded-checks";

const MAX_COUNTED = 1_000_000;
const MAX_EXAMPLES = 3;
const MAX_SQL_LENGTH = 1_000_000;
/** What is a warning in a query, and an error in a write under strict mode. */
const STRICT_WARNINGS = [1264, 1292, 1365, 1366, 1367, 1411, 1441, 3156];
/** The answers that a write would get as well, such as "Subquery returns more than 1 row". */
const BAD_VALUES = [1242, 1690, 3141];

/** The settings of the session that the plan runs in, as they are at the step at hand. */
export interface PlanSettings {
  sqlMode: string[];
  checksForeignKeys: boolean;
}

export const isStrict = ({ sqlMode }: PlanSettings): boolean =>
  sqlMode.some((mode) => mode.startsWith("STRICT_"));

export interface Question {
  /** A table or a subquery, with its alias. */
  from: string;
  where?: string | undefined;
  /** An expression for the examples. Without it there are none. */
  example?: string | undefined;
  /** It computes the plan's own expressions, so a warning about a value means that the step fails. */
  failsOnWarnings?: boolean | undefined;
}

/** Asks the target questions, each in a short transaction of a session that cannot write. */
export class Probe {
  constructor(
    private readonly pool: ConnectionPool,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal | undefined,
    public settings: PlanSettings,
    private readonly limit: CheckLimit = "none",
  ) {}

  async ask<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const { signal, timeoutMs } = this;
    const mode = this.settings.sqlMode.filter(
      (one) => !["ONLY_FULL_GROUP_BY", "ANSI"].includes(one),
    );
    try {
      return await readTransaction(this.pool, { signal, timeoutMs }, async (session) => {
        // A reader that waits behind a queued lock only lengthens the queue.
        await session.run(
          "SET lock_wait_timeout = 1, time_zone = @@global.time_zone, sql_mode = ?",
          [mode.join()],
        );
        return work(session);
      });
    } catch (error) {
      if (isStudioError(error, "statement_timeout"))
        throw new TimedOut(`the check timed out after ${formatDuration(timeoutMs)}`);
      if (isStudioError(error, "lock_timeout"))
        throw new Undecidable("the table is locked by another session");
      const answer = serverErrorOf(error);
      if (!answer || isStudioError(error, "connection_lost")) throw error;
      if (BAD_VALUES.includes(answer.errno)) throw new BadValue(answer.message);
      // A syntax error quotes the query, which may hold values.
      throw new Undecidable(`the target answered: ${answer.message.replace(/;.* near '.*/s, "")}`);
    }
  }

  async rows(sql: string, failsOnWarnings = false): Promise<Row[]> {
    if (sql.length > MAX_SQL_LENGTH)
      throw new Undecidable("too many earlier steps change these rows");
    if (this.limit === "no-rows") throw new Undecidable(ROWS_ARE_MASKED);
    return this.ask(async (session) => {
      if (this.limit === "only-computes")
        await assertOnlyComputes(session, sql, this.settings.sqlMode);
      const { rows } = await session.run(sql.replace(/^SELECT/, `SELECT ${OWN_QUERY}`));
      const warnings = failsOnWarnings ? await session.readWarnings() : [];
      const warning = warnings.find(({ errno }) => STRICT_WARNINGS.includes(errno));
      if (warning) throw new BadValue(warning.message);
      return rows;
    });
  }

  /** Undefined if no row matches. */
  async find({
    from,
    where = "TRUE",
    example,
    failsOnWarnings,
  }: Question): Promise<Evidence | undefined> {
    const matching = `FROM ${from} WHERE ${where}`;
    const counting = `SELECT COUNT(*) FROM (SELECT 1 ${matching} LIMIT ${MAX_COUNTED}) AS matching`;
    const count = Number((await this.rows(counting, failsOnWarnings))[0]?.[0]);
    if (count === 0) return undefined;
    const shown = example
      ? await this.rows(`SELECT ${example} ${matching} LIMIT ${MAX_EXAMPLES}`)
      : [];
    const examples = shown.map((row) =>
      row.map((cell) => cell?.slice(0, 100) ?? "NULL").join(", "),
    );
    return { count, atLeast: count === MAX_COUNTED, examples: [...new Set(examples)] };
  }
}
