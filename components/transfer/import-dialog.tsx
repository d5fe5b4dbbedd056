import { useMutation, useQueryClient } from "@tanstack/react-query";
import { FileText } from "lucide-react";
import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import { startImportAction } from "@/app/actions";
import type { ErrorBody } from "@/contracts/errors";
import type { ImportOptionsInput } from "@/contracts/import-options";
import type { FileColumn, ImportPreview, TransferState } from "@/contracts/transfer-jobs";
import { formatBytes } from "@/lib/format";
import { errorBodyOf, perform } from "../client/api";
import { useDebounced } from "../client/use-debounced";
import { AskApproval, needsDataApproval } from "../data-requests/ask-approval";
import type { TablePlace } from "../grid/model";
import { useProtection } from "../shell/protection";
import { useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { Checkbox, TextField } from "../ui/fields";
import { ProgressBar } from "../ui/progress-bar";
import { ErrorNotice, Loading, Notice } from "../ui/states";
import { FileDrop } from "./file-drop";
import { ImportOptions } from "./import-options";
import { Imported, Problem } from "./import-outcome";
import { PreviewTable } from "./import-preview";
import { OptionPhrase } from "./option-phrase";
import { LABELS } from "./option-words";
import { isUnderWay, TransferProgress, useTransfer } from "./transfer-progress";
import { uploadFile } from "./upload";
import { usePreview } from "./use-preview";

interface Props {
  place: TablePlace;
  onImported(): void;
  onClose(): void;
}

const PROMISE = "All of the file is stored, or none of it.";

/** These change which columns the file has, so what the user said about those is forgotten. */
const RESHAPING_OPTIONS = ["sheet", "fromTable", "delimiter", "encoding", "header"];

/** The map in which the file's column at `place` fills `column`, and no other does. */
function remapped(
  map: ImportOptionsInput["map"],
  columns: FileColumn[],
  place: number,
  column: string | null,
): ImportOptionsInput["map"] {
  // The server reads a number as a heading first, if the file has such a heading.
  const keyOf = (index: number): string =>
    columns.some(({ heading }) => heading === String(index + 1))
      ? (columns[index]?.heading ?? "")
      : String(index + 1);
  const said = new Map(map);
  const displaced = column === null ? -1 : columns.findIndex((other) => other.column === column);
  if (displaced >= 0) said.set(keyOf(displaced), null);
  return [...said.set(keyOf(place), column)];
}

/** What stands in the way of the next attempt, or else what ended the last. */
function problemOf(
  obstacle: ErrorBody | null,
  refusal: Error | null,
  state: TransferState | undefined,
): ErrorBody | null {
  if (obstacle) return obstacle;
  return refusal ? errorBodyOf(refusal) : (state?.error ?? null);
}

/** The server can still find a transaction too large, which no preview can tell. */
function lateWarningOf(state: TransferState | undefined, isAllowed: boolean): string | undefined {
  if (!isAllowed && !state?.error?.details?.kinds?.includes("partial")) return undefined;
  return "Without a transaction, a failure would leave the documents before it stored.";
}

interface PartialProps {
  why: string;
  isAllowed: boolean;
  onAllow(isAllowed: boolean): void;
}

function PartialWarning({ why, isAllowed, onAllow }: PartialProps): ReactNode {
  return (
    <Notice tone="warn" title="This file cannot be stored as one.">
      <p>{why}</p>
      <Checkbox
        className="mt-2 text-ink"
        data-option="allowPartial"
        checked={isAllowed}
        onChange={(event) => onAllow(event.target.checked)}
      >
        {LABELS.allowPartial}, and tell me what was stored if it fails
      </Checkbox>
    </Notice>
  );
}

interface PreviewProps {
  preview: ImportPreview;
  map: ImportOptionsInput["map"];
  onChange(change: ImportOptionsInput): void;
}

function Preview({ preview, map, onChange }: PreviewProps): ReactNode {
  return (
    <>
      <PreviewTable
        preview={preview}
        fault={preview.problem?.details}
        onMap={(place, column) => onChange({ map: remapped(map, preview.columns, place, column) })}
      />
      {preview.notePhrases.map((note) => (
        <p key={JSON.stringify(note)} className="-mt-1.5 text-muted text-xs">
          <OptionPhrase phrase={note} />
        </p>
      ))}
    </>
  );
}

interface StatusProps {
  state: TransferState | undefined;
  problem: ErrorBody | null;
  isReading: boolean;
  onAnswer(change: ImportOptionsInput): void;
}

function Status({ state, problem, isReading, onAnswer }: StatusProps): ReactNode {
  return (
    <>
      {isUnderWay(state) && <TransferProgress state={state} />}
      {problem && <Problem problem={problem} onAnswer={onAnswer} />}
      {isReading && <Loading>Reading the file…</Loading>}
    </>
  );
}

function useOnImported(
  state: TransferState | undefined,
  database: string,
  onImported: () => void,
): void {
  const { documents } = useDatabase().capabilities;
  const client = useQueryClient();
  const imported = useEffectEvent(() => {
    // The import may have created the collection, or given it new fields.
    if (documents) void client.invalidateQueries({ queryKey: ["catalog", database] });
    onImported();
  });
  useEffect(() => void (state?.phase === "done" && imported()), [state?.phase]);
}

export function ImportForm({
  place: opened,
  file,
  upload,
  initialOptions = {},
  onImported,
  onAnother,
  onClose,
}: Props & {
  file: File;
  upload: string;
  initialOptions?: ImportOptionsInput;
  onAnother(): void;
}): ReactNode {
  const { confirm, confirmed, field, variant } = useProtection();
  const [options, setOptions] = useState(initialOptions);
  const { documents, nouns } = useDatabase().capabilities;
  const [table, setTable] = useState(opened.table);
  const [allowPartial, setAllowPartial] = useState(false);
  const place = { ...opened, table: useDebounced(table, 300) || opened.table };
  const { preview, obstacle, isPending, isSettled } = usePreview(place, upload, options);
  const start = useMutation({
    mutationFn: () =>
      perform(
        startImportAction({ ...place, upload, options: { ...options, allowPartial }, confirm }),
      ),
  });
  const state = useTransfer(start.data?.id);
  useOnImported(state, place.database, onImported);

  const title = `Import into ${place.table}`;
  if (state?.phase === "done" && state.result)
    return (
      <Dialog
        title={title}
        description={file.name}
        closeLabel="Done"
        actions={null}
        onClose={onClose}
      >
        <Imported result={state.result} notes={state.notePhrases ?? []} />
      </Dialog>
    );

  function change(changed: ImportOptionsInput): void {
    const reshapes = RESHAPING_OPTIONS.some((name) => name in changed);
    setOptions({ ...options, ...(reshapes && { map: [] }), ...changed });
    start.reset();
  }
  const busy = start.isPending || isUnderWay(state);
  const problem = problemOf(obstacle, start.error, state);
  const partial = preview?.partial ?? lateWarningOf(state, allowPartial);
  const isCurrent = isSettled && place.table === table;
  const isAgreed = confirmed && (allowPartial || !partial);
  const ready = isCurrent && isAgreed && !obstacle && !busy;
  return (
    <Dialog
      wide="extra"
      title={title}
      description={partial ? "The whole file is checked before any of it is stored." : PROMISE}
      busy={busy}
      actions={
        <Button type="submit" variant={variant} busy={busy} disabled={!ready}>
          Import
        </Button>
      }
      onSubmit={() => ready && start.mutate()}
      onClose={onClose}
    >
      <div className="flex items-center gap-2">
        <FileText className="text-faint" />
        <span className="truncate font-medium">{file.name}</span>
        <span className="flex-1 whitespace-nowrap text-faint">{formatBytes(file.size)}</span>
        <Button size="small" variant="ghost" disabled={busy} onClick={onAnother}>
          Choose another file
        </Button>
      </div>
      <Status state={state} problem={problem} isReading={isPending} onAnswer={change} />
      {needsDataApproval(problem) && <AskApproval change={() => ({ ...place, upload, options })} />}
      <fieldset
        disabled={busy}
        className="flex min-w-0 flex-col gap-3 **:data-option:focus:outline-2 **:data-option:focus:outline-accent-solid"
      >
        {documents && (
          <TextField
            label={`Into the ${nouns.table}, new or existing`}
            className="w-60"
            value={table}
            onChange={(event) => setTable(event.target.value)}
          />
        )}
        {preview && <Preview preview={preview} map={options.map} onChange={change} />}
        <ImportOptions options={options} preview={preview} onChange={change} />
        {partial && (
          <PartialWarning why={partial} isAllowed={allowPartial} onAllow={setAllowPartial} />
        )}
        {field}
      </fieldset>
    </Dialog>
  );
}

export function ImportDialog(props: Props): ReactNode {
  const { documents } = useDatabase().capabilities;
  const [share, setShare] = useState(0);
  const sending = useMutation({ mutationFn: (file: File) => uploadFile(file, setShare) });
  if (sending.data)
    return (
      <ImportForm
        {...props}
        file={sending.variables}
        upload={sending.data}
        onAnother={sending.reset}
      />
    );
  return (
    <Dialog
      wide
      title={`Import into ${props.place.table}`}
      description={documents ? "You see a preview first." : `You see a preview first. ${PROMISE}`}
      actions={null}
      onClose={props.onClose}
    >
      {sending.isPending ? (
        <>
          <p role="status">Uploading {sending.variables.name}…</p>
          <ProgressBar label="Upload" share={share} />
        </>
      ) : (
        <FileDrop onFile={sending.mutate} />
      )}
      {sending.error && <ErrorNotice error={errorBodyOf(sending.error)} />}
    </Dialog>
  );
}
