import type { CellMap, Row, TableName } from "../../../../contracts/tables";
import type { Bind } from "../dialect";
import type { Tracer } from "../introspector";
import type { OpenTable } from "../roles";
import { anyOf, keyCondition } from "../rows/conditions";
import { selectRows } from "../rows/select";
import { OWN_QUERY } from "../statement";
import type { SqlColumn, SqlForeignKey, SqlTable } from "../table";

/** Well within every engine's limits on parameters and on a chain of ORs. */
const MAX_VALUES_PER_STATEMENT = 500;

function identifyingColumns(table: SqlTable): SqlColumn[] {
  return table.key.length > 0 ? table.key : table.columns;
}

/**
 * An address is the table's id, a copy number, and the identifying values. Identical rows of a
 * table without a key meet the same conditions, so numbering them tells them apart.
 */
async function selectAddresses(
  target: OpenTable,
  condition: (bind: Bind) => string,
  limit: number,
): Promise<Row[]> {
  const { dialect, table } = target;
  const rows = await selectRows(
    target,
    identifyingColumns(table).map((column) => dialect.output(column)),
    (list, bind) =>
      `SELECT ${OWN_QUERY} ${list} FROM ${dialect.quoteTable(table)} WHERE ${condition(bind)} LIMIT ${limit}`,
  );
  const copies = new Map<string, number>();
  return rows.map((row) => {
    const values = JSON.stringify(row);
    const copy = (copies.get(values) ?? 0) + 1;
    copies.set(values, copy);
    return [table.id, String(copy), ...row];
  });
}

function keyAt(table: SqlTable, [_tableId, _copy, ...values]: Row): CellMap {
  return new Map(identifyingColumns(table).map(({ name }, index) => [name, values[index] ?? null]));
}

function refersTo(parent: OpenTable, key: SqlForeignKey, addresses: Row[], bind: Bind): string {
  const { dialect, table } = parent;
  const list = (names: string[]): string => names.map((name) => dialect.quoteName(name)).join(", ");
  const isParent = anyOf(
    addresses.map((address) => `(${keyCondition(parent, keyAt(table, address), bind)})`),
  );
  const parents = `SELECT ${list(key.to.columns)} FROM ${dialect.quoteTable(table)} WHERE ${isParent}`;
  return `(${list(key.from.columns)}) IN (${parents})`;
}

/** Follows rows by their keys, which takes no physical address and no array as a parameter. */
export function createKeyTracer(start: OpenTable): Tracer {
  const { introspector, session } = start;
  const opened = new Map([[start.table.id, start]]);

  async function open(id: string, name: TableName): Promise<OpenTable> {
    const known = opened.get(id);
    if (known) return known;
    const table = await (introspector.readRelatedTable?.(session, name) ??
      introspector.readTable(session, name));
    const target = { ...start, table };
    opened.set(id, target);
    return target;
  }

  return {
    async find(keys) {
      const addresses: Row[] = [];
      for (const key of keys)
        addresses.push(
          ...(await selectAddresses(start, (bind) => keyCondition(start, key, bind), 1)),
        );
      return [{ tableId: start.table.id, addresses }];
    },
    async referring(key, parents, limit) {
      const parent = await open(key.toId, key.to);
      const child = await open(key.fromId, key.from);
      const batchSize = Math.ceil(
        MAX_VALUES_PER_STATEMENT / identifyingColumns(parent.table).length,
      );
      const found = new Map<string, Row>();
      for (let at = 0; at < parents.length && found.size < limit; at += batchSize) {
        const batch = parents.slice(at, at + batchSize);
        const condition = (bind: Bind): string => refersTo(parent, key, batch, bind);
        for (const address of await selectAddresses(child, condition, limit))
          found.set(JSON.stringify(address), address);
      }
      return [...found.values()].slice(0, limit);
    },
  };
}
