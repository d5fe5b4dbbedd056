// A grant passes only if it is known to be harmless, since servers keep adding privileges.

import type { Mask, MaskedTable } from "../../../../contracts/masking";
import { isStudioError } from "../../../base/errors";
import { findTable, isRestricted, labelOf } from "../../shared/masking";
import { OWN_QUERY } from "../../sql/statement";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteTable } from "../sql";
import { type Token, tokenize, unquote } from "../syntax/tokens";

const HARMLESS = ["USAGE", "SHOW DATABASES", "SHOW VIEW", "LOCK TABLES", "CREATE TEMPORARY TABLES"];
const ON_ROWS = ["SELECT", "INSERT", "UPDATE", "DELETE"];
const DENIED = [1044, 1142, 1143, 1356];

/** Their names, without the lists of columns. */
function privilegesIn(tokens: Token[]): string[] {
  const text = tokens.map(({ kind, key }) => (kind === "name" ? "" : key)).join(" ");
  return text
    .replace(/\(.*?\)/g, "")
    .split(",")
    .map((name) => name.trim());
}

/** In a grant on a database, `_` and `%` are wildcards. */
function matchesDatabase(pattern: string, name: string): boolean {
  const source = pattern.replace(/\\?./gs, (part) => {
    if (part === "_" || part === "%") return part === "_" ? "." : ".*";
    return part.slice(-1).replace(/[\\^$.*+?()[\]{}|]/, "\\$&");
  });
  return new RegExp(`^${source}$`, "is").test(name);
}

/** Another database may hold a view of a masked column, and the studio has not looked there. */
function isHarmlessOnDatabase(pattern: string, { tables }: Mask): boolean {
  const isKnown = tables.some(({ schema }) => schema === pattern.replace(/\\(.)/g, "$1"));
  const reached = tables.filter(({ schema }) => matchesDatabase(pattern, schema));
  return isKnown && !reached.some(isRestricted);
}

/**
 * A grant on columns is not enough, because the server does not check those of JOIN … USING. Nor is
 * a write through a view, whose duplicate-key errors quote the whole key.
 */
function isHarmlessOnTable(privilege: string, table: MaskedTable | undefined): boolean {
  return table !== undefined && !isRestricted(table) && (privilege === "SELECT" || !table.reads);
}

function leaksOfGrant(grant: string, mask: Mask): string[] {
  const tokens = tokenize(grant);
  // MySQL lists partial revokes, and MariaDB the default role.
  if (tokens[0]?.key !== "GRANT") return [];
  const on = tokens.findIndex(({ key }) => key === "ON");
  const to = tokens.findIndex(({ key }) => key === "TO");
  const textOf = (from: number): string => grant.slice(tokens[from]?.from, tokens[to - 1]?.to);
  if (on === -1) return [`has the role ${textOf(1)}, and must be given its privileges directly`];
  const [database, , object, extra] = tokens.slice(on + 1, to);
  function isHarmless(privilege: string): boolean {
    if (HARMLESS.includes(privilege)) return true;
    if (!ON_ROWS.includes(privilege) || extra || !database || !object) return false;
    if (database.key === "*") return false;
    if (object.key === "*") return isHarmlessOnDatabase(unquote(database), mask);
    const name = { schema: unquote(database), table: unquote(object) };
    return isHarmlessOnTable(privilege, findTable(mask, name));
  }
  const names = privilegesIn(tokens.slice(1, on)).filter((privilege) => !isHarmless(privilege));
  if (names.length === 0) return [];
  const listed = names.length > 4 ? [...names.slice(0, 3), "more"] : names;
  const isOnColumns = tokens.slice(0, on).some(({ key }) => key === "(");
  const caveat = isOnColumns
    ? ", where JOIN … USING can test even the columns that are not granted"
    : "";
  return [`has ${listed.join(", ")} on ${textOf(on + 1)}${caveat}`];
}

/** The server's answer also counts grants that SHOW GRANTS leaves out, such as anonymous users'. */
async function mayRun(session: Session, sql: string): Promise<boolean> {
  try {
    await session.run(sql);
    return true;
  } catch (error) {
    if (!isStudioError(error) || !serverErrorOf(error)) throw error;
    return !DENIED.includes(serverErrorOf(error)?.errno ?? 0);
  }
}

export async function findLeaks(session: Session, mask: Mask): Promise<string[]> {
  const { rows } = await session.run("SHOW GRANTS");
  const leaks = rows.flatMap(([grant]) => leaksOfGrant(grant ?? "", mask));
  if (leaks.length > 0) return leaks;
  for (const table of mask.tables.filter(isRestricted))
    if (await mayRun(session, `SELECT ${OWN_QUERY} 1 FROM ${quoteTable(table)} LIMIT 0`))
      leaks.push(`can read ${labelOf(table)}`);
  return leaks;
}
