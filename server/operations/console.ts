import { z } from "zod";
import type { PreparedScript, Settings } from "../../contracts/console";
import type { QueryOutcome } from "../../contracts/console-session";
import type { Database } from "../../contracts/engine";
import { approvalRequired, needsApproval } from "../approvals/binding";
import { assertMayCommit, runWithinLimit } from "../approvals/data/console-limit";
import { audited } from "../audit/audit";
import { isStudioError, StudioError, withDetails } from "../base/errors";
import {
  type Held,
  holdTransaction,
  isTransactionOpen,
  settingsOfTransaction,
  withTransaction,
} from "../console/open-transactions";
import { newOwnedId } from "../runtime/replicas";
import { assertAllowed, assertFitsTransaction, lint, readsOnly } from "./console-checks";
import {
  describeScript,
  type QueryInput,
  queryInput,
  settingsInput,
  sqlText,
} from "./console-input";
import {
  type Caller,
  type Context,
  databaseInput,
  defineOperation,
  writableDatabase,
} from "./operation";

export { readsOnly } from "./console-checks";
export { describeScript, scriptInput, sqlText } from "./console-input";

interface TransactionEnd extends Partial<Pick<QueryOutcome, "settings" | "notices">> {
  writes: "committed" | "rolled-back";
  affected: number;
}

export const lintQuery = defineOperation({
  permission: "read",
  input: databaseInput.extend({ sql: sqlText, settings: settingsInput }).strict(),
  run: (input, context) =>
    lint(context.getDatabase(input.database), context, input, (severity) => severity !== "off"),
});

/** What becomes of a transaction after the run that began it. Undefined leaves it open. */
function firstEnding(
  script: PreparedScript,
  input: QueryInput,
  caller: Caller,
): PreparedScript["ending"] {
  if (script.effect === "trial" && (input.explain || !script.begins)) return "rollback";
  if (script.ending) return script.ending;
  if (!input.hold && !script.begins) return "commit";
  // Nobody would learn its id.
  return caller.signal?.aborted ? "rollback" : undefined;
}

async function finish(
  database: Database,
  entry: Held,
  ending: "commit" | "rollback",
): Promise<Pick<TransactionEnd, "writes" | "notices">> {
  const { transaction } = entry;
  if (ending === "rollback") return transaction.rollBack().then(() => ({ writes: "rolled-back" }));
  await assertMayCommit(database, entry);
  const notices = await transaction.commit();
  return { writes: "committed", ...(notices.length && { notices }) };
}

function noTransactionsError(): StudioError {
  return new StudioError({
    code: "unsupported",
    message: "This console has no transactions.",
    why: "Its engine offers none.",
    fix: "Change rows in the grid, or in a migration.",
  });
}

function runInTransaction(
  database: Database,
  id: string,
  script: PreparedScript,
  input: QueryInput,
  { caller, studio, beginWrite }: Context,
): Promise<QueryOutcome> {
  beginWrite(database);
  const budget = studio.project.console;
  const isNew = input.transaction === undefined;
  return withTransaction(
    database,
    { id, owner: caller.name, idleTimeoutMs: budget.idleTimeoutMs },
    async (entry) => {
      const { transaction, isolation, idleTimeoutMs } = entry;
      if (!isNew) assertFitsTransaction(entry, script, input);
      const { runIn } = script;
      if (!runIn) throw noTransactionsError();
      const ran = await runWithinLimit(database, entry, script, () =>
        runIn.call(script, transaction, budget, caller.signal),
      ).catch(async (error: unknown) => {
        if (isNew) await transaction.rollBack();
        throw error;
      });
      const { results } = ran;
      entry.affected += results.reduce((sum, { affected }) => sum + (affected ?? 0), 0);
      entry.hasUncounted ||= results.some(({ warnings }) =>
        warnings.some(({ kind }) => kind === "uncounted"),
      );
      entry.settings = ran.settings;
      // Only a ROLLBACK that was asked for takes settings back. That of a trial is the studio's
      // own.
      const settings = [...(script.ending === "rollback" ? entry.settingsBefore : ran.settings)];
      const ending = isNew ? firstEnding(script, input, caller) : script.ending;
      if (ending)
        return { results, ...(await finish(database, entry, ending)), transaction: null, settings };
      const { affected, hasUncounted } = entry;
      const timeLeftMs = Math.min(idleTimeoutMs, transaction.timeLeftMs?.() ?? idleTimeoutMs);
      return {
        results,
        writes: "open",
        transaction: { id, isolation, idleTimeoutMs: timeLeftMs, affected, hasUncounted },
        settings,
      };
    },
  );
}

