// The only module that runs pg-delta, which is an alpha and pinned. The rest of this folder uses
// its types.
import type { Action, Delta, DependencyEdge, Fact, StableId } from "@supabase/pg-delta";
import pg from "pg";
import type { Session } from "../connection/session";
import { loadParser } from "../migrations/parse-script";
import { asOwnQuery } from "../sql";

export type { Action, Delta, DependencyEdge, Fact, StableId };

export interface Facts {
  facts: Fact[];
  edges: DependencyEdge[];
}

/** These settings affect how defaults and bounds print, so both sides must use the same. */
const SAME_TEXT =
  "SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO'; SET LOCAL IntervalStyle = 'postgres'; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'";

/** A string that is equal for equal ids. */
export function keyOf(id: StableId): string {
  const part = id as Partial<Record<string, string | string[]>>;
  const names = [
    part.schema,
    part.table ?? part.type,
    part.name,
    part.args,
    part.grantee,
    part.column,
  ].join("\0");
  if ("target" in id) return `${id.kind}\0${names}\0${keyOf(id.target)}`;
  if ("name" in id) return `${id.kind}\0${names}`;
  // The other kinds are left out of every comparison, and need only differ from each other.
  return JSON.stringify(id);
}

/** pg-delta's comments have arrows and dashes, which a database in LATIN1 would refuse. */
function withAsciiComments(sql: string): string {
  return sql.replace(/--.*/g, (comment) => comment.replace(/\P{ASCII}/gu, " "));
}

/** Reads the catalog inside the session's open transaction. */
export async function extractFacts(session: Session): Promise<Facts> {
  const { extract } = await import("@supabase/pg-delta/extract");
  await session.run(SAME_TEXT);
  // pg-delta expects the driver's usual type parsers. It also opens a transaction of its own, which
  // is skipped, since ours is open already.
  const query = async (text: string, values?: unknown[]): Promise<unknown> =>
    /^(BEGIN|COMMIT|ROLLBACK)\b/.test(text)
      ? { rows: [] }
      : session.driver.query({
          text: asOwnQuery(withAsciiComments(text)),
          values,
          types: pg.types,
        });
  const { factBase } = await extract({
    connect: async () => ({ query, release: () => undefined }),
  } as unknown as pg.Pool);
  return { facts: factBase.facts(), edges: [...factBase.edges] };
}

export async function diffFacts(from: Facts, to: Facts): Promise<Delta[]> {
  const { buildFactBase, diff } = await import("@supabase/pg-delta/core");
  return diff(buildFactBase(from.facts, from.edges), buildFactBase(to.facts, to.edges));
}

function rolesNamedBy({ id, payload }: Fact): string[] {
  if (id.kind === "acl") return [id.grantee];
  return id.kind === "policy" ? (payload.roles as string[]) : [];
}

export async function planFacts(
  from: Facts,
  to: Facts,
): Promise<{ actions: Action[]; deltas: Delta[] }> {
  const [{ plan }, { buildFactBase }] = await Promise.all([
    import("@supabase/pg-delta/plan"),
    import("@supabase/pg-delta/core"),
  ]);
  // Roles are not compared, so those that grants and policies name are taken to exist.
  const roles = [...from.facts, ...to.facts].flatMap(rolesNamedBy);
  return plan(buildFactBase(from.facts, from.edges), buildFactBase(to.facts, to.edges), {
    assumedRoles: [...new Set(roles)],
  });
}

/**
 * Puts a new table's columns one to a line. The new text is used only if it parses to the very same
 * statement.
 */
export async function laidOut(actions: Action[]): Promise<Action[]> {
  const [{ formatSqlStatements }, parser] = await Promise.all([
    import("@supabase/pg-delta/sql-format"),
    loadParser(),
  ]);
  const meaning = (sql: string): string =>
    JSON.stringify(parser.parseSync(sql), (name, value) =>
      /location|_len|_start|_end/.test(name) ? undefined : value,
    );
  return actions.map((action) => {
    if (!action.sql.startsWith("CREATE TABLE")) return action;
    try {
      const [sql = ""] = formatSqlStatements([action.sql], {
        keywordCase: "preserve",
        alignColumns: false,
        maxWidth: 120,
      });
      return meaning(sql) === meaning(action.sql) ? { ...action, sql } : action;
    } catch {
      return action;
    }
  });
}
