import { StudioError } from "../base/errors";
import type { Caller } from "./caller";
import { hideBlockerQueries } from "./hide-blockers";

const STATEMENT_KEYS = ["query", "shape", "lastShape"];

function hideField(name: string, value: unknown, { query }: { query?: unknown }): unknown {
  if (Array.isArray(value) && name === "queries") return [];
  if (Array.isArray(value) && name === "exhibits") return value.filter(({ isSql }) => !isSql);
  if (typeof value !== "string") return hideQueries(value);
  if (STATEMENT_KEYS.includes(name)) return null;
  return name === "fix" && query && typeof query === "string"
    ? value.replaceAll(query, "…")
    : value;
}

/**
 * A copy without other people's statements: neither as fields, nor quoted in a message or a fix.
 */
export function hideQueries<T>(value: T): T {
  if (Array.isArray(value)) return value.map(hideQueries) as T;
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(hideBlockerQueries(value)).map(([name, inner]) => [
      name,
      hideField(name, inner, value),
    ]),
  ) as T;
}

/** Where the servers keep statements, and the ways to read a relation without spelling its name. */
const QUERY_SOURCE =
  /\b(pg_stat_(?:get_(?:backend_)?)?activity|pg_stat_statements|pg_stat_monitor|(?:table|schema|database)_to_xml\w*|currentOp|queryStats|system\.profile)\b|\bU&"/i;

/**
 * For a script or a table's name. It goes by names, so a view over one of these is for the
 * database's grants to guard.
 */
export function assertReadsNoQueries({ permissions }: Caller, text: string): void {
  const source = permissions.includes("inspect") ? undefined : QUERY_SOURCE.exec(text)?.[0];
  if (source)
    throw new StudioError({
      code: "forbidden",
      message: "You may not read other people's queries.",
      why: `${source} can show them, and that needs the role editor.`,
      fix: "See Monitoring, which lists the same without their text.",
    });
}
