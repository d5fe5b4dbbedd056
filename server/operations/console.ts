import { z } from "zod";
import { assertReadsNoQueries } from "../access/hide-queries";
import { approvalRequired, needsApproval } from "../approvals/binding";
import { audited } from "../audit/audit";
import { parametersWithoutPasswords, withoutPasswords } from "../audit/details";
import type { LintRule, LintSeverity } from "../config/define-config";
import {
  holdTransaction,
  isTransactionOpen,
  type PendingTransaction,
  withTransaction,
} from "../console/open-transactions";
import type { Analysis, Lint, PreparedScript, StatementResult } from "../databases/console-types";
import { getDatabase } from "../databases/registry";
import type { Database } from "../databases/types";
import { isStudioError, StudioError, withDetails } from "../errors";
import { currentStudio } from "../studio";
import {
  type Caller,
  confirmInput,
  databaseInput,
  defineOperation,
  exactText,
  forbiddenError,
  readOnlyError,
  writableDatabase,
} from "./operation";
import { cellMap } from "./row-inputs";

export interface LintReport extends Omit<Analysis, "lints"> {
  lints: (Lint & { severity: Exclude<LintSeverity, "off"> })[];
}

export interface QueryOutcome {
  results: StatementResult[];
  /** What became of its writes. `open` ones wait in `transaction`. */
  writes: "none" | "open" | "committed" | "rolled-back";
  transaction: PendingTransaction | null;
}

const MAX_SQL_LENGTH = 1_000_000;

export const sqlText = exactText.max(MAX_SQL_LENGTH, `a script may have up to ${MAX_SQL_LENGTH} characters`);

export const scriptInput = {
  sql: sqlText,
  at: z.int().min(0).optional(),
  parameters: cellMap.default(() => new Map()),
};

const queryInput = databaseInput.extend({
  ...scriptInput,
  ...confirmInput,
  explain: z.enum(["plan", "analyze"]).optional(),
  isolation: z.enum(["read committed", "repeatable read", "serializable"]).default("read committed"),
  /** Leave a write's transaction open, instead of committing it. */
  hold: z.boolean().default(false),
  /** Go on in a transaction that is open. */
  transaction: z.string().optional(),
  allow: z.array(z.enum(["lint", "immediate"])).default([]),
});

type QueryInput = z.output<typeof queryInput>;

export function readsOnly({ settings }: Database, caller: Caller): boolean {
  return settings.readOnly || !caller.permissions.includes("write");
}

async function lint(
  database: Database,
  caller: Caller,
  sql: string,
  wanted: (severity: LintSeverity) => boolean,
): Promise<LintReport> {
  const { lints: severities, bigTableRows } = currentStudio().project.console;
  const rules = (Object.keys(severities) as LintRule[]).filter(
    (rule) => wanted(severities[rule]) && (rule !== "read-only-write" || readsOnly(database, caller)),
  );
  const { statements, lints } = await database.console.analyze(sql, { rules, bigTableRows }, caller.signal);
  return {
    statements,
    lints: lints.map((found) => ({
      ...found,
      severity: found.rule === "syntax" ? "error" : (severities[found.rule] as "info"),
    })),
  };
}

export const lintQuery = defineOperation({
  permission: "read",
  input: databaseInput.extend({ sql: sqlText }),
  run: ({ database, sql }, caller) => lint(getDatabase(database), caller, sql, (severity) => severity !== "off"),
});

function consentError(
  kind: "lint" | "immediate",
  message: string,
  why: string,
  span: PreparedScript["cause"] | Lint,
): StudioError {
  return new StudioError({
    code: "confirmation_required",
    message,
    why,
    fix: `To run it anyway, agree when asked. Scripts send "allow": ["${kind}"].`,
    details: { kinds: [kind], ...(span && { span: { from: span.from, to: span.to } }) },
  });
}

function assertOnlyReads(
  { cause, controlsTransaction }: Pick<PreparedScript, "cause" | "controlsTransaction">,
  refusal: StudioError,
): void {
  if (!cause && !controlsTransaction) return;
  const why = `The statement ${cause?.why ?? "begins or ends a transaction"}. ${refusal.body.why}`;
  throw new StudioError({
    ...refusal.body,
    why,
    ...(cause && { details: { span: { from: cause.from, to: cause.to } } }),
  });
}

async function assertAllowed(
  database: Database,
  script: PreparedScript,
  input: QueryInput,
  caller: Caller,
): Promise<void> {
  assertReadsNoQueries(caller, input.sql.slice(script.span.from, script.span.to));
  if (readsOnly(database, caller))
    assertOnlyReads(
      script,
      database.settings.readOnly ? readOnlyError(`The database "${input.database}"`) : forbiddenError("write"),
    );
  if (input.transaction && !caller.permissions.includes("write")) throw forbiddenError("write");
  const { lints: severities } = currentStudio().project.console;
  const blocks = Object.entries(severities).some(
    ([rule, severity]) => severity === "error" && rule !== "read-only-write",
  );
  if (blocks && !input.allow.includes("lint") && input.explain !== "plan") {
    const { lints } = await lint(database, caller, input.sql, (severity) => severity === "error");
    const found = lints.find(({ from }) => from >= script.span.from && from <= script.span.to);
    if (found) throw consentError("lint", found.message, `The config makes the lint "${found.rule}" an error.`, found);
  }
  if (script.effect === "immediate" && input.transaction) {
    throw new StudioError({
      code: "invalid_input",
      message: "This statement cannot run inside a transaction.",
      why: "One is open here.",
      fix: "Commit it or roll it back first.",
    });
  }
  if (script.effect === "immediate" && input.hold && !input.allow.includes("immediate"))
    throw consentError(
      "immediate",
      "This takes effect at once.",
      database.capabilities.isolationLevels.length
        ? "It cannot run inside a transaction, so it cannot be rolled back."
        : `The statement ${script.cause?.why}, and what it does cannot be undone.`,
      script.cause,
    );
  // A transaction that is open was confirmed when it began.
  if (script.effect !== "read" && !input.transaction) writableDatabase(input);
}

