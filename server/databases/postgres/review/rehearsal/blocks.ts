import type { Node } from "libpg-query";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import { kindOf, writesRows } from "../../scratch/replay";
import { findAll, parseOne, relationOf } from "../syntax";
import {
  doubtful,
  type Effect,
  FAILS_ON_EMPTY_TABLES,
  isAboutRows,
  observe,
  observeWrite,
} from "./observe";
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
  /** The PL/pgSQL functions that it ran. */
  functions: Set<string>;
}

/**
 * Matches a statement that PL/pgSQL ran directly. One that PostgreSQL ran on its behalf, such as a
 * foreign key's check, has another stack frame in between.
 */
const FROM_PLPGSQL = /^SQL statement "((?:(?!"\nSQL statement ").)*?)"\nPL\/pgSQL function /s;
const SELECT_COMMAND = "1";
const MAX_STATEMENTS = 2000;

const INSUFFICIENT_PRIVILEGE = "42501";

/** Ways to learn about rows without selecting them. */
const READS_OUTCOME = /\b(found|row_count|returning)\b/i;
const READS_STATE =
  /\b(reltuples|relpages|n_live_tup|pg_\w*(relation|table)_size|last_value|setval|currval)\b/i;
const HANDLER =
  /\bwhen\s+((?:\w+|sqlstate\s*'\w+')(?:\s+or\s+(?:\w+|sqlstate\s*'\w+'))*)\s+then\b/gi;
/** The conditions that no row causes. */
const ABOUT_THE_SCHEMA =
  /^((duplicate|undefined)_\w+|invalid_\w+_definition|insufficient_privilege|sqlstate\s*'42\w+')$/i;

function catchesRowErrors(source: string): boolean {
  const handlers = source
    .split(/\bexception\b/i)
    .slice(1)
    .join(" ");
  return [...handlers.matchAll(HANDLER)]
    .flatMap(([, conditions = ""]) => conditions.split(/\s+or\s+/i))
    .some((condition) => !ABOUT_THE_SCHEMA.test(condition));
}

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
    for (const [, name = ""] of where.matchAll(/^PL\/pgSQL function (?:.*?\.)?"?([^"(]+)"?\(/gm))
      trace.functions.add(name);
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

/** The block's own code, and that of the functions it ran. */
async function sourceOf(session: Session, sql: string, { functions }: Trace): Promise<string> {
  if (functions.size === 0) return sql;
  const bodies = await session.select<{ source: string }>(
    "SELECT prosrc AS source FROM pg_proc WHERE oid >= 16384 AND proname = ANY ($1)",
    [[...functions]],
  );
  return [sql, ...bodies.map(({ source }) => source)].join("\n");
}

async function hasWrites({ statements, hasHiddenWork }: Trace): Promise<boolean> {
  const nodes = await Promise.all(statements.map((sql) => parseOne(sql).catch(() => undefined)));
  return hasHiddenWork || nodes.some((node) => node && writesRows(node));
}

/** Whether it may take another course, or use other values, where the tables have rows. */
async function dependsOnRows(node: Node, source: string, trace: Trace): Promise<boolean> {
  if (trace.readsRows) return true;
  // A query that runs no function of the user's is asked of the target instead.
  if ("SelectStmt" in node && trace.functions.size === 0) return false;
  return READS_STATE.test(source) || (READS_OUTCOME.test(source) && (await hasWrites(trace)));
}

/** Throws the error if the target would raise it too. */
async function failedBlock(
  session: Session,
  before: Catalog,
  { node, sql }: { node: Node; sql: string },
  trace: Trace,
  error: unknown,
): Promise<Effect[]> {
  const cause = serverErrorOf(error);
  const isCancelled = cause?.code?.startsWith("57");
  if (!cause || isCancelled || cause.code === INSUFFICIENT_PRIVILEGE) throw error;
  await session.run("ROLLBACK TO SAVEPOINT block; RELEASE SAVEPOINT block");
  const mayPass =
    (await dependsOnRows(node, await sourceOf(session, sql, trace), trace)) ||
    (isAboutRows(cause) && (await hasWrites(trace)));
  if (!mayPass) throw error;
  return [await doubtful(session, before, `${FAILS_ON_EMPTY_TABLES} (${cause.message})`)];
}

/** Observes the statements inside a DO block, a procedure or a function call. */
export async function observeBlock(
  session: Session,
  before: Catalog,
  node: Node,
  sql: string,
): Promise<Effect[]> {
  const trace: Trace = {
    statements: [],
    readsRows: false,
    hasHiddenWork: false,
    functions: new Set(),
  };
  await session.run("SAVEPOINT block");
  let whole: Effect;
  try {
    whole = await observe(session, before, node, () => runTraced(session, sql, before, trace));
  } catch (error) {
    return failedBlock(session, before, { node, sql }, trace, error);
  }
  const source = await sourceOf(session, sql, trace);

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

  if (catchesRowErrors(source)) for (const effect of effects) effect.isCaught = true;
  if (!isOpaque && !(await dependsOnRows(node, source, trace))) return effects;
  const mayChangeSchema = /\b(create|alter|drop|execute)\b/i.test(source);
  const reason = isOpaque
    ? "not all of its statements can be told apart"
    : "what it does depends on the rows it reads";
  const after = effects.at(-1)?.after ?? before;
  const locks = effects.at(-1)?.locks ?? whole.locks;
  return [
    ...effects,
    {
      node: undefined,
      before: after,
      after,
      locks,
      scanned: new Set(),
      doubt: { reason, mayChangeSchema },
    },
  ];
}
