// A read-only transaction stops most writes. This refuses what could end it, or act in spite of it.
import type { Node } from "libpg-query";
import { isStudioError } from "../../../base/errors";
import type { Session } from "../connection/session";
import { effectOf, effectOfCalls } from "../console/effects";
import { parseStatements } from "../migrations/parse-script";
import { findAll } from "../review/syntax";

export type Ask = <T>(work: (session: Session) => Promise<T>) => Promise<T>;

export interface Verdict {
  /** Completes "The statement …". */
  refusal?: string;
  /** It begins or ends a transaction, or sets its mode. */
  isControl?: boolean;
}

const CONTROLS = /^TRANS_STMT_(BEGIN|START|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|ROLLBACK_TO)$/;
/** They only work on what a checked statement has made. */
const CURSOR_STATEMENTS = ["FetchStmt", "ClosePortalStmt", "DeallocateStmt"];

function isControl(node: Node): boolean {
  if ("TransactionStmt" in node) return CONTROLS.test(node.TransactionStmt.kind ?? "");
  return "VariableSetStmt" in node && node.VariableSetStmt.name === "TRANSACTION";
}

function asksToWrite(node: Node): boolean {
  return findAll(node, "DefElem").some(
    ({ defname, arg }) =>
      defname === "transaction_read_only" && !(arg && "A_Const" in arg && arg.A_Const.ival?.ival),
  );
}

async function whyNoRead(node: Node, sql: string, trustsRole: boolean, ask: Ask) {
  if (CURSOR_STATEMENTS.some((kind) => kind in node)) return undefined;
  const query = ("DeclareCursorStmt" in node && node.DeclareCursorStmt.query) || node;
  const said = await effectOf(query, sql);
  const effect = said.kind === "read" ? await effectOfCalls({ node }, trustsRole, ask) : said;
  return effect.kind === "read" ? undefined : effect.why;
}

/** `trustsRole` says that the connection is to readOnlyUrl. */
export async function judgeRead(sql: string, trustsRole: boolean, ask: Ask): Promise<Verdict> {
  const statements = await parseStatements(sql, "query").catch((error: unknown) => {
    if (!isStudioError(error)) throw error;
    return error.message;
  });
  if (typeof statements === "string") return { refusal: `cannot be read (${statements})` };
  const control = statements.find(({ node }) => isControl(node));
  if (control && asksToWrite(control.node))
    return { refusal: "asks for a transaction that writes" };
  if (control && statements.length > 1)
    return { refusal: "controls a transaction, which it must do in a query of its own" };
  if (control) return { isControl: true };
  for (const statement of statements) {
    const refusal = await whyNoRead(statement.node, statement.sql, trustsRole, ask);
    if (refusal) return { refusal };
  }
  return {};
}
