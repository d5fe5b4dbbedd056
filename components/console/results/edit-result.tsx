import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { ArrowLeft } from "lucide-react";
import { type ReactNode, useId, useMemo, useRef, useState } from "react";
import type { StatementResult } from "@/contracts/console";
import { plural } from "@/lib/format";
import { errorBodyOf } from "../../client/api";
import type { TableView } from "../../grid/data/use-table-view";
import { GridArea } from "../../grid/grid-area";
import { CommitFailure } from "../../grid/review/commit-failure";
import { ReviewDialog } from "../../grid/review/review-dialog";
import { StatusBar } from "../../grid/toolbar/status-bar";
import { useSheetOf } from "../../grid/use-sheet";
import { useDatabase } from "../../shell/studio-context";
import { Button } from "../../ui/button";
import { ErrorNotice, Loading, Notice } from "../../ui/states";
import { type EditableRows, readEditableRows } from "./editable-rows";
import { sortRows } from "./sort-rows";

interface GridProps {
  editable: EditableRows;
  query: UseQueryResult<EditableRows>;
  view: TableView;
}

function EditableGrid({ editable, query, view }: GridProps): ReactNode {
  const { place, table, columns, shown, missing } = editable;
  const rows = useMemo(
    () => sortRows(editable.rows, shown, view.sort),
    [editable.rows, shown, view.sort],
  );
  const loaded = {
    columns,
    rows,
    isLoading: false,
    isFetching: query.isFetching,
    hasMore: false,
    error: query.error,
    loadMore: () => undefined,
    reload: () => void query.refetch(),
  };
  const sheet = useSheetOf(place, table, view, loaded, shown);
  const { staging, lockedReason } = sheet;
  const grid = useRef<HTMLDivElement>(null);
  const [detailsOpen, setDetailsOpen] = useState(false);
  const [reviewing, setReviewing] = useState(false);
  const gone = `Left out: ${plural(missing, "row")} that the table does not have under that key now.`;
  const warnings = [
    ...(lockedReason ? [lockedReason] : []),
    ...(missing ? [gone] : []),
    ...staging.warnings,
  ];
  return (
    <>
      {warnings.map((warning) => (
        <div key={warning} className="shrink-0 p-1">
          <Notice tone="warn" title={warning} />
        </div>
      ))}
      <GridArea
        sheet={sheet}
        grid={grid}
        detailsOpen={detailsOpen}
        onToggleDetails={() => setDetailsOpen(!detailsOpen)}
        empty={null}
      />
      {staging.failure && <CommitFailure sheet={sheet} failure={staging.failure} />}
      <StatusBar sheet={sheet} onReview={() => setReviewing(true)} />
      {reviewing && <ReviewDialog sheet={sheet} onClose={() => setReviewing(false)} />}
    </>
  );
}

/** A result's rows as their table has them now, to be edited as in that table's own grid. */
export function EditResult({
  result,
  view,
  onClose,
}: {
  result: StatementResult;
  view: TableView;
  onClose(): void;
}): ReactNode {
  const { name } = useDatabase();
  const query = useQuery({
    queryKey: ["editable-result", useId()],
    queryFn: ({ signal }) => readEditableRows(name, result, signal),
    structuralSharing: false,
    gcTime: 0,
  });
  const { data, error, isPending } = query;
  return (
    <>
      <div className="flex h-8 shrink-0 items-center gap-2 border-b px-2 text-muted text-xs">
        <Button variant="ghost" size="small" icon={ArrowLeft} onClick={onClose}>
          Back to the result
        </Button>
        {data && (
          <p className="truncate">
            Editing <strong className="font-medium text-ink">{data.place.table}</strong>, with its
            values as they are stored now. Computed columns stay as the query gave them.
          </p>
        )}
      </div>
      {isPending && <Loading>Reading the rows from their table…</Loading>}
      {error && <ErrorNotice error={errorBodyOf(error)} className="m-2" />}
      {data && <EditableGrid editable={data} query={query} view={view} />}
    </>
  );
}