const settingsInForce = (database: Database, { transaction, settings }: QueryInput): Settings =>
  (transaction && settingsOfTransaction(database, transaction)) || settings;

async function runScript(
  database: Database,
  script: PreparedScript,
  input: QueryInput,
  context: Context,
): Promise<QueryOutcome> {
  const { caller, studio } = context;
  const budget = studio.project.console;
  await assertAllowed(
    database,
    script,
    { ...input, settings: settingsInForce(database, input) },
    context,
  );
  if (input.transaction)
    return runInTransaction(database, input.transaction, script, input, context);
  // BEGIN asks for a transaction that can write, also where the words show no write, as in a view
  // that calls a function.
  const opens = script.begins && !input.explain;
  if (script.effect === "immediate" || (script.effect === "read" && !opens)) {
    const { results, settings, servedBy } = await script.run(budget, caller.signal);
    return {
      results,
      ...(servedBy && { servedBy }),
      writes: script.effect === "read" ? "none" : "committed",
      transaction: null,
      settings: [...(script.ending === "rollback" ? input.settings : settings)],
    };
  }
  writableDatabase(input, context);
  const asked = script.isolation ?? input.isolation;
  const { isolationLevels } = database.capabilities;
  // An engine that lacks a level gives its strictest.
  const isolation = isolationLevels.includes(asked) ? asked : (isolationLevels.at(-1) ?? asked);
  const { idleTimeoutMs } = budget;
  if (!database.console.begin) throw noTransactionsError();
  const transaction = await database.console.begin(isolation, idleTimeoutMs, caller.signal);
  const id = newOwnedId(studio);
  holdTransaction(database, {
    id,
    owner: caller.name,
    transaction,
    isolation,
    idleTimeoutMs,
    settings: input.settings,
  });
  return runInTransaction(database, id, script, input, context);
}

/**
 * Audited here and not by rule, since only the parser knows which statements run, and whether they
 * write.
 */
async function run(database: Database, input: QueryInput, context: Context): Promise<QueryOutcome> {
  const { caller } = context;
  const readOnly = readsOnly(database, caller);
  const refuseSchemaChange =
    needsApproval(database) && !readOnly
      ? (why: string) => approvalRequired(input.database, why)
      : undefined;
  const prepared = await database.console
    .prepare(
      {
        ...input,
        settingsInForce: settingsInForce(database, input),
        refuseSchemaChange,
        mayUseFiles: !context.studio.team,
      },
      readOnly,
      caller.signal,
    )
    .then(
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
      details: {
        ...describeScript({ ...input, sql, settings: settingsInForce(database, input) }),
        explain: input.explain,
        transaction: input.transaction,
      },
      isRead:
        !script || (script.effect === "read" && !script.controlsTransaction && !input.transaction),
      result: ({ writes, transaction, results }) => ({
        writes,
        transaction: transaction?.id,
        rows: results.map(({ affected, rows }) => affected ?? rows.length),
      }),
    },
    () => (script ? runScript(database, script, input, context) : Promise.reject(prepared.error)),
  );
}

/** Needs only `read` to start: whether it writes is known once it is parsed. */
export const runQuery = defineOperation({
  owningReplica: { topic: "console.run", madeBy: "transaction" },
  permission: "read",
  input: queryInput,
  run(input, context) {
    const database = context.getDatabase(input.database);
    return run(database, input, context).catch((error: unknown) => {
      const stillOpen = input.transaction && isTransactionOpen(database, input.transaction);
      throw stillOpen && isStudioError(error)
        ? withDetails(error, { transaction: input.transaction })
        : error;
    });
  },
});

export const endTransaction = defineOperation({
  owningReplica: { topic: "console.end", madeBy: "id" },
  permission: "write",
  input: databaseInput.extend({ id: z.string(), ending: z.enum(["commit", "rollback"]) }),
  run({ database: name, id, ending }, { caller, studio, getDatabase, beginWrite }) {
    const database = getDatabase(name);
    beginWrite(database);
    return withTransaction(
      database,
      { id, owner: caller.name, idleTimeoutMs: studio.project.console.idleTimeoutMs },
      async (entry): Promise<TransactionEnd> => {
        const { affected, settings, settingsBefore } = entry;
        const kept = ending === "commit" ? settings : settingsBefore;
        return {
          ...(await finish(database, entry, ending)),
          affected,
          ...(kept.size && { settings: [...kept] }),
        };
      },
    );
  },
  audit: {
    action: "console.end-transaction",
    result: ({ writes, affected }) => ({ writes, affected }),
  },
});
