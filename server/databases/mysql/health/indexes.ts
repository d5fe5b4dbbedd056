import type { Cell, TableName } from "../../../../contracts/tables";
import { formatBytes, formatDuration } from "../../../../lib/format";
import { createIndexChecks, type SqlIndex } from "../../sql/redundant-indexes";
import { OWN_QUERY } from "../../sql/statement";
import { obstacleTo } from "../activity/sight";
import { readStatus } from "../activity/status";
import { quoteName, quoteTable } from "../sql";
import {
  type CheckContext,
  IS_TABLE,
  inScope,
  type MysqlCheck,
  nameOf,
  selectByTable,
  unseenOutcome,
} from "./check";

const MIN_BYTES = 1_000_000;
const DAY_SECONDS = 86_400;

interface Part extends TableName, Record<"name" | "isPlain" | "method" | "isHidden", string> {
  column: Cell;
  expression: Cell;
  prefixLength: Cell;
  direction: Cell;
  isNullable: Cell;
}

export interface Index extends SqlIndex {
  parts: [Part, ...Part[]];
}

function keyOf({ column, expression, prefixLength, direction }: Part): string {
  return JSON.stringify([column?.toLowerCase() ?? expression, prefixLength, direction]);
}

function indexOf(parts: Index["parts"]): Index {
  const [first] = parts;
  return {
    parts,
    name: `${nameOf(first)}.${first.name}`,
    table: quoteTable(first),
    // An index that the planner ignores stands in for no other.
    family: `${first.method} ${first.isHidden}`,
    keys: parts.map(keyOf),
    isOrdered: first.method === "BTREE",
    uniqueness: first.isPlain === "1" ? null : "unique",
    isNeeded: first.name === "PRIMARY",
    drop: `ALTER TABLE ${quoteTable(first)} DROP INDEX ${quoteName(first.name)};`,
  };
}

export async function readIndexes(context: CheckContext): Promise<Index[]> {
  const { isMariaDb, versionNumber } = context.session.facts;
  const onMariaDb = `NULL AS expression, ${versionNumber >= 100_600 ? "IGNORED = 'YES'" : "0"} AS isHidden`;
  const parts = await selectByTable<Part>(
    context,
    `INDEX_NAME AS name, NON_UNIQUE AS isPlain, INDEX_TYPE AS method, COLUMN_NAME AS \`column\`, SUB_PART AS prefixLength,
      \`COLLATION\` AS direction, NULLABLE AS isNullable, ${isMariaDb ? onMariaDb : "EXPRESSION AS expression, IS_VISIBLE = 'NO' AS isHidden"}`,
    "STATISTICS",
    "TRUE ORDER BY 1, 2, 3, SEQ_IN_INDEX",
  );
  const byIndex = new Map<string, Index["parts"]>();
  for (const part of parts) {
    const id = `${quoteTable(part)}.${part.name}`;
    byIndex.set(id, [...(byIndex.get(id) ?? []), part] as Index["parts"]);
  }
  return [...byIndex.values()].map(indexOf);
}

export const { duplicateIndexes, prefixIndexes } = createIndexChecks(readIndexes);

export async function readUsed(
  context: Pick<CheckContext, "session" | "database">,
): Promise<Set<string>> {
  const { rows } = await context.session.run(`
    SELECT ${OWN_QUERY} * FROM (SELECT OBJECT_SCHEMA AS TABLE_SCHEMA, OBJECT_NAME, INDEX_NAME
      FROM performance_schema.table_io_waits_summary_by_index_usage WHERE COUNT_READ > 0) used WHERE ${inScope(context)}`);
  return new Set(rows.map((names) => names.join(".")));
}

export const unusedIndexes: MysqlCheck = {
  id: "unused-indexes",
  title: "Unused indexes",
  group: "schema",
  async run(context) {
    const obstacle = obstacleTo(context.sight, "tableReads");
    if (obstacle) return unseenOutcome(obstacle);
    const large = await selectByTable<{ bytes: string }>(
      context,
      "INDEX_LENGTH AS bytes",
      "TABLES",
      `${IS_TABLE} AND INDEX_LENGTH >= ${MIN_BYTES}`,
    );
    const referring = await selectByTable<{ name: string }>(
      context,
      "COLUMN_NAME AS name",
      "KEY_COLUMN_USAGE",
      "REFERENCED_TABLE_NAME IS NOT NULL AND ORDINAL_POSITION = 1",
    );
    const largeTables = new Set(large.map(quoteTable));
    // The server keeps an index that a foreign key starts with, read or not.
    const keyStarts = new Set(referring.map((one) => `${quoteTable(one)}.${one.name}`));
    const used = await readUsed(context);
    const { Uptime = 0 } = await readStatus(context.session, ["Uptime"]);
    const age =
      Uptime < 2 * DAY_SECONDS
        ? formatDuration(Uptime * 1000)
        : `${Math.floor(Uptime / DAY_SECONDS)} days`;
    const unused = (await readIndexes(context))
      .filter(
        ({ table, uniqueness, isOrdered }) => largeTables.has(table) && !uniqueness && isOrdered,
      )
      .filter(
        ({ name, table, parts }) =>
          !used.has(name) && !keyStarts.has(`${table}.${parts[0].column}`),
      );
    return {
      summary: `In tables with over ${formatBytes(MIN_BYTES)} of indexes, each has been read or guards a constraint.`,
      findings: unused.map(({ name, drop }) => ({
        severity: "warn",
        object: name,
        message: `No query on this server has read it since the server started, ${age} ago. It slows every write.`,
        fix: `-- Replicas count their own reads, and a new index has had no time to be used.\n${drop}`,
      })),
    };
  },
};
