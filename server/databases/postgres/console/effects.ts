import type { ExplainStmt, Node } from "libpg-query";
import type { Effect } from "../../sql/parser";
import type { Session } from "../connection/session";
import { findAll, wordsOf } from "../review/syntax";
import { hasOption, modeOf } from "../syntax/modes";
import { HARMLESS_SETTING } from "./setting-rules";
import type { ConsoleStatement } from "./split";

const READ: Effect = { kind: "read", why: "" };
const WRITES = ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"] as const;

/**
 * Of PostgreSQL's and its extensions' volatile functions, those that change nothing. Any other
 * counts as a write.
 */
const HARMLESS_FUNCTION = new RegExp(
  `^(${[
    "random(_normal)?|array_(shuffle|sample)|clock_timestamp|timeofday|current_query|pg_sleep(_for|_until)?",
    "gen_random_(uuid|bytes)|gen_salt|uuidv[47]|uuid_generate_v\\w+|pgp_\\w+_encrypt(_bytea)?",
    "pg_(relation|table|indexes|total_relation|database|tablespace)_size|pg_partition_\\w+|pg_sequence_last_value|currval|lastval",
    "pg_stat_get_\\w+|pg_stat_statements(_info)?|pg_lock_status|pg_(safe_snapshot_)?blocking_pids|pg_xact_(status|commit_timestamp)",
    "pg_is_(in_recovery|wal_replay_paused)|pg_current_wal_\\w*lsn|pg_last_\\w+|pg_control_\\w+|pg_jit_available",
  ].join("|")})$`,
);

/** Declared stable, yet they run whatever SQL they are given as text. */
const RUNS_TEXT = /^(crosstab\d?|connectby|xpath_table)$/;

/** `(row).name` and `alias.name` can call a function of one argument too. */
const VOLATILE = `
  SELECT DISTINCT proname AS name, lanname IN ('internal', 'c') OR pronamespace = 'pg_catalog'::regnamespace AS "isBuiltIn"
  FROM pg_proc p JOIN pg_language l ON l.oid = prolang
  WHERE provolatile = 'v' AND NOT 'internal'::regtype = ANY (proargtypes) AND prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
    AND (proname = ANY ($1) OR proname = ANY ($2) AND 1 BETWEEN pronargs - pronargdefaults AND pronargs)`;

/**
 * With the outermost query's own `INTO` and `FOR UPDATE`, which the tree does not wrap as it does
 * other nodes.
 */
function holdsKey(tree: unknown, key: string): boolean {
  return (
    typeof tree === "object" &&
    tree !== null &&
    (key in tree || Object.values(tree).some((inner) => holdsKey(inner, key)))
  );
}

function isSwitchedOff(option: Node): boolean {
  const value = "DefElem" in option ? option.DefElem.arg : undefined;
  return (
    value !== undefined &&
    ("Integer" in value ? !value.Integer.ival : /^(false|off)$/i.test(wordsOf([value])[0] ?? ""))
  );
}

async function effectOfExplain({ options, query }: ExplainStmt, sql: string): Promise<Effect> {
  const switchedOn = options?.filter((option) => !isSwitchedOff(option));
  // EXECUTE's arguments are evaluated even to plan it.
  if (!query || !(hasOption(switchedOn, "analyze") || "ExecuteStmt" in query)) return READ;
  const { kind } = await effectOf(query, sql);
  return kind === "read" ? READ : { kind: "trial", why: "runs a write in order to measure it" };
}

function effectOfSelect(node: Node): Effect {
  if (WRITES.some((kind) => holdsKey(node, kind)))
    return { kind: "write", why: "writes in a WITH query" };
  if (holdsKey(node, "intoClause")) return { kind: "write", why: "creates a table" };
  return holdsKey(node, "lockingClause") ? { kind: "write", why: "locks rows" } : READ;
}

/** What the statement's own words say. */
export async function effectOf(node: Node, sql: string): Promise<Effect> {
  if ("VariableShowStmt" in node) return READ;
  if ("VariableSetStmt" in node) {
    return HARMLESS_SETTING.test(node.VariableSetStmt.name?.toLowerCase() ?? "")
      ? READ
      : { kind: "write", why: "changes a setting that reads have no need of" };
  }
  if ("ExplainStmt" in node) return effectOfExplain(node.ExplainStmt, sql);
  if ("SelectStmt" in node) return effectOfSelect(node);
  if ((await modeOf({ node, sql })) !== "transaction")
    return { kind: "immediate", why: "cannot run inside a transaction" };
  return { kind: "write", why: "is not a SELECT, SHOW or EXPLAIN" };
}

/**
 * A read-only transaction does not stop pg_terminate_backend or dblink, so the catalog is asked
 * which of the functions that a statement calls can have effects. It looks in every schema, so the
 * answer holds under any search path. `trustsRole` leaves the users' own functions to the reader
 * role's privileges.
 */
export async function effectOfCalls(
  { node }: Pick<ConsoleStatement, "node">,
  trustsRole: boolean,
  ask: <T>(work: (session: Session) => Promise<T>) => Promise<T>,
): Promise<Effect> {
  const called = findAll(node, "FuncCall").flatMap(({ funcname }) => wordsOf(funcname).slice(-1));
  const fields = [
    ...findAll(node, "A_Indirection").flatMap(({ indirection }) => wordsOf(indirection)),
    ...findAll(node, "ColumnRef").flatMap((reference) => wordsOf(reference.fields).slice(1)),
  ];
  if (called.length + fields.length === 0) return READ;
  const volatile = await ask((session) =>
    session.select<{ name: string; isBuiltIn: boolean }>(VOLATILE, [called, fields]),
  );
  const name =
    [...called, ...fields].find((one) => RUNS_TEXT.test(one)) ??
    volatile.find((one) => (one.isBuiltIn ? !HARMLESS_FUNCTION.test(one.name) : !trustsRole))?.name;
  if (!name) return { ...READ, callsCode: volatile.some(({ isBuiltIn }) => !isBuiltIn) };
  const kind = node && "ExplainStmt" in node ? "trial" : "write";
  return { kind, why: `calls ${name}(), which may have effects`, callsCode: true };
}
