import type { Node } from "libpg-query";
import type { Outline, Script, Step } from "../../../../contracts/migration-target";
import { loadParser, type ParsedStatement, parseStatements, scriptError } from "./parse-script";
import { assertRunnable } from "./unrunnable";

/**
 * How a stretch of a migration runs:
 * - `transaction`: all or nothing.
 * - `concurrent`: alone, waiting for other transactions without blocking the application.
 * - `alone`: alone, because PostgreSQL refuses it inside a transaction.
 */
export type SegmentMode = "transaction" | "concurrent" | "alone";

export interface Segment {
  mode: SegmentMode;
  /** The file's own BEGIN, which may set an isolation level. */
  begin?: string;
  /** The file ends it with a COMMIT of its own. */
  isCommittedByFile?: boolean;
  statements: ParsedStatement[];
}

const ALWAYS_ALONE = [
  "CreatedbStmt",
  "DropdbStmt",
  "CreateTableSpaceStmt",
  "DropTableSpaceStmt",
  "AlterSystemStmt",
  "CreateSubscriptionStmt",
  "DropSubscriptionStmt",
];

/** For what the parser cannot see, such as a CALL of a procedure that commits. */
const NO_TRANSACTION_COMMENT = /^--[ \t]*transaction:[ \t]*off[ \t]*$/im;

export function hasOption(options: Node[] | undefined, name: string): boolean {
  return (options ?? []).some((option) => "DefElem" in option && option.DefElem.defname === name);
}

function isConcurrent(node: Node): boolean {
  if ("IndexStmt" in node) return node.IndexStmt.concurrent === true;
  if ("DropStmt" in node) return node.DropStmt.concurrent === true;
  if ("ReindexStmt" in node) return hasOption(node.ReindexStmt.params, "concurrently");
  if (!("AlterTableStmt" in node)) return false;
  return (node.AlterTableStmt.cmds ?? []).some((command) => {
    const definition = "AlterTableCmd" in command ? command.AlterTableCmd.def : undefined;
    return definition && "PartitionCmd" in definition && definition.PartitionCmd.concurrent;
  });
}

async function commitsInside(sql: string): Promise<boolean> {
  const parser = await loadParser();
  try {
    return /"PLpgSQL_stmt_(commit|rollback)":/.test(JSON.stringify(parser.parsePlPgSQLSync(sql)));
  } catch {
    // Another language, or a body that only the server can judge.
    return false;
  }
}

export async function modeOf({ node, sql }: ParsedStatement): Promise<SegmentMode> {
  if (isConcurrent(node)) return "concurrent";
  const alone =
    ALWAYS_ALONE.some((kind) => kind in node) ||
    ("VacuumStmt" in node && node.VacuumStmt.is_vacuumcmd) ||
    ("ClusterStmt" in node && !node.ClusterStmt.relation) ||
    ("ReindexStmt" in node && !/_(INDEX|TABLE)$/.test(node.ReindexStmt.kind ?? "")) ||
    ("AlterDatabaseStmt" in node && hasOption(node.AlterDatabaseStmt.options, "tablespace")) ||
    ("AlterSubscriptionStmt" in node &&
      /REFRESH|PUBLICATION/.test(node.AlterSubscriptionStmt.kind ?? "")) ||
    ("DoStmt" in node && (await commitsInside(sql)));
  return alone ? "alone" : "transaction";
}

function controlOf({ node, line }: ParsedStatement, file: string): "begin" | "commit" | undefined {
  if ("DiscardStmt" in node && node.DiscardStmt.target === "DISCARD_ALL") {
    throw scriptError(
      file,
      line,
      "DISCARD ALL would release the migration lock.",
      "Remove it: each migration starts clean.",
    );
  }
  const kind = "TransactionStmt" in node ? node.TransactionStmt.kind : undefined;
  if (kind === "TRANS_STMT_BEGIN" || kind === "TRANS_STMT_START") return "begin";
  if (kind === "TRANS_STMT_COMMIT") return "commit";
  if (kind === undefined || /SAVEPOINT|RELEASE|ROLLBACK_TO/.test(kind)) return undefined;
  throw scriptError(
    file,
    line,
    "It rolls back or prepares its own transaction, so the ledger would record work that is not there.",
    "Remove the statement, or end with COMMIT.",
  );
}

/** COMMIT AND CHAIN opens another transaction like the one it ends. */
function isChained(node: Node): boolean {
  return "TransactionStmt" in node && node.TransactionStmt.chain === true;
}

/**
 * Groups a migration's statements into as few transactions as its own COMMITs and PostgreSQL allow.
 */
export async function segmentsOf(script: Pick<Script, "sql" | "file">): Promise<Segment[]> {
  const segments: Segment[] = [];
  const transactionsOff = NO_TRANSACTION_COMMENT.test(script.sql);
  let open: Segment | undefined;
  let begin: string | undefined;
  for (const statement of await parseStatements(script.sql, script.file)) {
    const control = controlOf(statement, script.file);
    if (control === "begin") {
      begin = statement.sql;
      if (open) open.begin = begin;
      continue;
    }
    if (control === "commit") {
      if (open) open.isCommittedByFile = true;
      open = undefined;
      if (!isChained(statement.node)) begin = undefined;
      continue;
    }
    const mode = await modeOf(statement);
    if (mode !== "transaction" || (transactionsOff && !begin)) {
      segments.push({ mode: mode === "concurrent" ? mode : "alone", statements: [statement] });
      open = undefined;
      continue;
    }
    if (!open) {
      open = { mode, begin, statements: [] };
      segments.push(open);
    }
    open.statements.push(statement);
  }
  return segments.length ? segments : [{ mode: "transaction", statements: [] }];
}

export function isAtomic(segments: Segment[]): boolean {
  return segments.length === 1 && segments[0]?.mode === "transaction";
}

export function toStep({ sql, line, node }: ParsedStatement, mode: SegmentMode): Step {
  return {
    sql,
    line,
    transactional: mode === "transaction",
    insertsRows: "InsertStmt" in node || "MergeStmt" in node,
  };
}

/** The segments of a script that is about to be run. */
export async function runnableSegmentsOf(script: Script): Promise<Segment[]> {
  const segments = await segmentsOf(script);
  assertRunnable(segments, script.file);
  return segments;
}

export async function outlineScript(script: Script): Promise<Outline> {
  const segments = await runnableSegmentsOf(script);
  return {
    steps: segments.flatMap(({ mode, statements }) =>
      statements.map((statement) => toStep(statement, mode)),
    ),
    atomic: isAtomic(segments),
  };
}
