// A fix that holds SQL replaces its step, and must give the same schema and rows. Where that is not
// certain, the fix is only advice, in comments.
import type { RefreshMatViewStmt, ReindexStmt } from "libpg-query";
import type { ParsedStatement } from "../../migrations/parse-script";
import { kindOf, writesRows } from "../../scratch/replay";
import { modeOf } from "../../syntax/modes";
import { newRules } from "../data/ddl";
import { comment } from "../data/report";
import type { Effect } from "../rehearsal/observe";
import type { TableShape } from "../rehearsal/shapes";
import { findAll, parseOne } from "../syntax";
import { adviceAgainstBlocking, adviceAgainstRewrite } from "./advice";
import { alterInSteps, terminated } from "./alter-in-steps";

/** A step of the plan, with the other statements of its transaction. */
export interface StepInPlan {
  statement: ParsedStatement;
  transaction: ParsedStatement[];
}

/** What a COMMIT in the middle of a transaction would end too early. */
const LASTS_UNTIL_COMMIT =
  /\b(SET\s+LOCAL|SET\s+CONSTRAINTS|SAVEPOINT|ON\s+COMMIT|set_config|pg_advisory_xact\w*|LOCK(?=\s)|FOR\s+(NO\s+KEY\s+|KEY\s+)?(UPDATE|SHARE))\b/i;

/**
 * A COMMIT would run the deferred checks of earlier writes, before a later step has corrected their
 * rows.
 */
function mayHaveDeferredChecks(
  { statement, transaction }: StepInPlan,
  { before }: Effect,
): boolean {
  const earlier = transaction.slice(0, transaction.indexOf(statement));
  const mayWrite = ({ node }: ParsedStatement): boolean =>
    writesRows(node) || /^(Do|Call|Select)Stmt$/.test(kindOf(node));
  return (
    earlier.some(mayWrite) &&
    [...before.tables.values()].some(({ rules }) => rules.some((rule) => rule.deferred))
  );
}

const TRANSACTION_TIME = /\b(now\s*\(|transaction_timestamp|current_time|localtime)/i;

/**
 * now() stands still within a transaction, and steps on either side of a COMMIT may rely on that.
 */
function sharesTransactionTime({ statement, transaction }: StepInPlan): boolean {
  const readsTime = ({ node, sql }: ParsedStatement): boolean =>
    (writesRows(node) || "CreateTableAsStmt" in node) && TRANSACTION_TIME.test(sql);
  const index = transaction.indexOf(statement);
  return transaction.slice(0, index).some(readsTime) && transaction.slice(index).some(readsTime);
}

function canBeSplit(step: StepInPlan, effect: Effect): boolean {
  if (step.transaction.some(({ sql }) => LASTS_UNTIL_COMMIT.test(sql))) return false;
  return !mayHaveDeferredChecks(step, effect) && !sharesTransactionTime(step);
}

export function inPlaceOfStep(statements: string[]): string {
  const sql = statements.join("\n");
  const commits = /^COMMIT;|\bCONCURRENTLY\b/m.test(sql) && !sql.startsWith("REFRESH");
  const heading = `Use this in place of the step.${commits ? " The migration then runs in more than one transaction." : ""}`;
  return `${comment(heading)}\n${sql}`;
}

/** The author's text with one word added. The parser confirms that it is in the right place. */
async function concurrently(sql: string, after: RegExp): Promise<string[] | undefined> {
  const changed = sql.replace(after, "$& CONCURRENTLY");
  const node = await parseOne(changed).catch(() => undefined);
  if (!node) return undefined;
  const isConcurrent =
    "RefreshMatViewStmt" in node
      ? node.RefreshMatViewStmt.concurrent
      : (await modeOf({ node, sql: changed })) === "concurrent";
  return isConcurrent ? [terminated(changed)] : undefined;
}

function canReindexConcurrently({ kind }: ReindexStmt, table: TableShape): boolean {
  return (
    /_(INDEX|TABLE)$/.test(kind ?? "") &&
    table.rules.every((rule) => rule.kind !== "exclusion" && (rule.valid || !rule.keys))
  );
}

/** It needs a unique index over plain columns that covers every row. */
function canRefreshConcurrently({ skipData }: RefreshMatViewStmt, view: TableShape): boolean {
  const keys = view.rules.filter(
    ({ kind, valid, condition }) => kind === "unique" && valid && !condition,
  );
  return !skipData && keys.some((rule) => !rule.columns.includes(0));
}

/** Whether it blocks nobody by itself, so that only an earlier lock makes it a hazard. */
function isGentleAlone({ node }: ParsedStatement): boolean {
  if (writesRows(node) || "SelectStmt" in node || "CreateTableAsStmt" in node) return true;
  return (
    "AlterTableStmt" in node &&
    findAll(node, "AlterTableCmd").every(({ subtype }) => subtype === "AT_ValidateConstraint")
  );
}

async function gentlerForm(
  statement: ParsedStatement,
  effect: Effect,
  table: TableShape,
): Promise<string[] | undefined> {
  const { node, sql } = statement;
  if (isGentleAlone(statement)) return ["COMMIT;", terminated(sql)];
  if ("AlterTableStmt" in node) return alterInSteps(node.AlterTableStmt, sql, effect);
  if ("IndexStmt" in node && table.kind !== "p") return concurrently(sql, /\bINDEX\b/i);
  if ("ReindexStmt" in node && canReindexConcurrently(node.ReindexStmt, table))
    return concurrently(sql, /\b(INDEX|TABLE)\b/i);
  if ("RefreshMatViewStmt" in node && canRefreshConcurrently(node.RefreshMatViewStmt, table))
    return concurrently(sql, /\bVIEW\b/i);
  return undefined;
}

/**
 * SQL with the same result, but no rewrite or scan under a lock that blocks writes. If there is
 * none, advice.
 */
export async function saferWay(
  step: StepInPlan,
  effect: Effect,
  before: TableShape,
  isRewritten: boolean,
): Promise<string> {
  const { statement } = step;
  const after = effect.after.tables.get(before.id) ?? before;
  // A statement inside a block cannot commit, and is not the whole step.
  const isWholeStep = effect.node === statement.node;
  const steps =
    isWholeStep && canBeSplit(step, effect)
      ? await gentlerForm(statement, effect, after)
      : undefined;
  if (steps) return inPlaceOfStep(steps);
  return isRewritten
    ? adviceAgainstRewrite(before, after)
    : adviceAgainstBlocking(after, newRules(before, after));
}
