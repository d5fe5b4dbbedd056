// A check evaluates the plan's own expressions on the target, perhaps as root, and before anyone has
// approved them. So for uploaded SQL it may only compute, and read its own database.
import { Undecidable } from "../../sql/review/check-errors";
import type { Session } from "../connection/session";
import { allTokens, isCode, type Token, unquote } from "../syntax/tokens";

/** The server also finds these when their names are quoted. */
const FUNCTIONS =
  /^(load_file|sleep|benchmark|\w+_lock|release_all_locks|\w+_(pos|gtid)_wait|wait_\w+_gtids?\w*|sys_\w+)$/;

async function namesFrom(session: Session, sql: string): Promise<string[]> {
  const { rows } = await session.run(sql);
  return rows.map(([name]) => name?.toLowerCase() ?? "");
}

/** The stored functions, and the functions that were loaded from a library. */
async function addedFunctions(session: Session): Promise<string[]> {
  const stored = await namesFrom(
    session,
    "SELECT ROUTINE_NAME FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = DATABASE()",
  );
  // A user who may not read this list is no administrator, and the plan has that user's rights.
  const loaded = await namesFrom(session, "SELECT name FROM mysql.func").catch(() => []);
  return [...stored, ...loaded];
}

function faultOf(
  token: Token,
  next: Token | undefined,
  databases: string[],
  functions: string[],
): string | undefined {
  if (token.kind === "variable" && token.text.startsWith("@@")) return "reads a server's setting";
  if (token.key === "INTO") return "has INTO";
  const name = unquote(token).toLowerCase();
  if (next?.key === "." && databases.includes(name)) return `uses the database ${name}`;
  const isForbidden = FUNCTIONS.test(name) || functions.includes(name);
  return next?.key === "(" && isForbidden ? `calls ${name}()` : undefined;
}

export async function assertOnlyComputes(
  session: Session,
  sql: string,
  sqlMode: string[],
): Promise<void> {
  const refuse = (fault: string): Error =>
    new Undecidable(`it ${fault}, which a check of uploaded SQL must not`);
  const all = allTokens(sql, { sqlMode });
  // Whether the server runs such a comment depends on its version.
  if (all.some(({ kind, text }) => kind === "open" || /^\/\*(M?!|\+)/.test(text)))
    throw refuse("has code in a comment");
  const databases = await namesFrom(
    session,
    "SELECT SCHEMA_NAME FROM information_schema.SCHEMATA WHERE BINARY SCHEMA_NAME <> BINARY DATABASE()",
  );
  const functions = await addedFunctions(session);
  const tokens = all.filter(isCode);
  for (const [index, token] of tokens.entries()) {
    const fault = faultOf(token, tokens[index + 1], databases, functions);
    if (fault) throw refuse(fault);
  }
}
