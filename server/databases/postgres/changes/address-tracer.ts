import type { CellMap, Row } from "../../../../contracts/tables";
import type { RowSet, Tracer } from "../../sql/introspector";
import { keyCondition } from "../../sql/rows/conditions";
import { buildStatement } from "../../sql/statement";
import type { SqlForeignKey } from "../../sql/table";
import { findRowSecurity } from "../catalog/read-warnings";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { postgresDialect as dialect } from "../dialect";
import { quoteName, quoteTable } from "../sql";

/** A foreign key binds its table's partitions, but not the tables that inherit from it. */
async function referringRows(
  session: Session,
  key: SqlForeignKey,
  parents: Row[],
  limit: number,
): Promise<Row[]> {
  const list = (columns: string[]): string => columns.map(quoteName).join(", ");
  const sql = `
    SELECT tableoid, ctid FROM ${quoteTable(key.from)}
    WHERE (${list(key.from.columns)}) IN (
      SELECT ${list(key.to.columns)} FROM ${quoteTable(key.to)}
      WHERE ctid = ANY ($2::tid[]) AND (tableoid, ctid) IN (SELECT * FROM unnest($1::oid[], $2::tid[])))
      AND (tableoid = $3::oid OR pg_partition_root(tableoid) IS NOT NULL)
    LIMIT ${limit}`;
  const column = (index: number): string[] => parents.map((address) => address[index] ?? "");
  return (await session.run(sql, [column(0), column(1), key.fromId])).rows;
}

async function addressesOf(session: Session, table: Relation, keys: CellMap[]): Promise<Row[]> {
  const addresses: Row[] = [];
  for (const key of keys) {
    const { sql, parameters } = buildStatement(dialect, (bind) => {
      const condition = keyCondition({ dialect, table }, key, bind);
      return `SELECT tableoid, ctid FROM ${quoteTable(table)} WHERE ${condition} LIMIT 1`;
    });
    addresses.push(...(await session.run(sql, parameters)).rows);
  }
  return addresses;
}

/** A row of an inheriting table answers to that table's foreign keys, not to its parent's. */
function byOwnTable(relation: Relation, addresses: Row[]): RowSet[] {
  if (!relation.inherited) return [{ tableId: relation.id, addresses }];
  return [...new Set(addresses.map(([id]) => id ?? ""))].map((tableId) => ({
    tableId,
    addresses: addresses.filter(([id]) => id === tableId),
  }));
}

/**
 * Follows rows by physical address, [tableoid, ctid], which every table has and which holds still
 * within a snapshot.
 */
export function createAddressTracer(session: Session, relation: Relation): Tracer {
  return {
    async find(keys) {
      if (!relation.hasRowAddress) return [{ tableId: relation.id, addresses: [] }];
      return byOwnTable(relation, await addressesOf(session, relation, keys));
    },
    referring: (key, parents, limit) => referringRows(session, key, parents, limit),
    obstacle: relation.hasRowAddress
      ? undefined
      : "The database role may not read every column of this table.",
    // A foreign key also reaches the rows that a policy hides.
    async blindSpot(key) {
      const [hidden] = await findRowSecurity(session, `SELECT FROM ${quoteTable(key.from)}`);
      return hidden?.message;
    },
  };
}