/** What becomes of a transaction after the run that began it. Undefined leaves it open. */
function firstEnding(script: PreparedScript, input: QueryInput, caller: Caller): PreparedScript["ending"] {
  if (script.effect === "trial" && (input.explain || !script.begins)) return "rollback";
  if (script.ending) return script.ending;
  if (!input.hold && !script.begins) return "commit";
  // Nobody would learn its id.
  return caller.signal?.aborted ? "rollback" : undefined;
}

function runInTransaction(
  id: string,
  script: PreparedScript,
  input: QueryInput,
  caller: Caller,
): Promise<QueryOutcome> {
  const budget = currentStudio().project.console;
  const isNew = input.transaction === undefined;
  return withTransaction(
    { id, database: input.database, owner: caller.name, idleTimeoutMs: budget.idleTimeoutMs },
    async (entry) => {
      const { transaction, isolation, idleTimeoutMs } = entry;
      const results = await script.runIn(transaction, budget, caller.signal).catch(async (error: unknown) => {
        if (isNew) await transaction.rollBack();
        throw error;
      });
      entry.affected += results.reduce((sum, { affected }) => sum + (affected ?? 0), 0);
      const ending = isNew ? firstEnding(script, input, caller) : script.ending;
      if (!ending)
        return { results, writes: "open", transaction: { id, isolation, idleTimeoutMs, affected: entry.affected } };
      await (ending === "commit" ? transaction.commit() : transaction.rollBack());
      return { results, writes: ending === "commit" ? "committed" : "rolled-back", transaction: null };
    },
  );
}

async function runScript(
  database: Database,
  script: PreparedScript,
  input: QueryInput,
  caller: Caller,
): Promise<QueryOutcome> {
  const budget = currentStudio().project.console;
  await assertAllowed(database, script, input, caller);
  if (input.transaction) return runInTransaction(input.transaction, script, input, caller);
  // BEGIN asks for a transaction that can write, also where the words show no write, as in a view that calls a function.
  const opens = script.begins && !input.explain;
  if (script.effect === "immediate" || (script.effect === "read" && !opens))
    return {
      results: await script.run(budget, caller.signal),
      writes: script.effect === "read" ? "none" : "committed",
      transaction: null,
    };
  writableDatabase(input);
  const isolation = script.isolation ?? input.isolation;
  const { idleTimeoutMs } = budget;
  const transaction = await database.console.begin(isolation, idleTimeoutMs, caller.signal);
  return runInTransaction(
    holdTransaction({ database: input.database, owner: caller.name, transaction, isolation, idleTimeoutMs }),
    script,
    input,
    caller,
  );
}

export const describeScript = ({ sql, parameters }: Pick<QueryInput, "sql" | "parameters">): object => ({
  sql: withoutPasswords(sql),
  ...(parameters.size && { parameters: parametersWithoutPasswords(sql, parameters) }),
});

/** Audited here and not by rule, since only the parser knows which statements run, and whether they write. */
async function run(input: QueryInput, caller: Caller): Promise<QueryOutcome> {
  const database = getDatabase(input.database);
  const readOnly = readsOnly(database, caller);
  const refuseSchemaChange =
    needsApproval(database) && !readOnly ? (why: string) => approvalRequired(input.database, why) : undefined;
  const prepared = await database.console.prepare({ ...input, refuseSchemaChange }, readOnly, caller.signal).then(
    (script) => ({ script, error: undefined }),
    (error: unknown) => ({ script: undefined, error }),
  );
  const { script } = prepared;
  const sql = script ? input.sql.slice(script.span.from, script.span.to) : input.sql;
  return audited<QueryOutcome>(
    caller.name,
    {
      action: "console.run",
      database: input.database,
      details: { ...describeScript({ ...input, sql }), explain: input.explain, transaction: input.transaction },
      isRead: !script || (script.effect === "read" && !script.controlsTransaction && !input.transaction),
      result: ({ writes, transaction, results }) => ({
        writes,
        transaction: transaction?.id,
        rows: results.map(({ affected, rows }) => affected ?? rows.length),
      }),
    },
    () => (script ? runScript(database, script, input, caller) : Promise.reject(prepared.error)),
  );
}

/** Needs only `read` to start: whether it writes is known once it is parsed. */
export const runQuery = defineOperation({
  home: { topic: "console.run", madeBy: "transaction" },
  permission: "read",
  input: queryInput,
  run: (input, caller) =>
    run(input, caller).catch((error: unknown) => {
      const stillOpen = input.transaction && isTransactionOpen(input.transaction);
      throw stillOpen && isStudioError(error) ? withDetails(error, { transaction: input.transaction }) : error;
    }),
});

export const endTransaction = defineOperation({
  home: { topic: "console.end", madeBy: "id" },
  permission: "write",
  input: databaseInput.extend({ id: z.string(), ending: z.enum(["commit", "rollback"]) }),
  run: ({ database, id, ending }, caller) =>
    withTransaction(
      { id, database, owner: caller.name, idleTimeoutMs: currentStudio().project.console.idleTimeoutMs },
      async ({ transaction, affected }) => {
        await (ending === "commit" ? transaction.commit() : transaction.rollBack());
        return { writes: ending === "commit" ? "committed" : "rolled-back", affected };
      },
    ),
  audit: { action: "console.end-transaction", result: (result) => result },
});
