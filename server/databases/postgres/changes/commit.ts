import { isStudioError, StudioError, withDetails } from "../../../errors";
import type { Cell, Change, ChangeResult, TableName } from "../../table-types";
import { columnNamed, type Relation, readRelation } from "../catalog/relation";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { writeTransaction } from "../connection/transaction";
import { stillHolds } from "../rows/expressions";
import { keyCondition } from "../rows/read-by-keys";
import { buildStatement, quoteName, quoteTable } from "../sql";
import { locateError } from "./locate-error";
import { writeChanges } from "./statements";

function swallowedError(): StudioError {
  return new StudioError({
    code: "not_editable",
    message: "The database did not carry out the change.",
    why: "A trigger, a rule or a row-level security policy stopped or redirected it, so the studio cannot confirm the write.",
    fix: "Check the table's triggers, rules and policies. Nothing was stored.",
  });
}

/** Finds out why a statement matched no row: gone, changed, or silently skipped. */
async function explainMiss(session: Session, relation: Relation, change: Change): Promise<StudioError> {
  if (change.op === "insert") return swallowedError();
  const expected = [...change.expected];
  const { sql, parameters } = buildStatement((bind) => {
    const outputs = expected.flatMap(([name, value]) => [
      quoteName(name),
      stillHolds(columnNamed(relation, name), value, bind),
    ]);
    return `SELECT ${outputs.join(", ")} FROM ${quoteTable(relation)} WHERE ${keyCondition(relation, change.key, bind)} LIMIT 1`;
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
  const current = expected.map(([name], index): [string, Cell] => [name, row[2 * index] ?? null]);
  const columns = expected.filter((_, index) => row[2 * index + 1] !== "t").map(([name]) => name);
  if (columns.length === 0) return swallowedError();
  return new StudioError({
    code: "conflict",
    message: "The row was changed by someone else.",
    why: `${columns.map(quoteName).join(", ")} no longer holds the value that you loaded.`,
    fix: "Compare the two values, then keep yours or take theirs. Nothing was stored.",
    details: { columns, current },
  });
}

function ambiguousError(relation: Relation, matched: number): StudioError {
  return new StudioError({
    code: "ambiguous_row",
    message: `The change matches ${matched} rows, not one.`,
    why: `${quoteTable(relation)} has no key, and these rows cannot be told apart by their values.`,
    fix: "Give the table a primary key or a unique NOT NULL column. Nothing was stored.",
  });
}

export async function commitChanges(pool: ConnectionPool, name: TableName, changes: Change[]): Promise<ChangeResult> {
  let relation: Relation | undefined;
  let running: number | undefined;
  try {
    await writeTransaction(pool, async (session) => {
      relation = await readRelation(session, name);
      for (const [index, { sql, parameters }] of writeChanges(relation, changes, buildStatement).entries()) {
        running = index;
        const { affected } = await session.run(sql, parameters);
        if (affected > 1) throw ambiguousError(relation, affected);
        if (affected === 0) throw await explainMiss(session, relation, changes[index] as Change);
      }
      running = undefined;
    });
    return { applied: changes.length };
  } catch (error) {
    if (!isStudioError(error) || !relation || error.body.code === "connection_lost") throw error;
    throw withDetails(error, await locateError(pool, { error, relation, changes, running }));
  }
}
