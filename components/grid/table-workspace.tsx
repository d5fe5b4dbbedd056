import { Inbox, ListFilter, Plus, RotateCw, Save, SearchX } from "lucide-react";
import { type ReactNode, useRef, useState } from "react";
import type { Filter, Table } from "@/server/types";
import { errorBodyOf } from "../client/api";
import { useShortcut } from "../client/use-shortcut";
import { usePageCommands } from "../shell/page-commands";
import { Button } from "../ui/button";
import { EmptyState, ErrorNotice, ErrorState, Loading } from "../ui/states";
import type { FirstPage } from "./data/use-rows";
import { CellEditor, type Editing, type Step } from "./editors/cell-editor";
import type { Field, GridRow, TablePlace } from "./model";
import { CommitFailure } from "./review/commit-failure";
import { ReviewDialog } from "./review/review-dialog";
import { RowDetails } from "./row-details";
import { insertRow, whenWhole } from "./sheet-actions";
import { StatusBar } from "./toolbar/status-bar";
import { Toolbar } from "./toolbar/toolbar";
import { ViewChips } from "./toolbar/view-chips";
import { type Sheet, useSheet } from "./use-sheet";
import { rowCommands } from "./view/cell-menu";
import { cellId, HEADER_HEIGHT } from "./view/geometry";
import { Grid } from "./view/grid";
import type { GridCommands } from "./view/grid-keyboard";
import { at, moveSelection } from "./view/selection";

function NoRows({ sheet: { loaded, view, lockedReason } }: { sheet: Sheet }): ReactNode {
  const { filter, search, sort } = view.params;
  const clear = <Button onClick={view.clear}>Clear the view</Button>;
  if (loaded.error)
    return <ErrorState error={loaded.error} onRetry={loaded.reload} action={(filter || search || sort) && clear} />;
  if (loaded.isLoading) return <Loading>Loading rows…</Loading>;
  if (filter || search)
    return (
      <EmptyState icon={SearchX} title="No row matches" action={clear}>
        Try a wider filter, or other words.
      </EmptyState>
    );
  return (
    <EmptyState icon={Inbox} title="No rows yet">
      {lockedReason ?? "Insert a row, or paste some from a spreadsheet."}
    </EmptyState>
  );
}

/** The grid with everything around it, once the table's columns are known. */
export function TableWorkspace({
  place,
  table,
  first,
}: {
  place: TablePlace;
  table: Table;
  first: FirstPage | undefined;
}): ReactNode {
  const sheet = useSheet(place, table, first);
  const { loaded, staging, selection, rows, layout } = sheet;
  const grid = useRef<HTMLDivElement>(null);
  const [editing, setEditing] = useState<Editing & { opener: HTMLElement | null }>();
  const [newFilter, setNewFilter] = useState<Partial<Filter>>();
  const [detailsOpen, setDetailsOpen] = useState(false);
  const [reviewing, setReviewing] = useState(false);

  function openEditor(
    row: GridRow,
    field: Field,
    element: HTMLElement,
    opener: HTMLElement | null,
    typed?: string,
  ): void {
    if (typed !== undefined && (sheet.lockedReason || field.generated)) return;
    const box = element.getBoundingClientRect();
    whenWhole(sheet, [row], [field], ([whole = row]) => setEditing({ row: whole, field, box, typed, opener }));
  }
  function closeEditor(step: Step): void {
    editing?.opener?.focus({ preventScroll: true });
    setEditing(undefined);
    if (!step || !selection || editing?.opener !== grid.current) return;
    const size = { rows: rows.length, columns: layout.columns.length };
    sheet.select(moveSelection(at(selection.anchor), { key: step, far: false, extend: false }, size, 0) ?? selection);
  }
  const commands: GridCommands = {
    edit(typed) {
      const [row, field] = [
        selection && rows[selection.anchor.row],
        selection && layout.columns[selection.anchor.column],
      ];
      const cell =
        (selection && document.getElementById(cellId(selection.anchor))) ??
        grid.current?.querySelector<HTMLElement>("[role=gridcell]");
      if (row && field && cell) openEditor(row, field, cell, grid.current, typed);
    },
    toggleDetails: () => setDetailsOpen(!detailsOpen),
    // After the header's menu has closed and handed focus back, or that would dismiss the form.
    filter: (column) => void setTimeout(() => setNewFilter({ column }), 30),
  };
  function insert(): void {
    insertRow(sheet);
    grid.current?.focus();
  }
  const review = (): void => setReviewing(staging.staged.size > 0 && !editing);
  useShortcut("s", review);
  usePageCommands([
    { label: "Review and commit", icon: Save, hint: "Ctrl S", disabled: staging.staged.size === 0, run: review },
    { label: "Insert row", icon: Plus, disabled: sheet.lockedReason !== null, run: insert },
    { label: "Add a filter", icon: ListFilter, run: () => commands.filter("") },
    { label: "Reload the rows", icon: RotateCw, run: loaded.reload },
    ...rowCommands(sheet),
  ]);

  return (
    <>
      <Toolbar
        sheet={sheet}
        newFilter={newFilter}
        detailsOpen={detailsOpen}
        onNewFilter={setNewFilter}
        onToggleDetails={commands.toggleDetails}
        onInsert={insert}
      />
      <ViewChips sheet={sheet} />
      <div className="flex min-h-0 flex-1">
        <div className="relative min-w-0 flex-1">
          <Grid ref={grid} sheet={sheet} commands={commands} />
          {rows.length === 0 && (
            <div
              className="pointer-events-none absolute inset-0 flex [&_button]:pointer-events-auto"
              style={{ top: HEADER_HEIGHT }}
            >
              <NoRows sheet={sheet} />
            </div>
          )}
        </div>
        {detailsOpen && (
          <RowDetails
            sheet={sheet}
            onEdit={(row, field, element) => openEditor(row, field, element, element)}
            onClose={commands.toggleDetails}
          />
        )}
      </div>
      {loaded.error && rows.length > 0 && (
        <ErrorNotice
          error={errorBodyOf(loaded.error)}
          className="m-2"
          action={<Button onClick={loaded.reload}>Reload</Button>}
        />
      )}
      {staging.failure && <CommitFailure sheet={sheet} failure={staging.failure} />}
      <StatusBar sheet={sheet} onReview={review} />
      {editing && (
        <CellEditor key={`${editing.row.id} ${editing.field.name}`} sheet={sheet} {...editing} onClose={closeEditor} />
      )}
      {reviewing && <ReviewDialog sheet={sheet} onClose={() => setReviewing(false)} />}
    </>
  );
}
