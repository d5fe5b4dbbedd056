import type { Node } from "libpg-query";
import type { Isolation } from "../../../../contracts/console";
import { refusal } from "../../sql/console/statements";
import type { Control, TypedStatement } from "../../sql/parser";
import { findAll } from "../review/syntax";

const CONTROLS: Record<string, Control> = {
  TRANS_STMT_BEGIN: "begin",
  TRANS_STMT_START: "begin",
  TRANS_STMT_COMMIT: "commit",
  TRANS_STMT_ROLLBACK: "rollback",
  TRANS_STMT_SAVEPOINT: "savepoint",
  TRANS_STMT_RELEASE: "savepoint",
  TRANS_STMT_ROLLBACK_TO: "savepoint",
};

const ABOUT_ROWS =
  /^(Select|Insert|Update|Delete|Merge|VariableSet|VariableShow|Transaction|Lock|Vacuum|DeclareCursor|Fetch|ClosePortal|ConstraintsSet|Notify)Stmt$/;

export function controlOf(node: Node): Control | undefined {
  if (!("TransactionStmt" in node)) return undefined;
  const { kind = "", chain } = node.TransactionStmt;
  const control = CONTROLS[kind] ?? "other";
  if (!chain) return control;
  return control === "commit" ? "chain" : "other";
}

export function isolationOf(statement: TypedStatement<Node>): Isolation | undefined {
  const options = findAll(statement.node, "DefElem");
  if (options.some(({ defname }) => defname !== "transaction_isolation"))
    throw refusal(
      statement,
      "BEGIN takes only an isolation level here.",
      "The console decides whether a transaction is read-only.",
      "Leave the other options out.",
    );
  const level = findAll(options, "A_Const")[0]?.sval?.sval;
  return level === "read uncommitted" ? "read committed" : (level as Isolation | undefined);
}

/** By its kind. A DO block or a procedure could do anything, so it counts. */
export function mayChangeSchema(node: Node): boolean {
  if ("CopyStmt" in node) return node.CopyStmt.filename !== undefined;
  if ("ExplainStmt" in node)
    return node.ExplainStmt.query !== undefined && mayChangeSchema(node.ExplainStmt.query);
  return !Object.keys(node).every((kind) => ABOUT_ROWS.test(kind));
}

export function insertsRows(node: Node): boolean {
  return "InsertStmt" in node || "MergeStmt" in node;
}
