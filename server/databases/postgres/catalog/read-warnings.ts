import type { ReadWarning, Row } from "../../../../contracts/tables";
import { hasMarkedBytes } from "../../../../lib/stored-bytes";
import { serverErrorOf } from "../connection/query-errors";
import type { Parameter, Session } from "../connection/session";
import { quoteTable } from "../sql";
import type { Relation } from "./relation";

const MAX_NAMED_COLUMNS = 20;

function rowSecurityWarning(table: string | undefined): ReadWarning {
  const subject = table ? `"${table}"` : "a table that this reads";
  return {
    kind: "row-security",
    message: `Row-level security on ${subject} applies, so there may be rows that the database role cannot see.`,
  };
}

/**
 * With row_security off, PostgreSQL refuses to plan a query that a policy would limit. That also
 * covers views, whichever role they run as. A query's other failures are left for its real run to
 * report.
 */
export async function findRowSecurity(
  session: Session,
  sql: string,
  parameters: Parameter[] = [],
): Promise<ReadWarning[]> {
  await session.run("SAVEPOINT row_security; SET LOCAL row_security = off");
  const refusal = await session.run(`EXPLAIN ${sql}`, parameters).then(
    () => undefined,
    (error: unknown) => {
      const cause = serverErrorOf(error);
      // Classes 40, 53, 55 and 57 are conflicts, shortages and timeouts, which leave the question
      // open.
      if (!cause || /^(40|53|55P|57)/.test(cause.code ?? "")) throw error;
      return cause;
    },
  );
  await session.run("ROLLBACK TO row_security; RELEASE row_security");
  if (refusal?.routine !== "check_enable_rls") return [];
  return [rowSecurityWarning(/"(.+)"/.exec(refusal.message)?.[1])];
}

export function invalidBytesWarning(encoding: string, treatment: string): ReadWarning {
  return {
    kind: "invalid-bytes",
    message: `Some values hold bytes that cannot be read as text (the database's encoding is ${encoding}). ${treatment}`,
  };
}

export function byteWarnings({ encoding }: Relation, rows: Row[]): ReadWarning[] {
  const isMarked =
    encoding !== "UTF8" && rows.some((row) => row.some((cell) => cell && hasMarkedBytes(cell)));
  return isMarked
    ? [invalidBytesWarning(encoding, "They are marked, and stay as they are stored.")]
    : [];
}

function columnWarnings(names: string[], reason: string): ReadWarning[] {
  if (names.length === 0) return [];
  const more =
    names.length > MAX_NAMED_COLUMNS ? ` and ${names.length - MAX_NAMED_COLUMNS} more` : "";
  const list = names.slice(0, MAX_NAMED_COLUMNS).join(", ") + more;
  const subject = names.length === 1 ? "One column is" : `${names.length} columns are`;
  return [{ kind: "hidden-columns", message: `${subject} left out, because ${reason}: ${list}.` }];
}

/** What keeps a read of this relation from being all of it. */
export async function relationWarnings(
  session: Session,
  relation: Relation,
): Promise<ReadWarning[]> {
  const underView =
    relation.kind === "view"
      ? await findRowSecurity(session, `SELECT FROM ${quoteTable(relation)}`)
      : [];
  return [
    ...(relation.hasRowSecurity ? [rowSecurityWarning(relation.table)] : underView),
    ...columnWarnings(relation.deniedColumns, "the database role lacks the SELECT privilege"),
    ...columnWarnings(relation.misnamedColumns, "the name is not valid text"),
  ];
}
