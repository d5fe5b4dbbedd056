import type { Cell, Change, ChangeResult, TableName } from "../../../../contracts/tables";
import { ROW_TABLE } from "../../../../lib/row-keys";
import { isStudioError, StudioError, withDetails } from "../../../base/errors";
import { columnNamed, type Relation, readRelation } from "../catalog/relation";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { writeTransaction } from "../connection/transaction";
import { equals, stillHolds } from "../rows/expressions";
import { keyCondition, readByKey } from "../rows/read-by-keys";
import { buildStatement, quoteName, quoteTable, type Statement } from "../sql";
import { type Interceptor, readInterceptors, ruleWarnings, swallowedError } from "./interceptors";
import { locateError } from "./locate-error";
import { readChanges, unknownTypeWarnings } from "./read-changes";
import { assertEditable, changeSql, writeChanges } from "./statements";

interface Step extends Statement {
  change: Change;
  interceptors: Interceptor[];
  /** For each of these columns, the statement returns whether it holds the value that was sent. */
  checked: string[];
}

/** Finds out why a statement matched no row: gone, changed, or silently skipped. */
async function explainMiss(
  session: Session,
  relation: Relation,
  { change, interceptors }: Step,
): Promise<StudioError> {
  if (change.op === "insert") return swallowedError(relation, interceptors);
  const expected = [...change.expected];
  const { sql, parameters } = buildStatement((bind) => {
    const checks = expected.map(([name, value]) =>
      stillHolds(columnNamed(relation, name), value, bind),
    );
    return `SELECT ${checks.join(", ")} FROM ${quoteTable(relation)} WHERE ${keyCondition(relation, change.key, bind)} LIMIT 1`;
  });
  const [row] = (await session.run(sql, parameters)).rows;
  if (!row) {
    return new StudioError({
      code: "conflict",
      message: "The row is no longer there.",
      why: `Someone else deleted it, or changed ${relation.key.length ? "its key" : "it"}, after you loaded it.`,
      fix: "Drop this change or insert the row again. Nothing was stored.",
      details: { current: null },
    });
  }
  const columns = expected.filter((_, index) => row[index] !== "t").map(([name]) => name);
  if (columns.length === 0) return swallowedError(relation, interceptors);
  const seen = expected.map(([name]) => columnNamed(relation, name));
  const stored = await readByKey(session, relation, change.key, seen);
  const current =
    stored && seen.map(({ name }, index): [string, Cell] => [name, stored[index] ?? null]);
  return new StudioError({
    code: "conflict",
    message: "The row was changed by someone else.",
    why: `${columns.map(quoteName).join(", ")} no longer holds the value that you loaded.`,
    fix: "Compare the two values, then keep yours or take theirs. Nothing was stored.",
    details: { columns, current },
  });
}

function ambiguousError(
  relation: Relation,
  { change, interceptors }: Step,
  matched: number,
): StudioError {
  if (interceptors.some(({ kind }) => kind === "rule"))
    return swallowedError(relation, interceptors);
  const error = {
    code: "ambiguous_row",
    message: `The change matches ${matched} rows, not one.`,
  } as const;
  if (!relation.inherited)
    return new StudioError({
      ...error,
      why: `${quoteTable(relation)} has no key, and these rows cannot be told apart by their values.`,
      fix: "Give the table a primary key or a unique NOT NULL column. Nothing was stored.",
    });
  const advice = change.key.has(ROW_TABLE)
    ? "Edit the row in the table that stores it, which may have more columns or a key."
    : `Add "${ROW_TABLE}" to the key, with the row's entry in the page's rowTables.`;
  return new StudioError({
    ...error,
    why: `Other tables inherit from ${quoteTable(relation)}, and its key does not keep them from repeating a row.`,
    fix: `${advice} Nothing was stored.`,
  });
}

/**
 * A trigger can replace what was sent. Under a rule or a policy, RETURNING would make a good
 * statement fail.
 */
function checkedColumns(relation: Relation, change: Change, interceptors: Interceptor[]): string[] {
  const hasOnlyTriggers =
    interceptors.length > 0 && interceptors.every(({ kind }) => kind === "trigger");
  if (!hasOnlyTriggers || relation.hasRowSecurity || change.op === "delete") return [];
  return [...change.values.keys()].filter((name) => {
    const { traits, kind } = columnNamed(relation, name);
    return traits.ordered || kind === "json";
  });
}

function stepOf(relation: Relation, change: Change, all: Interceptor[]): Step {
  const interceptors = all.filter(({ op }) => op === change.op);
  const checked = checkedColumns(relation, change, interceptors);
  const statement = buildStatement((bind) => {
    const sql = changeSql(relation, change, bind);
    const checks = checked.map((name) =>
      equals(columnNamed(relation, name), change.values.get(name) ?? null, bind),
    );
    return checks.length > 0 ? `${sql}\nRETURNING ${checks.join(", ")}` : sql;
  });
  return { ...statement, change, interceptors, checked };
}

/** Gives the columns in which a trigger replaced the value. */
async function runStep(session: Session, relation: Relation, step: Step): Promise<string[]> {
  const { affected, rows } = await session.run(step.sql, step.parameters);
  if (affected > 1) throw ambiguousError(relation, step, affected);
  if (affected === 0) throw await explainMiss(session, relation, step);
  return step.checked.filter((_, index) => rows[0]?.[index] !== "t");
}

export async function commitChanges(
  pool: ConnectionPool,
  name: TableName,
  sent: Change[],
): Promise<ChangeResult> {
  let relation: Relation | undefined;
  let changes = sent;
  let running: number | undefined;
  try {
    const warnings = await writeTransaction(pool, async (session) => {
      const target = await readRelation(session, name);
      relation = target;
      assertEditable(target);
      changes = readChanges(target, sent);
      const interceptors = await readInterceptors(session, target);
      const replaced = new Set<string>();
      for (const [index, step] of writeChanges(changes, (change) =>
        stepOf(target, change, interceptors),
      ).entries()) {
        running = index;
        for (const column of await runStep(session, target, step)) replaced.add(column);
      }
      running = undefined;
      return [
        ...[...replaced].map(
          (column) => `A trigger stored another value in ${quoteName(column)} than the one given.`,
        ),
        ...ruleWarnings(interceptors, changes),
        ...(await unknownTypeWarnings(session, target, changes)),
      ];
    });
    return { applied: changes.length, ...(warnings.length > 0 && { warnings }) };
  } catch (error) {
    if (!isStudioError(error) || !relation || error.body.code === "connection_lost") throw error;
    throw withDetails(error, await locateError(pool, { error, relation, changes, running }));
  }
}
