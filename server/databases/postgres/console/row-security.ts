import type { ResultWarning } from "../../../../contracts/console";
import { findRowSecurity } from "../catalog/read-warnings";
import type { Session } from "../connection/session";
import type { Step } from "./script";

const USES_ROW_SECURITY = "SELECT EXISTS (SELECT FROM pg_catalog.pg_class WHERE relrowsecurity)";
const FILTERED = ["SelectStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"];

/**
 * For one run: warns of each statement that has run under a policy. Most databases have none, and
 * are asked once.
 */
export function watchRowSecurity(session: Session): (step: Step) => Promise<ResultWarning[]> {
  let isUsed: boolean | undefined;
  return async ({ node, sql, values, prefix, changes }) => {
    if (prefix || changes.length || !FILTERED.some((kind) => kind in node)) return [];
    isUsed ??= (await session.value(USES_ROW_SECURITY)) === "t";
    const found = isUsed ? await findRowSecurity(session, sql, values) : [];
    return found.map(({ message }) => ({ kind: "row-security", message }));
  };
}
