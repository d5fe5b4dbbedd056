import type { Node } from "libpg-query";
import type { ResultWarning } from "../../../../contracts/console";
import type { Step } from "./script";

type Rule = ResultWarning & { applies(step: Step): boolean };

const ENDS = "lasts only until the transaction ends, because a tab has no connection of its own.";

/**
 * By the text, so that a call inside a DO block is found too. The rows of an INSERT are only data.
 */
const calls = (pattern: RegExp) => (step: Step) =>
  ("SelectStmt" in step.node || "DoStmt" in step.node) &&
  step.effect.kind !== "read" &&
  pattern.test(step.sql);

function makesTemporary({ node, sql }: Step): boolean {
  if ("DoStmt" in node)
    return /\bCREATE\s+TEMP(ORARY)?\s(?![^;]*\bON\s+COMMIT\s+DROP\b)/i.test(sql);
  if (!/temp/i.test(sql) || !/^(Create\w*|View|Select)Stmt$/.test(Object.keys(node)[0] ?? ""))
    return false;
  const tree = JSON.stringify(node);
  const isInTemporarySchema = !("SelectStmt" in node) && /"(schemaname|sval)":"pg_temp"/.test(tree);
  return (
    (isInTemporarySchema || tree.includes('"relpersistence":"t"')) &&
    !tree.includes("ONCOMMIT_DROP")
  );
}

/** PostgreSQL's CURSOR_OPT_HOLD. */
const WITH_HOLD = 0x20;

const holdsCursor = (node: Node): boolean =>
  "DeclareCursorStmt" in node && ((node.DeclareCursorStmt.options ?? 0) & WITH_HOLD) !== 0;

const RULES: Rule[] = [
  {
    kind: "not-kept",
    applies: makesTemporary,
    message: `A temporary table or other temporary object ${ENDS} After that, its name means any permanent one of that name.`,
  },
  {
    kind: "not-kept",
    applies: ({ node }) => "PrepareStmt" in node,
    message: `A prepared statement ${ENDS}`,
  },
  {
    kind: "not-kept",
    applies: ({ node }) => holdsCursor(node),
    message: `Even a cursor WITH HOLD ${ENDS}`,
  },
  {
    kind: "not-kept",
    applies: ({ node }) => "LoadStmt" in node,
    message: `The effect of LOAD ${ENDS}`,
  },
  {
    kind: "not-kept",
    applies: calls(/\bpg_(try_)?advisory_lock(_shared)?"?\s*\(/i),
    message: `An advisory lock ${ENDS}`,
  },
  {
    kind: "not-kept",
    applies: calls(/\bsetseed"?\s*\(/i),
    message: `The seed of setseed() ${ENDS}`,
  },
  {
    kind: "not-kept",
    applies: ({ node }) => "ListenStmt" in node,
    message:
      "LISTEN has no effect here: a tab has no connection of its own on which a notification could arrive.",
  },
  {
    kind: "not-kept",
    applies: ({ node }) =>
      "VariableSetStmt" in node && node.VariableSetStmt.name === "SESSION CHARACTERISTICS",
    message:
      "SET SESSION CHARACTERISTICS has no effect here: the console decides how each transaction begins.",
  },
  {
    kind: "not-undone",
    applies: calls(/\bsetval"?\s*\(/i),
    message: "setval() takes effect at once. A rollback does not move an existing sequence back.",
  },
  {
    kind: "not-undone",
    applies: ({ node }) =>
      "CopyStmt" in node && node.CopyStmt.filename !== undefined && !node.CopyStmt.is_from,
    message: "COPY has written outside the database, on the server. A rollback does not undo that.",
  },
  {
    kind: "uncounted",
    applies: ({ node }) => "TruncateStmt" in node,
    message: "The server does not count the rows that TRUNCATE removes.",
  },
  {
    kind: "uncounted",
    applies: ({ node }) =>
      "TransactionStmt" in node && node.TransactionStmt.kind === "TRANS_STMT_ROLLBACK_TO",
    message: "The count of changed rows still includes those that ROLLBACK TO has undone.",
  },
];

const LONE_SET_LOCAL: ResultWarning = {
  kind: "not-kept",
  message:
    "SET LOCAL lasts only until the transaction ends. The tab keeps a setting that is made with SET.",
};

/** Where a statement does less, or more, than it would seem to. */
export function warningsOf(step: Step, isLast: boolean): ResultWarning[] {
  if (step.changes.length)
    return isLast && step.changes.some(({ isLocal }) => isLocal) ? [LONE_SET_LOCAL] : [];
  return RULES.filter(({ applies }) => applies(step)).map(({ kind, message }) => ({
    kind,
    message,
  }));
}
