import {
  Download,
  EyeOff,
  Inbox,
  ListFilter,
  Plus,
  RotateCw,
  Save,
  SearchX,
  Upload,
} from "lucide-react";
import dynamic from "next/dynamic";
import { parseAsBoolean, useQueryState } from "nuqs";
import { type ReactNode, useRef, useState } from "react";
import type { Filter, Table } from "@/contracts/tables";
import { errorBodyOf } from "../client/api";
import { useShortcut } from "../client/use-shortcut";
import { usePageCommands } from "../shell/page-commands";
import { useNouns } from "../shell/studio-context";
import { Button } from "../ui/button";
import { EmptyState, ErrorNotice, ErrorState, Loading } from "../ui/states";
import type { FirstPage } from "./data/use-rows";
import { holdsDocuments } from "./documents/cells";
import { GridArea } from "./grid-area";
import type { TablePlace } from "./model";
import { ReviewDialog } from "./review/review-dialog";
import { insertRow } from "./sheet-actions";
import { StatusBar } from "./toolbar/status-bar";
import { Toolbar } from "./toolbar/toolbar";
import { ViewChips } from "./toolbar/view-chips";
import { ViewWarnings } from "./toolbar/view-warnings";
import { type Sheet, useSheet } from "./use-sheet";
import { copyCommands, rowCommands } from "./view/cell-menu";

const TableExportDialog = dynamic(() =>
  import("../transfer/export-dialog").then((module) => module.TableExportDialog),
);
const ImportDialog = dynamic(() =>
  import("../transfer/import-dialog").then((module) => module.ImportDialog),
);

const CommitFailure = dynamic(
  () => import("./review/commit-failure").then((module) => module.CommitFailure),
  { loading: () => null },
);

const QueryBar = dynamic(() => import("./documents/query-bar").then((module) => module.QueryBar));
const DocumentList = dynamic(() =>
  import("./documents/document-list").then((module) => module.DocumentList),
);
const DocumentDialog = dynamic(() =>
  import("./documents/document-dialog").then((module) => module.DocumentDialog),
);

function NoRows({ sheet: { loaded, view, lockedReason } }: { sheet: Sheet }): ReactNode {
  const { row } = useNouns();
  const { filter, search, where } = view.params;
  const clear = <Button onClick={view.clear}>Clear the view</Button>;
  if (loaded.error)
    return (
      <ErrorState
        error={loaded.error}
        onRetry={loaded.reload}
        action={Object.values(view.params).some(Boolean) && clear}
      />
    );
  if (loaded.isLoading) return <Loading>Loading {row}s…</Loading>;
  if (filter || search || where)
    return (
      <EmptyState icon={SearchX} title={`No ${row} matches`} action={clear}>
        Try a wider filter, or other words.
      </EmptyState>
    );
  if (loaded.warnings?.some(({ kind }) => kind === "row-security"))
    return (
      <EmptyState icon={EyeOff} title={`No visible ${row}s`}>
        Row-level security may be hiding {row}s from the database role. Check the table's policies,
        or connect as another role.
      </EmptyState>
    );
  return (
    <EmptyState icon={Inbox} title={`No ${row}s yet`}>
      {lockedReason ?? `Insert a ${row}, paste some from a spreadsheet, or import a file.`}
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
  const { loaded, staging, rows } = sheet;
  const grid = useRef<HTMLDivElement>(null);
  const [transfer, setTransfer] = useState<"export" | "import">();
  const [newFilter, setNewFilter] = useState<Partial<Filter>>();
  const [detailsOpen, setDetailsOpen] = useState(false);
  const [asTree, setAsTree] = useQueryState("tree", parseAsBoolean.withDefault(false));
  const [composing, setComposing] = useState(false);
  const isDocuments = holdsDocuments(table);
  const { row } = useNouns();
  const [reviewing, setReviewing] = useState(false);

  const toggleDetails = (): void => setDetailsOpen(!detailsOpen);
  // After the header's menu has closed and handed focus back, or that would dismiss the form.
  const filterBy = (column: string): void => void setTimeout(() => setNewFilter({ column }), 30);
  function insert(): void {
    if (isDocuments) return setComposing(true);
    insertRow(sheet);
    grid.current?.focus();
  }
  // Not over an open editor, whose value is not staged yet.
  const review = (): void =>
    setReviewing(
      staging.staged.size > 0 && (reviewing || !document.querySelector("[role=dialog]")),
    );
  const transfers = [
    { label: "Export…", icon: Download, run: () => setTransfer("export") },
    {
      label: "Import…",
      icon: Upload,
      disabled: sheet.lockedReason !== null || table.kind === "view",
      run: () => setTransfer("import"),
    },
  ];
  useShortcut("s", review);
  usePageCommands([
    {
      label: "Review and commit",
      icon: Save,
      hint: "Ctrl S",
      disabled: staging.staged.size === 0,
      run: review,
    },
    {
      label: `Insert ${row}`,
      icon: Plus,
      disabled: sheet.lockedReason !== null && !sheet.takesInserts,
      run: insert,
    },
    { label: "Add a filter", icon: ListFilter, run: () => filterBy("") },
    { label: `Reload the ${row}s`, icon: RotateCw, run: loaded.reload },
    ...transfers,
    ...rowCommands(sheet),
    ...copyCommands(sheet),
  ]);

  return (
    <>
      <Toolbar
        sheet={sheet}
        newFilter={newFilter}
        detailsOpen={detailsOpen}
        onNewFilter={setNewFilter}
        onToggleDetails={toggleDetails}
        transfers={transfers}
        onInsert={insert}
      />
      {isDocuments && <QueryBar view={sheet.view} asTree={asTree} onTree={setAsTree} />}
      <ViewChips sheet={sheet} />
      <ViewWarnings sheet={sheet} />
      {isDocuments && asTree ? (
        <DocumentList sheet={sheet} empty={<NoRows sheet={sheet} />} />
      ) : (
        <GridArea
          sheet={sheet}
          grid={grid}
          detailsOpen={detailsOpen}
          onToggleDetails={toggleDetails}
          onFilter={filterBy}
          empty={<NoRows sheet={sheet} />}
        />
      )}
      {loaded.error && rows.length > 0 && (
        <ErrorNotice
          error={errorBodyOf(loaded.error)}
          className="m-2"
          action={<Button onClick={loaded.reload}>Reload</Button>}
        />
      )}
      {staging.failure && <CommitFailure sheet={sheet} failure={staging.failure} />}
      <StatusBar sheet={sheet} onReview={review} />
      {transfer === "export" && (
        <TableExportDialog sheet={sheet} onClose={() => setTransfer(undefined)} />
      )}
      {transfer === "import" && (
        <ImportDialog
          place={place}
          onImported={loaded.reload}
          onClose={() => setTransfer(undefined)}
        />
      )}
      {composing && (
        <DocumentDialog sheet={sheet} row={undefined} onClose={() => setComposing(false)} />
      )}
      {reviewing && <ReviewDialog sheet={sheet} onClose={() => setReviewing(false)} />}
    </>
  );
}
