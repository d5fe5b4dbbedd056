import type { Node } from "libpg-query";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import { kindOf, writesRows } from "../../scratch/replay";
import { findAll, parseOne, relationOf } from "../syntax";
import { type Effect, observe, observeWrite } from "./observe";
import { type Catalog, findTable } from "./shapes";

/**
 * What a block did, according to the server's debug output, which lists each statement that it
 * analyses and where that came from.
 */
interface Trace {
  statements: string[];
  /** It read a table, so with real rows it may take another course. */
  readsRows: boolean;
  /** It changed something through a statement whose text is not given, as in a SQL function. */
  hasHiddenWork: boolean;
}

/**
 * Matches a statement that PL/pgSQL ran directly. One that PostgreSQL ran on its behalf, such as a
 * foreign key's check, has another stack frame in between.
 */
const FROM_PLPGSQL = /^SQL statement "((?:(?!"\nSQL statement ").)*?)"\nPL\/pgSQL function /s;
const SELECT_COMMAND = "1";
const MAX_STATEMENTS = 2000;

/** A block failed on empty tables in a way that it may not on real ones. */
export class DependsOnRows extends Error {}

export function mayHideStatements(node: Node): boolean {
  return (
    ["DoStmt", "CallStmt"].includes(kindOf(node)) ||
    (kindOf(node) === "SelectStmt" && findAll(node, "FuncCall").length > 0)
  );
}

async function runTraced(
  session: Session,
  sql: string,
  catalog: Catalog,
  trace: Trace,
): Promise<void> {
  function onNotice({
    message,
    detail = "",
    where = "",
  }: {
    message?: string;
    detail?: string;
    where?: string;
  }): void {
    const command = /:commandType (\d)/.exec(detail)?.[1];
    if (message !== "parse tree:" || !command) return;
    const text = FROM_PLPGSQL.exec(where)?.[1];
    const isInternal = text === undefined && where.startsWith("SQL statement");
    const readsTable = [...detail.matchAll(/:relid\s+(\d+)/g)].some(([, id]) =>
      catalog.tables.has(id ?? ""),
    );
    // A plain query at the top matters only if it hands rows to a function of the user's.
    const usesRows =
      where !== "" ||
      [...detail.matchAll(/:funcid\s+(\d+)/g)].some(([, id]) => Number(id) >= 16_384);
    if (command === SELECT_COMMAND) trace.readsRows ||= readsTable && usesRows && !isInternal;
    else if (text !== undefined) trace.statements.push(text);
    else trace.hasHiddenWork ||= where.startsWith("SQL function");
  }
  await session.run(
    "DISCARD PLANS; SET LOCAL debug_pretty_print = off; SET LOCAL client_min_messages = log; SET LOCAL debug_print_parse = on",
  );
  session.driver.on("notice", onNotice);
  await session.run(sql).finally(() => session.driver.off("notice", onNotice));
  await session.run("SET LOCAL debug_print_parse = off; SET LOCAL client_min_messages = notice");
}

/** Describes the tables, leaving out what differs from one run to the next. */
function fingerprint({ tables, types }: Catalog): string {
  const stable = (key: string, value: unknown): unknown =>
    /^(id|file|typeId|parentId|functionId|sequenceId)$/.test(key) ? undefined : value;
  return [...tables.values(), ...types.values()]
    .map((shape) => JSON.stringify(shape, stable))
    .sort()
    .join();
}

/** Runs a block's statements one by one, as if the migration had listed them. */
async function replayInner(
  session: Session,
  start: Catalog,
  statements: string[],
): Promise<Effect[]> {
  const effects: Effect[] = [];
  for (const sql of statements) {
    const before = effects.at(-1)?.after ?? start;
    const node = await parseOne(sql);
    // Its own statements are in the list already.
    if (mayHideStatements(node)) continue;
    try {
      effects.push(
        await session.attempt(() =>
          writesRows(node)
            ? observeWrite(session, before, node, sql)
            : observe(session, before, node, () => session.run(sql)),
        ),
      );
    } catch (error) {
      if (!serverErrorOf(error)) throw error;
      // Any other statement failed inside the block too, which caught the error.
      if (!writesRows(node)) continue;
      const tableId = findTable(before, relationOf(node))?.id;
      effects.push({
        ...(await observe(session, before, undefined, async () => undefined)),
        doubt: { reason: "it writes rows using the block's own variables", tableId },
      });
    }
  }
  return effects;
}

/** Observes the statements inside a DO block, a procedure or a function call. */
export async function observeBlock(
  session: Session,
  before: Catalog,
  node: Node,
  sql: string,
): Promise<Effect[]> {
  const trace: Trace = { statements: [], readsRows: false, hasHiddenWork: false };
  await session.run("SAVEPOINT block");
  const whole = await observe(session, before, node, () =>
    runTraced(session, sql, before, trace),
  ).catch((error: unknown) => {
    const cause = serverErrorOf(error);
    const isAboutRows =
      /^(P0|2[123])/.test(cause?.code ?? "") && (trace.readsRows || cause?.code === "23503");
    throw isAboutRows ? new DependsOnRows(cause?.message) : error;
  });

  let effects = [whole];
  let isOpaque = trace.hasHiddenWork || trace.statements.length > MAX_STATEMENTS;
  if (trace.statements.length > 0 && !isOpaque) {
    await session.run("ROLLBACK TO SAVEPOINT block");
    effects = await replayInner(session, before, trace.statements);
    isOpaque = fingerprint(effects.at(-1)?.after ?? before) !== fingerprint(whole.after);
    if (isOpaque) {
      await session.run("ROLLBACK TO SAVEPOINT block");
      effects = [await observe(session, before, undefined, () => session.run(sql))];
    }
  }
  await session.run("RELEASE SAVEPOINT block");

  if (!isOpaque && !trace.readsRows) return effects;
  const reason = isOpaque
    ? "not all of its statements can be told apart"
    : "what it does depends on the rows it reads";
  const after = effects.at(-1)?.after ?? before;
  const locks = effects.at(-1)?.locks ?? whole.locks;
  return [
    ...effects,
    { node: undefined, before: after, after, locks, scanned: new Set(), doubt: { reason } },
  ];
}
