import { useMemo, useState } from "react";
import type { StatementResult } from "@/contracts/console";
import type { Spellings } from "@/contracts/spellings";
import type { Sort, Table } from "@/contracts/tables";
import { formatSort } from "@/lib/table-view";
import type { TableView } from "../../grid/data/use-table-view";
import type { Field, GridRow } from "../../grid/model";
import { useStaging } from "../../grid/staging/store";
import { type Sheet, useSelection } from "../../grid/use-sheet";
import { useColumnLayout } from "../../grid/view/use-column-layout";
import { useSpellings } from "../../shell/studio-context";
import { sortRows } from "./sort-rows";

const LOCKED = 'To change rows that come from one table, choose "Edit" under the result.';
const nothing = (): void => undefined;

function fieldsOfResult({ columns }: StatementResult, { valueTypes }: Spellings): Field[] {
  const taken = new Set<string>();
  return columns.map((column, index) => {
    let name = column.name;
    for (let number = 2; taken.has(name); number++) name = `${column.name} (${number})`;
    taken.add(name);
    return {
      ...column,
      name,
      label: column.name,
      index,
      nullable: true,
      default: null,
      generated: false,
      comment: null,
      valueType: valueTypes[column.kind],
    };
  });
}

/** Adapts a query's rows to the sheet that the grid expects. */
export function useResultSheet(database: string, result: StatementResult): Sheet {
  const [sort, setSort] = useState<Sort[]>([]);
  const spellings = useSpellings();
  const fields = useMemo(() => fieldsOfResult(result, spellings), [result, spellings]);
  const place = { database, schema: "", table: "the result" };
  const table = useMemo(
    (): Table => ({
      schema: "",
      table: "the result",
      kind: "view",
      comment: null,
      columns: fields,
      key: [],
      lockedReason: LOCKED,
      references: [],
      referencedBy: [],
    }),
    [fields],
  );
  const rows = useMemo(
    () =>
      sortRows(
        result.rows.map(
          (cells, index): GridRow => ({
            id: String(index),
            cells,
            order: result.fieldOrder?.[index],
          }),
        ),
        fields,
        sort,
      ),
    [result, fields, sort],
  );
  const view: TableView = {
    params: { sort: formatSort(sort), filter: "", search: "", where: "", project: "" },
    sort,
    filters: [],
    setSort,
    setFilters: nothing,
    setSearch: nothing,
    setQuery: nothing,
    setParams: nothing,
    clear: nothing,
  };
  const layout = useColumnLayout(null, fields, rows);
  return {
    place,
    table,
    spellings,
    fields,
    identity: fields,
    lockedReason: LOCKED,
    view,
    loaded: {
      columns: fields,
      rows,
      isLoading: false,
      isFetching: false,
      hasMore: false,
      error: null,
      loadMore: nothing,
      reload: nothing,
    },
    staging: useStaging(place),
    layout,
    rows,
    newRowCount: 0,
    ...useSelection(view, { rows: rows.length, columns: layout.columns.length }),
    valueAt: (row, { index }) => row.cells[index] ?? null,
  };
}
