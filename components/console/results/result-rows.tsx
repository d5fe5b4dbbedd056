import {
  Braces,
  ChartColumn,
  Download,
  Inbox,
  PanelRight,
  Pencil,
  TriangleAlert,
} from "lucide-react";
import dynamic from "next/dynamic";
import { type ReactNode, useRef, useState } from "react";
import type { StatementResult } from "@/contracts/console";
import { formatLatency, plural } from "@/lib/format";
import { GridArea } from "../../grid/grid-area";
import { isNumeric } from "../../grid/model";
import { useDatabase, useNouns } from "../../shell/studio-context";
import { type ExportedQuery, QueryExportDialog } from "../../transfer/export-dialog";
import { Button } from "../../ui/button";
import { EmptyState } from "../../ui/states";
import { useResultSheet } from "./use-result-sheet";

const DocumentList = dynamic(() =>
  import("../../grid/documents/document-list").then((module) => module.DocumentList),
);
const EditResult = dynamic(() => import("./edit-result").then((module) => module.EditResult), {
  ssr: false,
});
const ResultChart = dynamic(() => import("./result-chart"), { ssr: false });

export function ResultRows({
  result,
  exported,
}: {
  result: StatementResult;
  exported: ExportedQuery | undefined;
}): ReactNode {
  const { name, readOnly } = useDatabase();
  const sheet = useResultSheet(name, result);
  const [edited, setEdited] = useState<StatementResult>();
  const grid = useRef<HTMLDivElement>(null);
  const [shape, setShape] = useState<"grid" | "chart" | "tree">("grid");
  const toggle = (other: typeof shape) => (): void => setShape(shape === other ? "grid" : other);
  const { row } = useNouns();
  const [detailsOpen, setDetailsOpen] = useState(false);
  const [exporting, setExporting] = useState(false);
  const { rows, truncated, durationMs } = result;
  const toggleDetails = (): void => setDetailsOpen(!detailsOpen);
  if (edited === result)
    return <EditResult result={result} view={sheet.view} onClose={() => setEdited(undefined)} />;
  return (
    <>
      {shape === "tree" && <DocumentList sheet={sheet} empty={null} />}
      {shape === "chart" && <ResultChart fields={sheet.fields} rows={sheet.rows} />}
      {shape === "grid" && (
        <GridArea
          sheet={sheet}
          grid={grid}
          detailsOpen={detailsOpen}
          onToggleDetails={toggleDetails}
          empty={
            <EmptyState icon={Inbox} title={`No ${row}s`}>
              The query ran, and nothing matched.
            </EmptyState>
          }
        />
      )}
      <div className="flex h-8 shrink-0 items-center gap-1 whitespace-nowrap border-t px-3 text-faint text-xs tabular-nums">
        <p role="status" className="flex min-w-0 flex-1 items-center gap-3">
          <span>
            {truncated && "First "}
            {plural(rows.length, row)} · {formatLatency(durationMs)}
          </span>
          {truncated && (
            <span className="flex min-w-0 items-center gap-1 text-warn">
              <TriangleAlert />
              <span className="truncate">
                Stopped at the {truncated === "rows" ? "row" : "size"} budget.
                {exported && " An export gets them all."}
              </span>
            </span>
          )}
        </p>
        {rows.length > 0 && !readOnly && (
          <Button variant="ghost" size="small" icon={Pencil} onClick={() => setEdited(result)}>
            Edit
          </Button>
        )}
        <Button
          variant="ghost"
          size="small"
          icon={PanelRight}
          aria-pressed={detailsOpen}
          disabled={shape !== "grid"}
          onClick={toggleDetails}
        >
          Details
        </Button>
        {rows.length > 0 && sheet.fields.some(isNumeric) && (
          <Button
            variant="ghost"
            size="small"
            icon={ChartColumn}
            aria-pressed={shape === "chart"}
            onClick={toggle("chart")}
          >
            Chart
          </Button>
        )}
        {rows.length > 0 && result.fieldOrder && (
          <Button
            variant="ghost"
            size="small"
            icon={Braces}
            aria-pressed={shape === "tree"}
            onClick={toggle("tree")}
          >
            Documents
          </Button>
        )}
        {exported && (
          <Button variant="ghost" size="small" icon={Download} onClick={() => setExporting(true)}>
            Export…
          </Button>
        )}
      </div>
      {exporting && exported && (
        <QueryExportDialog query={exported} onClose={() => setExporting(false)} />
      )}
    </>
  );
}
