import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Cell } from "@/contracts/tables";
import type { FileFormat } from "@/contracts/transfer";
import { plural } from "@/lib/format";
import { databaseApi, tableApi } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../client/api";
import { download } from "../client/download";
import type { Sheet } from "../grid/use-sheet";
import { useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { Checkbox, Choices } from "../ui/fields";
import { ServedByNote } from "../ui/served-by";
import { ErrorNotice, Notice } from "../ui/states";
import { isUnderWay, TransferProgress, useTransfer } from "./transfer-progress";

export interface ExportedQuery {
  name: string;
  sql: string;
  parameters: [string, Cell][];
  /** The console tab's, so that the export reads what the screen did. */
  settings?: [string, string][];
}

interface Props {
  title: string;
  description: string;
  url: string;
  source: object;
  onClose(): void;
  children?: ReactNode;
}

const FORMATS: Record<FileFormat, { label: string; hint: string }> = {
  csv: { label: "CSV", hint: "For spreadsheets" },
  json: { label: "JSON", hint: "One array of objects" },
  ndjson: { label: "NDJSON", hint: "One object a line" },
  sql: { label: "SQL", hint: "INSERT statements" },
  xlsx: { label: "Excel", hint: "A workbook of one sheet" },
};

const DOCUMENT_HINTS: Partial<Record<FileFormat, string>> = {
  csv: "For spreadsheets; types are not kept",
  xlsx: "A workbook; types are not kept",
  json: "One array, with every type kept",
  ndjson: "One document a line, with every type kept",
};

function ExportDialog({ title, description, url, source, onClose, children }: Props): ReactNode {
  const { exportFormats, documents, nouns } = useDatabase().capabilities;
  const choices = [...exportFormats, "xlsx" as const].map((value) => ({
    value,
    ...FORMATS[value],
    ...(documents && { hint: DOCUMENT_HINTS[value] ?? "" }),
  }));
  const [format, setFormat] = useState<FileFormat>(exportFormats[0] ?? "csv");
  const [primary, setPrimary] = useState(false);
  const [guarded, setGuarded] = useState(true);
  const prepare = useMutation({
    mutationFn: () =>
      fetchJson<{ id: string; file: { name: string } }>(url, undefined, {
        ...source,
        format,
        raw: !guarded,
        ...(primary && { primary }),
      }),
    onSuccess: ({ id, file }) => download(`/api/v1/transfers/${id}/file`, file.name),
  });
  const state = useTransfer(prepare.data?.id);
  const busy = prepare.isPending || isUnderWay(state);
  const error = prepare.error ? errorBodyOf(prepare.error) : state?.error;
  return (
    <Dialog
      title={title}
      description={description}
      closeLabel={state ? "Done" : "Cancel"}
      actions={
        <Button type="submit" variant="primary" busy={busy}>
          Export
        </Button>
      }
      onSubmit={() => busy || prepare.mutate()}
      onClose={onClose}
    >
      <Choices label="Format" value={format} choices={choices} onChange={setFormat} />
      {children}
      {format === "xlsx" && (
        <p className="text-muted text-xs">
          Excel takes up to 1,048,575 rows, and 32,767 characters in a cell. Beyond that, the export
          fails. Dates, and numbers of over 15 digits, are written as text so that they stay exact.
        </p>
      )}
      {format === "csv" && (
        <Checkbox checked={guarded} onChange={(event) => setGuarded(event.target.checked)}>
          <span>
            Keep formulas as text
            <span className="block text-muted text-xs">
              Text such as =A1 gets a leading apostrophe, which an import takes off again.
            </span>
          </span>
        </Checkbox>
      )}
      {(primary || state?.servedBy?.server === "replica") && (
        <Checkbox checked={primary} onChange={(event) => setPrimary(event.target.checked)}>
          Read from the primary
        </Checkbox>
      )}
      {isUnderWay(state) && <TransferProgress state={state} />}
      <ServedByNote servedBy={state?.servedBy} />
      {state?.warnings?.map(({ message }) => (
        <Notice key={message} tone="warn" title={message} />
      ))}
      {state?.phase === "done" && (
        <Notice
          tone="ok"
          title={`Exported ${plural(state.rows, nouns.row)} to ${prepare.data?.file.name}.`}
        />
      )}
      {error && (
        <ErrorNotice error={error}>
          {state && <p>Any file that was saved is not whole.</p>}
        </ErrorNotice>
      )}
    </Dialog>
  );
}

export function TableExportDialog({
  sheet: { place, view, staging, loaded },
  onClose,
}: {
  sheet: Sheet;
  onClose(): void;
}): ReactNode {
  const { documents, nouns } = useDatabase().capabilities;
  const { filter, search, where, sort } = view.params;
  const isNarrowed = Boolean(filter || search || where);
  const lacksColumns = loaded.warnings?.some(({ kind }) => kind === "hidden-columns");
  const columns = lacksColumns ? "The columns that can be read" : "Every column";
  const [asShown, setAsShown] = useState(true);
  return (
    <ExportDialog
      title={`Export ${place.table}`}
      description={`${documents ? "Whole documents, whatever the projection shows." : `${columns}, with whole values, as of one moment.`}${staging.staged.size ? " Staged changes are not in it." : ""}`}
      url={tableApi(place.database, place, "export")}
      source={asShown ? { filter, search, where, sort } : { sort }}
      onClose={onClose}
    >
      {isNarrowed && (
        <Checkbox checked={asShown} onChange={(event) => setAsShown(event.target.checked)}>
          Only the {nouns.row}s that match the filters and the search
        </Checkbox>
      )}
    </ExportDialog>
  );
}

export function QueryExportDialog({
  query,
  onClose,
}: {
  query: ExportedQuery;
  onClose(): void;
}): ReactNode {
  return (
    <ExportDialog
      title="Export the result"
      description="The query runs again, read-only and without the row budget."
      url={databaseApi(useDatabase().name, "query/export")}
      source={query}
      onClose={onClose}
    />
  );
}
