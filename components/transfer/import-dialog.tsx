import { keepPreviousData, useMutation, useQuery, useQueryClient } from "@tanstack/react-query";
import { FileText } from "lucide-react";
import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import { startImportAction } from "@/app/actions";
import type { ErrorBody } from "@/contracts/errors";
import type { ImportOptionsInput } from "@/contracts/import-options";
import type { ImportResult } from "@/contracts/transfer";
import type { ImportPreview } from "@/contracts/transfer-jobs";
import { formatBytes, formatCount, plural } from "@/lib/format";
import { tableApi } from "@/lib/paths";
import { errorBodyOf, fetchJson, perform } from "../client/api";
import { useDebounced } from "../client/use-debounced";
import type { TablePlace } from "../grid/model";
import { useProtection } from "../shell/protection";
import { useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { Checkbox, TextField } from "../ui/fields";
import { ProgressBar } from "../ui/progress-bar";
import { ErrorNotice, Loading, Notice } from "../ui/states";
import { inDialogWords } from "./dialog-words";
import { FileDrop } from "./file-drop";
import { ImportOptions } from "./import-options";
import { PreviewTable } from "./import-preview";
import { isUnderWay, TransferProgress, useTransfer } from "./transfer-progress";
import { uploadFile } from "./upload";

interface Props {
  place: TablePlace;
  onImported(): void;
  onClose(): void;
}

const PROMISE = "All of the file is stored, or none of it.";

/** A question about the file has its answers as buttons. */
function Problem({
  problem,
  onAnswer,
}: {
  problem: ErrorBody;
  onAnswer(change: ImportOptionsInput): void;
}): ReactNode {
  const choice = problem.details?.choice;
  if (!choice) return <ErrorNotice error={{ ...problem, fix: inDialogWords(problem.fix) }} />;
  return (
    <Notice tone="warn" title={problem.message}>
      <p>{problem.why}</p>
      <div className="mt-2 flex flex-wrap gap-2 text-ink">
        {choice.answers.map(({ value, label }) => (
          <Button key={value} onClick={() => onAnswer({ [choice.option]: value })}>
            {label}
          </Button>
        ))}
      </div>
    </Notice>
  );
}

function Imported({
  result: { inserted, updated, skipped, diverted, notes },
}: {
  result: ImportResult;
}): ReactNode {
  const { nouns } = useDatabase().capabilities;
  const counts = [
    `Inserted ${plural(inserted, nouns.row)}`,
    updated > 0 && `updated ${formatCount(updated)}`,
    skipped > 0 && `skipped ${formatCount(skipped)}`,
    diverted && `diverted ${formatCount(diverted)}`,
  ];
  return (
    <Notice tone={diverted ? "warn" : "ok"} title={`${counts.filter(Boolean).join(", ")}.`}>
      {notes.map(inDialogWords).join("\n")}
    </Notice>
  );
}

function ImportForm({
  place: opened,
  file,
  upload,
  onImported,
  onAnother,
  onClose,
}: Props & { file: File; upload: string; onAnother(): void }): ReactNode {
  const { confirm, confirmed, field, variant } = useProtection();
  const [options, setOptions] = useState<ImportOptionsInput>({});
  const { documents, nouns } = useDatabase().capabilities;
  const [table, setTable] = useState(opened.table);
  const [allowPartial, setAllowPartial] = useState(false);
  const place = { ...opened, table: useDebounced(table, 300) || opened.table };
  const settled = useDebounced(options, 200);
  const preview = useQuery({
    queryKey: ["import-preview", upload, place.table, settled],
    queryFn: ({ signal }) =>
      fetchJson<ImportPreview>(tableApi(place.database, place, "import/preview"), signal, {
        upload,
        options: settled,
      }),
    placeholderData: keepPreviousData,
  });
  const start = useMutation({
    mutationFn: () =>
      perform(
        startImportAction({ ...place, upload, options: { ...options, allowPartial }, confirm }),
      ),
  });
  const state = useTransfer(start.data?.id);
  const client = useQueryClient();
  const imported = useEffectEvent(() => {
    // The import may have created the collection, or given it new fields.
    if (documents) void client.invalidateQueries({ queryKey: ["catalog", place.database] });
    onImported();
  });
  useEffect(() => void (state?.phase === "done" && imported()), [state?.phase]);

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
        <Imported result={state.result} />
      </Dialog>
    );

  function change(changed: ImportOptionsInput): void {
    // These change which columns the file has.
    const remaps = ["sheet", "fromTable", "delimiter", "encoding", "header"].some(
      (name) => name in changed,
    );
    setOptions({ ...options, ...(remaps && { map: [] }), ...changed });
    start.reset();
  }
  function map(at: number, column: string | null): void {
    const columns = preview.data?.columns ?? [];
    // The server reads a number as a heading first, if the file has such a heading.
    const keyOf = (index: number): string =>
      columns.some(({ heading }) => heading === String(index + 1))
        ? (columns[index]?.heading ?? "")
        : String(index + 1);
    const said = new Map(options.map);
    const displaced = column === null ? -1 : columns.findIndex((other) => other.column === column);
    if (displaced >= 0) said.set(keyOf(displaced), null);
    change({ map: [...said.set(keyOf(at), column)] });
  }
  const busy = start.isPending || isUnderWay(state);
  const obstacle = preview.error ? errorBodyOf(preview.error) : preview.data?.problem;
  const problem = obstacle ?? (start.error ? errorBodyOf(start.error) : state?.error);
  const partial = preview.data?.partial;
  const isCurrent =
    preview.isSuccess && !preview.isFetching && settled === options && place.table === table;
  const ready = isCurrent && !obstacle && confirmed && !busy && (allowPartial || !partial);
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
      {isUnderWay(state) && <TransferProgress state={state} />}
      {problem && <Problem problem={problem} onAnswer={change} />}
      {preview.isPending && <Loading>Reading the file…</Loading>}
      <fieldset disabled={busy} className="flex min-w-0 flex-col gap-3">
        {documents && (
          <TextField
            label={`Into the ${nouns.table}, new or existing`}
            className="w-60"
            value={table}
            onChange={(event) => setTable(event.target.value)}
          />
        )}
        {preview.data && <PreviewTable preview={preview.data} onMap={map} />}
        {preview.data?.notes.map((note) => (
          <p key={note} className="-mt-1.5 text-muted text-xs">
            {inDialogWords(note)}
          </p>
        ))}
        <ImportOptions options={options} preview={preview.data} onChange={change} />
        {partial && (
          <Notice tone="warn" title="This file cannot be stored as one.">
            <p>{partial}</p>
            <Checkbox
              className="mt-2 text-ink"
              checked={allowPartial}
              onChange={(event) => setAllowPartial(event.target.checked)}
            >
              Import it anyway, and tell me what was stored if it fails
            </Checkbox>
          </Notice>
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
