import { type Edge, type Node, Position } from "@xyflow/react";
import type { MappedTable, SchemaMap } from "@/contracts/structure";
import type { TableName } from "@/contracts/tables";
import { BOX_WIDTH, layOut } from "./layout";
import { tableId, titleOf } from "./names";

export type TableNode = Node<
  {
    table: MappedTable;
    title: string;
    columns: (MappedTable["columns"][number] & { refers: boolean })[];
  },
  "table"
>;

/** How far below each table's top the line meets it. */
export type KeyEdge = Edge<{ fromY: number; toY: number }, "key">;

export const HEADING_HEIGHT = 34;
export const LINE_HEIGHT = 22;
const MAX_COLUMNS = 12;

/**
 * Both handles sit at the top left corner. Lines are routed apart from React Flow, so nothing has
 * to be measured.
 */
const HANDLES = (["source", "target"] as const).map((type) => ({
  type,
  position: Position.Top,
  x: 0,
  y: 0,
  width: 0,
  height: 0,
}));

export function draw(
  map: SchemaMap,
  tables: MappedTable[],
): { nodes: TableNode[]; edges: KeyEdge[] } {
  const columnId = (table: TableName, column: string): string => `${tableId(table)}\0${column}`;
  const referring = new Set(
    map.foreignKeys.flatMap(({ from }) => from.columns.map((column) => columnId(from, column))),
  );
  const boxes = new Map(
    tables.map((table) => {
      const all = table.columns.map((column) => ({
        ...column,
        refers: referring.has(columnId(table, column.name)),
      }));
      const kept = new Set(
        all
          .toSorted((a, b) => Number(b.isKey || b.refers) - Number(a.isKey || a.refers))
          .slice(0, MAX_COLUMNS),
      );
      const columns = all.filter((column) => kept.has(column));
      const lines = columns.length + Number(all.length > columns.length);
      return [
        tableId(table),
        {
          id: tableId(table),
          height: HEADING_HEIGHT + lines * LINE_HEIGHT + 8,
          data: { table, title: titleOf(table, map), columns },
        },
      ];
    }),
  );
  function heightOf(side: TableName & { columns: string[] }): number {
    const line =
      boxes.get(tableId(side))?.data.columns.findIndex(({ name }) => name === side.columns[0]) ??
      -1;
    return line < 0 ? HEADING_HEIGHT / 2 : HEADING_HEIGHT + 4 + (line + 0.5) * LINE_HEIGHT;
  }
  const edges = map.foreignKeys
    .map(
      ({ name, from, to }): KeyEdge => ({
        id: columnId(from, name),
        type: "key",
        source: tableId(from),
        target: tableId(to),
        data: { fromY: heightOf(from), toY: heightOf(to) },
      }),
    )
    .filter(({ source, target }) => boxes.has(source) && boxes.has(target));
  const places = layOut(
    [...boxes.values()],
    edges.map(({ source, target }) => ({ from: source, to: target })),
  );
  const nodes = [...boxes.values()].map(
    (box): TableNode => ({
      ...box,
      type: "table",
      width: BOX_WIDTH,
      position: places.get(box.id) ?? { x: 0, y: 0 },
      handles: HANDLES,
    }),
  );
  return { nodes, edges };
}
