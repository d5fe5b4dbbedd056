// The plan that PostgreSQL makes without knowing a statement's values. EXPLAIN (GENERIC_PLAN) came
// only in 16, and takes no types for parameters, so the statement is prepared instead.

import type { Node } from "libpg-query";
import { isStudioError, messageOf } from "../../../base/errors";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { parseSql } from "../migrations/parse-script";
import { OWN_QUERY } from "../sql";
import type { Recorded } from "./recorded";
import { parametersIn, repaired } from "./repair";

export type RawNode = Record<string, unknown> & { Plans?: RawNode[] };

export interface GenericPlan {
  /** As EXPLAIN gave it. */
  json: string;
  nodes: RawNode[];
  cost: number;
}

/** The statement has no plan, for a reason that is no fault of the connection. */
export class NoPlan extends Error {}

/** It is of a kind that never has one. */
export class NotAQuery extends NoPlan {}

const NAME = "sluice_generic_plan";
const PLANNED = ["SelectStmt", "InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"];
const QUERY_WORD = /\b(select|insert|update|delete|merge)\b/i;
const MAX_LENGTH = 200_000;
const MAX_GUESSES = 12;
const UNKNOWN_TYPE = "42P18";
/** No such operator or function, more than one, and a mismatch of types. */
const WRONG_TYPE = ["42883", "42725", "42804"];

const everyNode = (node: RawNode): RawNode[] => [node, ...(node.Plans ?? []).flatMap(everyNode)];

const takesPlan = (node: Node | undefined): boolean =>
  node !== undefined &&
  PLANNED.some((kind) => kind in node) &&
  !("SelectStmt" in node && node.SelectStmt.intoClause);

async function plannableSql(text: string): Promise<string> {
  if (text.length > MAX_LENGTH) throw new NoPlan("It is too long to plan.");
  const sql = repaired(text);
  const parsed = await parseSql(sql).catch((error: unknown) => {
    // Other kinds, such as SET, often do not parse once their values are gone.
    if (!QUERY_WORD.test(sql)) return undefined;
    throw new NoPlan(`Without its values, it cannot be read: ${messageOf(error)}.`);
  });
  const [first, second] = parsed?.stmts ?? [];
  if (second || !takesPlan(first?.stmt))
    throw new NotAQuery("Only a SELECT, INSERT, UPDATE, DELETE or MERGE has one.");
  return sql;
}

/** A constant had a type of its own. Where its parameter gets none, or the wrong one, this guesses. */
function guessType(error: unknown, sql: string, offset: number, types: string[]): boolean {
  const { code = "", message = "", position } = serverErrorOf(error) ?? {};
  const named = code === UNKNOWN_TYPE && Number(/\$(\d+)/.exec(message)?.[1]);
  if (named) types[named - 1] = "text";
  if (!WRONG_TYPE.includes(code) || !position) return Boolean(named);
  const at = Number(position) - 1 - offset;
  const open = parametersIn(sql).filter(({ number }) => types[number - 1] === "unknown");
  // Of a CASE, the results have no type, while its conditions have one.
  const isResult = (one: { at: number }): boolean =>
    /\b(then|else)\s*$/i.test(sql.slice(0, one.at));
  const after = open.filter((one) => one.at >= at);
  const nearest = (/\(text\)/.test(message) && after.find(isResult)) || after[0] || open.at(-1);
  if (nearest) types[nearest.number - 1] = "integer";
  return nearest !== undefined;
}

/** Gives the number of its parameters. */
async function prepare(session: Session, sql: string): Promise<number> {
  const count = parametersIn(sql).reduce((most, { number }) => Math.max(most, number), 0);
  const types = Array.from({ length: count }, () => "unknown");
  let firstError: unknown;
  for (let guesses = 0; ; guesses++) {
    const head = `PREPARE ${OWN_QUERY} ${NAME}${count ? ` (${types.join(", ")})` : ""} AS `;
    try {
      await session.attempt(() => session.run(head + sql));
      return count;
    } catch (error) {
      firstError ??= error;
      if (guesses === MAX_GUESSES || !guessType(error, sql, head.length, types)) throw firstError;
    }
  }
}

async function explain(session: Session, sql: string): Promise<GenericPlan> {
  const count = await prepare(session, sql);
  const values = count ? ` (${Array.from({ length: count }, () => "NULL").join(", ")})` : "";
  try {
    const json = await session.attempt(() =>
      session.value(`EXPLAIN (FORMAT JSON, VERBOSE) EXECUTE ${NAME}${values}`),
    );
    const root = (JSON.parse(json ?? "[]") as { Plan?: RawNode }[])[0]?.Plan;
    if (!json || !root) throw new NoPlan("A rule rewrites it to nothing.");
    return { json, nodes: everyNode(root), cost: Number(root["Total Cost"]) };
  } finally {
    // A prepared statement outlives the transaction.
    await session.runToEnd(`DEALLOCATE ${OWN_QUERY} ${NAME}`).catch(() => session.drop());
  }
}

/**
 * It must run in a transaction, and leaves that as it was. The statement's own role plans it where
 * it can, so that policies apply, and no function that the planner calls gets the studio's rights.
 */
export async function genericPlan(session: Session, statement: Recorded): Promise<GenericPlan> {
  const sql = await plannableSql(statement.text);
  await session.run("SAVEPOINT sluice_planning");
  try {
    // The NULLs that stand for its values would prune every partition.
    await session.run(
      `SELECT set_config('search_path', $1, true), set_config('plan_cache_mode', 'force_generic_plan', true),
         set_config('enable_partition_pruning', 'off', true), set_config('standard_conforming_strings', 'on', true)`,
      [statement.searchPath],
    );
    if (statement.role) await session.run(`SET ${OWN_QUERY} LOCAL ROLE ${statement.role}`);
    return await explain(session, sql);
  } catch (error) {
    if (!serverErrorOf(error) || isStudioError(error, "connection_lost")) throw error;
    throw new NoPlan(`The server would not plan it: ${messageOf(error)}.`);
  } finally {
    await session.runToEnd("ROLLBACK TO sluice_planning; RELEASE sluice_planning");
  }
}

/** Undefined where it has none. */
export function planIfAny(session: Session, statement: Recorded): Promise<GenericPlan | undefined> {
  return genericPlan(session, statement).catch((error: unknown) =>
    error instanceof NoPlan ? undefined : Promise.reject(error),
  );
}
