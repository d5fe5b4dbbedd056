import type { Console, ScriptOutcome, ScriptRequest } from "../../../../contracts/console";
import { assertOnlyRows } from "../../sql/console/judge";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { postgresParser } from "../parser";
import type { PostgresConnections } from "../pools";
import { analyzeScript } from "./analyze";
import { probeOf } from "./change-probe";
import { runImmediately } from "./immediate";
import { runSteps } from "./run-steps";
import { keepingSchema, settleKeepingSchema } from "./schema-guard";
import { judgeScript } from "./script";
import { assertKeepable } from "./setting-rules";
import { applySettings, TabSettings } from "./tab-settings";
import { ConsoleTransaction, readerBaseline, readerTransaction } from "./transactions";

function guarded(
  transaction: ConsoleTransaction,
  session: Session,
  refusal: ScriptRequest["refuseSchemaChange"],
  work: () => Promise<ScriptOutcome>,
): Promise<ScriptOutcome> {
  if (!refusal) return work();
  transaction.beforeCommit = (ending) => settleKeepingSchema(ending, refusal);
  return keepingSchema(session, refusal, work);
}

export function createConsole(pools: PostgresConnections): Console {
  const { main, console: writer, reader } = pools;
  return {
    probeOf,
    analyze: (sql, options, signal) => analyzeScript(main, sql, options, signal),

    async prepare(request, readOnly, signal) {
      const { steps, ...judged } = await judgeScript(
        { ...request, mayWrite: !readOnly },
        readOnly && reader !== undefined,
        (work) => readTransaction(main, { signal }, work),
      );
      const { refuseSchemaChange: refusal, settings = new Map<string, string>() } = request;
      if (refusal && judged.effect !== "read") assertOnlyRows(postgresParser, steps, refusal);
      function follow(timeoutMs: number, baseline: string): TabSettings {
        assertKeepable(settings, { readOnly, timeoutMs });
        return new TabSettings(settings, { readOnly, timeoutMs }, baseline);
      }
      return {
        ...judged,
        async run(budget, caller) {
          const { timeoutMs } = budget;
          const pool = (readOnly && reader) || writer;
          const tab = follow(timeoutMs, readerBaseline(pool, timeoutMs));
          if (judged.effect === "immediate")
            return runImmediately(pools, steps, tab, budget, caller);
          return readerTransaction(pool, { timeoutMs, signal: caller }, async (session) => {
            await applySettings(session, settings);
            return runSteps(session, steps, tab, budget, caller);
          });
        },
        runIn(open, budget, caller) {
          const transaction = open as ConsoleTransaction;
          return transaction.attempt(budget.timeoutMs, async (session) => {
            const tab = transaction.settings ?? follow(budget.timeoutMs, transaction.baseline);
            if (!transaction.settings) await applySettings(session, settings);
            transaction.settings = tab;
            return guarded(transaction, session, refusal, () =>
              runSteps(session, steps, tab, budget, caller),
            );
          });
        },
      };
    },

    begin: (isolation, idleTimeoutMs, signal) =>
      ConsoleTransaction.begin(writer, isolation, idleTimeoutMs, signal),
  };
}
