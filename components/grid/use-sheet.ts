import { useMemo, useState } from "react";
import type { Spellings } from "@/contracts/spellings";
import type { Column, Table } from "@/contracts/tables";
import { useDatabase, useSpellings } from "../shell/studio-context";
import { useServerLock } from "../tables/server-lock";
import { type FirstPage, type LoadedRows, useRows } from "./data/use-rows";
import { type TableView, useTableView } from "./data/use-table-view";
import { fieldColumn, holdsDocuments } from "./documents/cells";
import {
  type Draft,
  type Field,
  fieldsOf,
  type GridRow,
  identityOf,
  type TablePlace,
} from "./model";
import { draftOf, type Staged } from "./staging/staging";
import { type Staging, useStaging } from "./staging/store";
import { clampPoint, type Selection } from "./view/selection";
import { type ColumnLayout, useColumnLayout } from "./view/use-column-layout";

/** One table as the screen has it: loaded rows, staged changes, layout and selection. */
export interface Sheet {
  place: TablePlace;
  table: Table;
  spellings: Spellings;
  fields: Field[];
  identity: Field[];
  /** Why nothing can be edited, or null. */
  lockedReason: string | null;
  /** New rows can be added in spite of `lockedReason`. */
  takesInserts?: boolean;
  view: TableView;
  loaded: LoadedRows;
  staging: Staging;
  layout: ColumnLayout;
  /** Rows staged for insert, then the loaded ones. */
  rows: GridRow[];
  newRowCount: number;
  selection: Selection | null;
  select(selection: Selection | null): void;
  valueAt(row: GridRow, field: Field): Draft;
}

/** A selection belongs to the view it was made in. */
export function useSelection(
  view: TableView,
  size: { rows: number; columns: number },
): Pick<Sheet, "selection" | "select"> {
  const viewKey = JSON.stringify(view.params);
  const [chosen, setChosen] = useState<{ viewKey: string; selection: Selection | null }>();
  const selection =
    chosen?.viewKey === viewKey && size.rows > 0 && size.columns > 0 ? chosen.selection : null;
  return {
    selection: selection && {
      ...selection,
      anchor: clampPoint(selection.anchor, size),
      focus: clampPoint(selection.focus, size),
    },
    select: (next) => setChosen({ viewKey, selection: next }),
  };
}

function fieldsOnlyStaged(staged: Staged, columns: Column[]): string[] {
  const names = new Set([...staged.values()].flatMap(({ values }) => [...values.keys()]));
  for (const { name } of columns) names.delete(name);
  return [...names];
}

/** Why nothing can be edited here, whatever the table allows. */
function useLockedReason(view: TableView): string | undefined {
  const { name, readOnly, permissions } = useDatabase();
  const serverLock = useServerLock(name);
  if (!permissions.includes("write")) return "Editing needs the editor role on this database.";
  if (readOnly) return "This database is read-only in the studio.";
  if (serverLock) return `${serverLock.why} ${serverLock.fix}`;
  return view.params.project
    ? "A projection shows only part of each document. Clear it to edit."
    : undefined;
}

export function useSheet(place: TablePlace, described: Table, first: FirstPage | undefined): Sheet {
  const view = useTableView();
  return useSheetOf(place, described, view, useRows(place, described, view.params, first));
}

/** `shown` gives the grid's columns where they are not the table's own, as for a query's result. */
export function useSheetOf(
  place: TablePlace,
  described: Table,
  view: TableView,
  loaded: LoadedRows,
  shown?: Field[],
): Sheet {
  const lockedReason = useLockedReason(view);
  const staging = useStaging(place, described);
  // As text, so that an edit which adds no field leaves the columns as they are.
  const added = JSON.stringify(
    holdsDocuments(described) ? fieldsOnlyStaged(staging.staged, loaded.columns) : [],
  );
  const table = useMemo(
    () => ({
      ...described,
      columns: [
        ...loaded.columns,
        ...(JSON.parse(added) as string[]).map((name) => fieldColumn(name, "string")),
      ],
    }),
    [described, loaded.columns, added],
  );
  const fields = useMemo(() => fieldsOf(table), [table]);
  const identity = useMemo(() => identityOf(table), [table]);
  const layout = useColumnLayout(shown ? null : place, shown ?? fields, loaded.rows);

  const newRows = useMemo(
    () =>
      [...staging.staged]
        .filter(([, { op }]) => op === "insert")
        .map(([id]): GridRow => ({ id, cells: [], isNew: true })),
    [staging.staged],
  );
  const rows = useMemo(() => newRows.concat(loaded.rows), [newRows, loaded.rows]);

  return {
    place,
    table,
    spellings: useSpellings(),
    fields,
    identity,
    lockedReason: lockedReason ?? table.lockedReason,
    takesInserts: !lockedReason && table.takesInserts === true,
    view,
    loaded,
    staging,
    layout,
    rows,
    newRowCount: newRows.length,
    ...useSelection(view, { rows: rows.length, columns: layout.columns.length }),
    valueAt: (row, field) => draftOf(staging.staged.get(row.id), row, field),
  };
}
