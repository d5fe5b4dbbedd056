// Monitoring sees a whole server, and so also the databases on it that are hidden from the caller.

import { StudioError } from "../base/errors";
import { mentionsAny, namePattern } from "./hidden";

/** Fields that can quote another database. A migration's or a fix's SQL is never rewritten. */
const PROSE_KEYS = ["title", "summary", "message", "why", "label"];
const STATEMENT_KEYS = ["query", "shape", "lastShape", "text", "object"];

function belongsTo(item: unknown, names: string[], list: string): boolean {
  if (typeof item === "string") return list === "evidence" && mentionsAny(item, names);
  const { database, labels, object } = Object(item);
  return names.some(
    (name) =>
      database === name ||
      labels?.pool === name ||
      [`database ${name}`, `database "${name}"`].includes(object),
  );
}

function hideIn(value: unknown, names: string[], key: string): unknown {
  if (Array.isArray(value))
    return value
      .filter((item) => !belongsTo(item, names, key))
      .map((item) => hideIn(item, names, key));
  if (typeof value === "string" && PROSE_KEYS.includes(key))
    return value.replace(namePattern(names), "…");
  if (typeof value === "string" && STATEMENT_KEYS.includes(key)) {
    const qualifier = new RegExp(`${namePattern(names).source}["\`]?\\s*\\.`, "u");
    return qualifier.test(value) ? "…" : value;
  }
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]) => [name, hideIn(inner, names, name)]),
  );
}

/** A copy without what belongs to those databases, by their server's names for them. */
export function hideNeighbours<T>(value: T, names: string[]): T {
  return names.length === 0 ? value : (hideIn(value, names, "") as T);
}

/** What lists a server's databases or their work, and the ways to reach it under another name. */
const SERVER_WIDE = {
  postgresql:
    /\b(pg_database\w*|pg_stat_(?:database\w*|activity|statements\w*|monitor|progress_\w+|get_\w+)|pg_(?:prepared_xacts?|replication_slots|get_replication_slots|shdescription|hba_file_rules|identify_object\w*|describe_object)|dblink\w*|(?:query|cursor|table|schema|database)_to_xml\w*|ts_stat)\b|\bU&"/i,
  mysql:
    /(?<![a-z_])(information_schema|performance_schema|(?:sys|mysql)(?=\W*\.)|processlist|prepare|immediate|show\b[\s\S]*?(?<![a-z_])(?:databases|schemas|grants|open\W+tables|innodb|binlog|relaylog|(?:procedure|function)\s+status))(?![a-z_])/i,
  mongodb:
    /\b(show\s+(?:dbs|databases)|listDatabases|listCatalog|getDBs|currentOp|queryStats|oplog)\b/i,
};

/**
 * For a script or a table's name. It goes by words, so a view or a function over one of these is
 * for the database's grants to guard.
 */
export function assertStaysInDatabase(dialect: string, text: string): void {
  const source = new Map(Object.entries(SERVER_WIDE)).get(dialect)?.exec(text)?.[0];
  if (source)
    throw new StudioError({
      code: "forbidden",
      message: "You may not read what the whole server holds.",
      why: `${source} can show more than the databases on which you have a role.`,
      fix: "See Schema and Monitoring, which show the same for this database.",
    });
}
