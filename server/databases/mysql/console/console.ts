import type { Console } from "../../../../contracts/console";
import { probeOfTokens } from "../../sql/console/change-probe";
import { createSqlConsole } from "../../sql/console/console";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { coreTokens, mysqlParser } from "../parser";
import type { MysqlConnections } from "../pools";
import { quoteName } from "../sql";
import { type ConsoleStatement, splitScript } from "../syntax/script";
import type { MysqlNode } from "../syntax/split";
import { tokenize } from "../syntax/tokens";
import { judgeScript, type Step } from "./judge";
import { readTableFacts } from "./lookups";
import { reachOf } from "./reach";
import { Runner } from "./run-steps";
import { beginHeld, withAutocommit, withReader } from "./sessions";
import { withServerFaults } from "./syntax-check";
import { DATABASE_SETTING } from "./tab-settings";

/** Each takes a round trip, at every pause in typing. */
const MAX_CHECKED_STATEMENTS = 50;

/** Without the server, there are still the faults that the tokens show. */
async function splitAndCheck(pool: ConnectionPool, text: string): Promise<ConsoleStatement[]> {
  return readTransaction(pool, {}, (session) =>
    withServerFaults(
      session,
      splitScript(text, session.facts),
      (_, index) => index < MAX_CHECKED_STATEMENTS,
    ),
  ).catch(() => splitScript(text, pool.lastFacts ?? {}));
}

/** `database` is where the lints look for a bare name, if not in the URL's. */
function consoleIn(pools: MysqlConnections, database: string | undefined): Console {
  const { main, console: writer, reader } = pools;
  return createSqlConsole<MysqlNode, ConsoleStatement, Step, Session>({
    parser: { ...mysqlParser, splitScript: (text) => splitAndCheck(main, text) },
    judge: (request, readOnly, signal) => judgeScript(pools, request, readOnly, signal),
    readFacts: (keys, signal) =>
      readTransaction(main, { signal }, (session) => readTableFacts(session, keys, database)),
    withReader({ request, readOnly, budget, signal }, work) {
      const onlyPlans = request.explain === "plan" && !readOnly;
      return withReader(
        (readOnly && reader) || writer,
        { timeoutMs: budget.timeoutMs, signal, onlyPlans },
        work,
      );
    },
    withAutocommit: ({ signal }, work) => withAutocommit(writer, signal, work),
    begin: (isolation, idleTimeoutMs, signal) =>
      beginHeld(writer, isolation, idleTimeoutMs, signal),
    runnerFor: (session, run) => new Runner(session, run, !session.isInTransaction),
    probeOf: (sql, limit) => probeOfTokens(sql, coreTokens(tokenize(sql)), quoteName, limit),
  });
}

export function createConsole(pools: MysqlConnections): Console {
  return {
    ...consoleIn(pools, undefined),
    async analyze(sql, options, signal) {
      const database = options.settings?.get(DATABASE_SETTING);
      const analysis = await consoleIn(pools, database).analyze(sql, options, signal);
      return { ...analysis, ...(database && { searchPath: [database] }) };
    },
    reachOf: (request) => reachOf(pools.main, request),
  };
}
