import type { Budget, Console, StatementResult } from "../../console-types";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import { refusePooler } from "../migrations/migration-session";
import type { PostgresConnections } from "../pools";
import { lintStatement, readTableFacts, type TableFacts } from "./lints";
import { runSteps } from "./run-steps";
import { keepingSchema, mayChangeSchema, settleKeepingSchema } from "./schema-guard";
import { judgeScript, type Step } from "./script";
import { splitStatements } from "./split";
import { ConsoleTransaction, readerTransaction, searchPathOf } from "./transactions";

/** VACUUM and its like take as long as they take, on a connection that is closed afterwards. */
async function runImmediately(
  pool: ConnectionPool,
  steps: Step[],
  budget: Budget,
  signal: AbortSignal | undefined,
): Promise<StatementResult[]> {
  const session = await pool.acquire(signal);
  try {
    const { schema } = pool.endpoint;
    if (schema || steps.some(({ node }) => node && "DoStmt" in node))
      await refusePooler(pool, session, true, "Statements like this one");
    if (schema) await session.run(searchPathOf(pool, "SESSION"));
    return await runSteps(session, steps, { ...budget, timeoutMs: 0 }, signal);
  } finally {
    session.discard();
  }
}

export function createConsole({ main, console: writer, reader, direct }: PostgresConnections): Console {
  return {
    async analyze(sql, { rules, bigTableRows }, signal) {
      const statements = await splitStatements(sql);
      const needsSizes = rules.includes("no-limit") || rules.includes("unindexed-predicate");
      // Without the catalog there are still the lints that need only the text.
      const facts = needsSizes
        ? await readTransaction(main, { signal }, async (session) => {
            if (main.endpoint.schema) await session.run(searchPathOf(main));
            return readTableFacts(session, statements);
          }).catch(() => undefined)
        : undefined;
      const lints = await Promise.all(
        statements.map((statement) => lintStatement(statement, facts ?? new Map<string, TableFacts>(), bigTableRows)),
      );
      return {
        statements: statements.map(({ from, to, parameters }) => ({ from, to, parameters })),
        lints: lints.flat().filter(({ rule }) => rule === "syntax" || rules.includes(rule)),
      };
    },

    async prepare(request, readOnly, signal) {
      const { steps, ...judged } = await judgeScript(request, readOnly && reader !== undefined, (work) =>
        readTransaction(main, { signal }, work),
      );
      const { refuseSchemaChange: refusal } = request;
      if (refusal && judged.effect !== "read" && steps.some(({ node }) => node && mayChangeSchema(node)))
        throw refusal("The console runs only statements about rows here.");
      return {
        ...judged,
        run: (budget, caller) =>
          judged.effect === "immediate"
            ? runImmediately(direct, steps, budget, caller)
            : readerTransaction(
                (readOnly && reader) || writer,
                { timeoutMs: budget.timeoutMs, signal: caller },
                (session) => runSteps(session, steps, budget, caller),
              ),
        runIn: (transaction, budget, caller) =>
          (transaction as ConsoleTransaction).attempt(budget.timeoutMs, (session) => {
            const work = (): Promise<StatementResult[]> => runSteps(session, steps, budget, caller);
            if (!refusal) return work();
            (transaction as ConsoleTransaction).beforeCommit = (ending) => settleKeepingSchema(ending, refusal);
            return keepingSchema(session, refusal, work);
          }),
      };
    },

    begin: (isolation, idleTimeoutMs, signal) => ConsoleTransaction.begin(writer, isolation, idleTimeoutMs, signal),
  };
}
