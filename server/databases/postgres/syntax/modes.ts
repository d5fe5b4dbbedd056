import type { Node } from "libpg-query";
import type { StatementMode } from "../../sql/parser";
import { loadParser, type ParsedStatement } from "../migrations/parse-script";

const ALWAYS_ALONE = [
  "CreatedbStmt",
  "DropdbStmt",
  "CreateTableSpaceStmt",
  "DropTableSpaceStmt",
  "AlterSystemStmt",
  "CreateSubscriptionStmt",
  "DropSubscriptionStmt",
];

export function hasOption(options: Node[] | undefined, name: string): boolean {
  return (options ?? []).some((option) => "DefElem" in option && option.DefElem.defname === name);
}

function isConcurrent(node: Node): boolean {
  if ("IndexStmt" in node) return node.IndexStmt.concurrent === true;
  if ("DropStmt" in node) return node.DropStmt.concurrent === true;
  if ("ReindexStmt" in node) return hasOption(node.ReindexStmt.params, "concurrently");
  if (!("AlterTableStmt" in node)) return false;
  return (node.AlterTableStmt.cmds ?? []).some((command) => {
    const definition = "AlterTableCmd" in command ? command.AlterTableCmd.def : undefined;
    return definition && "PartitionCmd" in definition && definition.PartitionCmd.concurrent;
  });
}

async function commitsInside(sql: string): Promise<boolean> {
  const parser = await loadParser();
  try {
    return /"PLpgSQL_stmt_(commit|rollback)":/.test(JSON.stringify(parser.parsePlPgSQLSync(sql)));
  } catch {
    // Another language, or a body that only the server can judge.
    return false;
  }
}

export async function modeOf({
  node,
  sql,
}: Pick<ParsedStatement, "node" | "sql">): Promise<StatementMode> {
  if (isConcurrent(node)) return "concurrent";
  const alone =
    ALWAYS_ALONE.some((kind) => kind in node) ||
    ("VacuumStmt" in node && node.VacuumStmt.is_vacuumcmd) ||
    ("ClusterStmt" in node && !node.ClusterStmt.relation) ||
    ("ReindexStmt" in node && !/_(INDEX|TABLE)$/.test(node.ReindexStmt.kind ?? "")) ||
    ("AlterDatabaseStmt" in node && hasOption(node.AlterDatabaseStmt.options, "tablespace")) ||
    ("AlterSubscriptionStmt" in node &&
      /REFRESH|PUBLICATION/.test(node.AlterSubscriptionStmt.kind ?? "")) ||
    ("DoStmt" in node && (await commitsInside(sql)));
  return alone ? "alone" : "transaction";
}
