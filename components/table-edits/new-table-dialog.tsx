import { useMutation } from "@tanstack/react-query";
import { useRouter } from "next/navigation";
import { type ReactNode, useState } from "react";
import type { ImportOptionsInput } from "@/contracts/import-options";
import type { InferredTable } from "@/contracts/table-edit-results";
import type { TableEdit } from "@/contracts/table-edits";
import { plural } from "@/lib/format";
import { tableApi, tablePath } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../client/api";
import { useDatabase } from "../shell/studio-context";
import { FileDrop } from "../transfer/file-drop";
import { ImportForm } from "../transfer/import-dialog";
import { Problem } from "../transfer/import-outcome";
import { uploadFile } from "../transfer/upload";
import { Checkbox, Choices, TextField } from "../ui/fields";
import { Loading } from "../ui/states";
import { type ColumnRow, ColumnRows, columnRow } from "./column-rows";
import { EditForm } from "./edit-form";

interface Reading {
  file: File;
  upload?: string | undefined;
  options: ImportOptionsInput;
}

const STARTS = [
  { value: "columns", label: "Columns", hint: "Type them in" },
  { value: "file", label: "A file", hint: "Infer the columns, and then import its rows" },
] as const;

function creationOf(rows: ColumnRow[]): TableEdit {
  return {
    kind: "create-table",
    columns: rows.map(({ name, type, notNull, autoIncrement, default: value }) => ({
      name,
      type,
      nullable: !notNull,
      default: value || null,
      autoIncrement,
    })),
    primaryKey: rows.filter(({ isKey }) => isKey).map(({ name }) => name),
  };
}

/** A file's column whose row was removed is left out. */
function mapOf({ columns }: InferredTable, rows: ColumnRow[]): [string, string | null][] {
  return columns.map(({ source }) => [
    source,
    rows.find((row) => row.source === source)?.name ?? null,
  ]);
}

function nameFor(file: File): string {
  const stem = file.name.replace(/\.\w+$/, "").toLowerCase();
  return stem.replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 60);
}

interface SummaryProps {
  reading: Reading;
  inferred: InferredTable;
  onOptions(changed: ImportOptionsInput): void;
}

function FileSummary({ reading, inferred, onOptions }: SummaryProps): ReactNode {
  return (
    <>
      <p className="text-muted">
        {reading.file.name} has {plural(inferred.rows, "row")}. These types fit every one of them,
        and you can correct any. {inferred.notes.join(" ")}
      </p>
      <Checkbox
        checked={reading.options.header ?? true}
        onChange={({ target }) => onOptions({ header: target.checked })}
      >
        The file has a header row
      </Checkbox>
    </>
  );
}

export function NewTableDialog({
  schema,
  onClose,
}: {
  schema: string;
  onClose(): void;
}): ReactNode {
  const { name: database, capabilities } = useDatabase();
  const router = useRouter();
  const [name, setName] = useState("");
  const [start, setStart] = useState<"columns" | "file">("columns");
  const key = { name: "id", type: capabilities.columnTypes?.[0] ?? "" };
  const [typedRows, setTypedRows] = useState([
    columnRow(0, { ...key, notNull: true, isKey: true, autoIncrement: true }),
  ]);
  const [fileRows, setFileRows] = useState<ColumnRow[]>([]);
  const [reading, setReading] = useState<Reading>();
  const [isCreated, setCreated] = useState(false);
  const table = { schema, table: name };
  const infer = useMutation({
    async mutationFn({ file, options, upload: earlier }: Reading) {
      const upload = earlier ?? (await uploadFile(file, () => undefined));
      setReading({ file, upload, options });
      setName((typed) => typed || nameFor(file));
      const url = tableApi(database, { schema, table: name || nameFor(file) }, "edits/infer");
      return fetchJson<InferredTable>(url, undefined, { upload, options });
    },
    onSuccess: ({ columns }) => setFileRows(columns.map((column, id) => columnRow(id, column))),
  });
  const isFromFile = start === "file";
  const inferred = isFromFile ? infer.data : undefined;
  const rows = isFromFile ? fileRows : typedRows;
  const hasRows = !isFromFile || inferred !== undefined;

  function open(): void {
    onClose();
    router.push(tablePath(database, table));
  }
  if (isCreated && inferred && reading?.upload)
    return (
      <ImportForm
        place={{ database, ...table }}
        file={reading.file}
        upload={reading.upload}
        initialOptions={{ ...reading.options, map: mapOf(inferred, rows) }}
        onImported={() => undefined}
        onAnother={open}
        onClose={open}
      />
    );
  const reread = (changed: ImportOptionsInput): void =>
    reading && infer.mutate({ ...reading, options: { ...reading.options, ...changed } });
  const isFilled = rows.length > 0 && rows.every((row) => row.name && row.type);
  return (
    <EditForm
      wide="extra"
      title={`New table in ${schema}`}
      table={table}
      edit={creationOf(rows)}
      isComplete={name !== "" && hasRows && isFilled}
      onRun={isFromFile ? () => setCreated(true) : open}
      onClose={onClose}
    >
      <TextField label="Table name" value={name} onChange={({ target }) => setName(target.value)} />
      <Choices label="Start from" value={start} choices={[...STARTS]} onChange={setStart} />
      {isFromFile && infer.error && (
        <Problem problem={errorBodyOf(infer.error)} onAnswer={reread} />
      )}
      {!hasRows &&
        (infer.isPending ? (
          <Loading>Reading the whole file…</Loading>
        ) : (
          <FileDrop onFile={(file) => infer.mutate({ file, options: {} })} />
        ))}
      {inferred && reading && <FileSummary {...{ reading, inferred }} onOptions={reread} />}
      {hasRows && <ColumnRows rows={rows} onChange={isFromFile ? setFileRows : setTypedRows} />}
    </EditForm>
  );
}
