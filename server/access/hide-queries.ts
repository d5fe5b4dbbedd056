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

/** MySQL's. A version comment puts digits right before a word, so these do not start with \b. */
const MYSQL_SOURCE = /(?<![a-z_])(processlist|innodb_trx|performance_schema|query_cache_info)\b/i;

/** Words that are sources only together. Any comment may stand between them. */
const MYSQL_PHRASES = [
  [
    /(?<![a-z_])show\b/i,
    /(?<![a-z_])(innodb|binlog|relaylog|replicas?|slaves?|explain|analyze)\b/i,
  ],
  [/(?<![a-z_])for\b/i, /(?<![a-z_])connection\b/i, /(?<![a-z_])(explain|desc|describe)\b/i],
  [/(?<![a-z_])mysql\b/i, /(?<![a-z_])(general|slow)_log\b/i],
  [
    /(?<![a-z_])sys\b/i,
    /(?<![a-z_])(x\$\w+|session|\w*statements?_\w+|\w+_lock_waits|ps_\w+|diagnostics)\b/i,
  ],
] as const;

function sourceIn(text: string): string | undefined {
  const phrase = MYSQL_PHRASES.find((words) => words.every((word) => word.test(text)));
  return (QUERY_SOURCE.exec(text) ?? MYSQL_SOURCE.exec(text) ?? phrase?.[1].exec(text))?.[0];
}

/**
 * For a script or a table's name. It goes by names, so a view over one of these is for the
 * database's grants to guard.
 */
export function assertReadsNoQueries({ permissions }: Caller, text: string): void {
  const source = permissions.includes("inspect") ? undefined : sourceIn(text);
  if (source)
    throw new StudioError({
      code: "forbidden",
      message: "You may not read other people's queries.",
      why: `${source} can show them, and that needs the role editor, or admin where columns are masked.`,
      fix: "See Monitoring, which lists the same without their text.",
    });
}
