// A whole console, over the sessions that an engine lends it.
import type {
  Analysis,
  AnalysisOptions,
  Budget,
  Console,
  Isolation,
  Lint,
  OpenTransaction,
  ScriptOutcome,
  ScriptRequest,
} from "../../../../contracts/console";
import type { Parser, TypedStatement } from "../parser";
import { tableKeysOf } from "../syntax/shape";
import { assertOnlyRows, type JudgedScript, type Step } from "./judge";
import { analysisOf, type FactsByTable, lintStatement, needsTableFacts } from "./lints";
import { runWithinBudget, type StepRunner } from "./run";
import { RunSavepoints, type WaitingTransaction } from "./savepoints";

/** One run of a script. */
export interface Run {
  request: ScriptRequest;
  /** The caller may not write. */
  readOnly: boolean;
  budget: Budget;
  signal: AbortSignal | undefined;
}

/** A connection in a transaction that waits between runs. Ending it gives up the connection. */
export interface HeldSession<S> extends OpenTransaction, WaitingTransaction {
  session: S;
}

export interface ConsoleRoles<N, T extends TypedStatement<N>, St extends Step<N>, S> {
  parser: Parser<N, T>;
  /** Usually a call of `judge`. */
  judge(request: ScriptRequest, readOnly: boolean, signal?: AbortSignal): Promise<JudgedScript<St>>;
  /** For the lints, by `TableUse.key`. Tables that do not exist are left out. */
  readFacts(keys: string[], signal: AbortSignal | undefined): Promise<FactsByTable>;
  /** Lends a session on which the database itself refuses every write. */
  withReader<R>(run: Run, work: (session: S) => Promise<R>): Promise<R>;
  /** Lends a session outside any transaction, for statements that cannot be part of one. */
  withAutocommit<R>(run: Run, work: (session: S) => Promise<R>): Promise<R>;
  begin(isolation: Isolation, idleTimeoutMs: number, signal?: AbortSignal): Promise<HeldSession<S>>;
  runnerFor(session: S, run: Run): StepRunner<St>;
  probeOf?: Console["probeOf"];
}

type Begun<S> = OpenTransaction & { session: S; savepoints: RunSavepoints };

async function analyze<N, T extends TypedStatement<N>>(
  { parser, readFacts }: Pick<ConsoleRoles<N, T, Step<N>, unknown>, "parser" | "readFacts">,
  sql: string,
  { rules, bigTableRows }: AnalysisOptions,
  signal: AbortSignal | undefined,
): Promise<Analysis> {
  const statements = await parser.splitScript(sql);
  const keysOf = (statement: T): string[] =>
    statement.node === undefined ? [] : tableKeysOf(parser.shapeOf(statement.node, statement.sql));
  const keys = needsTableFacts(rules) ? [...new Set(statements.flatMap(keysOf))] : [];
  const none: FactsByTable = new Map();
  // Without the catalog there are still the lints that need only the text.
  const facts = keys.length > 0 ? await readFacts(keys, signal).catch(() => none) : none;
  const lints: Lint[] = [];
  for (const statement of statements)
    lints.push(...(await lintStatement(parser, statement, facts, bigTableRows)));
  return analysisOf(statements, lints, rules);
}

export function createSqlConsole<N, T extends TypedStatement<N>, St extends Step<N>, S>(
  roles: ConsoleRoles<N, T, St, S>,
): Console {
  async function runSteps(session: S, steps: St[], run: Run): Promise<ScriptOutcome> {
    const runner = roles.runnerFor(session, run);
    const results = await runWithinBudget(runner, steps, run.budget, run.signal);
    return { results, settings: runner.settings ?? new Map() };
  }

  return {
    probeOf: roles.probeOf,
    analyze: (sql, options, signal) => analyze(roles, sql, options, signal),

    async prepare(request, readOnly, preparing) {
      const { steps, ...judged } = await roles.judge(request, readOnly, preparing);
      if (request.refuseSchemaChange && judged.effect !== "read")
        assertOnlyRows(roles.parser, steps, request.refuseSchemaChange);
      return {
        ...judged,
        run(budget, signal) {
          const run = { request, readOnly, budget, signal };
          if (judged.effect !== "immediate" || readOnly)
            return roles.withReader(run, (session) => runSteps(session, steps, run));
          // What cannot be undone is not cut off half-way by the time budget.
          const unlimited = { ...run, budget: { ...budget, timeoutMs: 0 } };
          return roles.withAutocommit(unlimited, (session) => runSteps(session, steps, unlimited));
        },
        runIn(transaction, budget, signal) {
          const { session, savepoints } = transaction as Begun<S>;
          const run = { request, readOnly, budget, signal };
          return savepoints.attempt(() => runSteps(session, steps, run));
        },
      };
    },

    async begin(isolation, idleTimeoutMs, signal): Promise<Begun<S>> {
      const held = await roles.begin(isolation, idleTimeoutMs, signal);
      return {
        session: held.session,
        savepoints: new RunSavepoints(held),
        isOpen: () => held.isOpen(),
        countWrites: held.countWrites,
        commit: () => held.commit(),
        rollBack: () => held.rollBack(),
      };
    },
  };
}
