import type { Database } from "../../../contracts/engine";
import type { ErrorBody } from "../../../contracts/errors";
import type { ImportOptions } from "../../../contracts/import-options";
import type { Phrase } from "../../../contracts/phrases";
import type { TableName } from "../../../contracts/tables";
import type { ImportRequest, ImportResult, ImportRow } from "../../../contracts/transfer";
import type { ImportPreview, PreviewRow, TransferState } from "../../../contracts/transfer-jobs";
import { withFlags } from "../../../lib/phrases";
import { isStudioError } from "../../base/errors";
import type { TransferWork } from "../transfers";
import { DocumentSource } from "./document-source";
import { documentRequest, partialWarningOf } from "./import-documents";
import { keyFor, usableKeys } from "./mapping";
import { suitsOnePass, surveyedRecords } from "./one-pass";
import { assertPartialAllowed } from "./partial";
import { ImportSource, type Pass } from "./source";
import type { FileRecord, ImportFile } from "./types";
import { textOf } from "./types";

export interface ImportJob {
  database: Database;
  table: TableName;
  file: ImportFile;
  options: ImportOptions;
}

const SURVEYED_RECORDS = 20_000;
const SHOWN_ROWS = 8;
const SHOWN_LENGTH = 200;

async function openSource(
  { database, table, file, options }: ImportJob,
  signal: AbortSignal | undefined,
): Promise<ImportSource> {
  const Kind = "importDocuments" in database.transfer ? DocumentSource : ImportSource;
  const target = await database.transfer.describeTarget(table, signal);
  return ImportSource.open(Kind, {
    file,
    table,
    target,
    options,
    script: database.transfer.script,
  });
}

/** Without a `row`, as when the file has a problem, the cells are shown as they are written. */
function previewRow(
  source: ImportSource,
  record: FileRecord,
  row: ImportRow | undefined,
): PreviewRow {
  const cells = source.columns().map((_, place) => textOf(record.fields[place]));
  const defaulted = source.defaultedWhenEmpty();
  const defaults: number[] = [];
  for (const [index, [place, column]] of (row ? source.filled() : []).entries()) {
    const cell = row?.[index];
    cells[place] = cell ?? null;
    if (
      cell === undefined
        ? column.default !== null
        : cell === null && defaulted.includes(column.name)
    )
      defaults.push(place);
  }
  const shown = cells.map((cell) => cell?.slice(0, SHOWN_LENGTH) ?? null);
  return { line: record.line, cells: shown, ...(defaults.length > 0 && { defaults }) };
}

export async function previewImport(
  job: ImportJob,
  signal: AbortSignal | undefined,
): Promise<ImportPreview> {
  const source = await openSource(job, signal);
  let problem: ErrorBody | null = null;
  async function attempt<T>(work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!isStudioError(error) || error.body.code === "cancelled") throw error;
      problem ??= error.body;
      return undefined;
    }
  }
  // Far enough to know whether one transaction holds it.
  const limit = Math.max(SURVEYED_RECORDS, (source.target.atomicUpTo?.rows ?? 0) + 1);
  await attempt(() => source.survey({ signal, limit }));
  const toRow = await attempt(() => source.rowMaker());
  await attempt(() => keyFor(source.columns(), source.target, job.options));
  const columns = source.columns();
  const rows: PreviewRow[] = [];
  await attempt(async () => {
    for await (const records of source.records({ signal, limit: SHOWN_ROWS })) {
      for (const record of records.slice(0, SHOWN_ROWS - rows.length))
        rows.push(previewRow(source, record, await attempt(() => toRow?.(record))));
    }
  });
  const { format, delimiter, sheet } = source.reader;
  const partial =
    source instanceof DocumentSource ? await partialWarningOf(source) : source.target.partial;
  return {
    format,
    delimiter,
    sheet,
    target: source.fullTarget(),
    columns,
    rows,
    notes: source.notes().map(withFlags),
    notePhrases: source.notes(),
    problem,
    partial,
  };
}

/** It may stop once it has reached `limit`. */
export async function countRecords(
  job: ImportJob,
  signal: AbortSignal | undefined,
  limit = Infinity,
): Promise<number> {
  const source = await openSource(job, signal);
  await source.survey({ signal, limit });
  let count = 0;
  for await (const records of source.records({ signal, limit })) count += records.length;
  return count;
}

async function recordAt(source: ImportSource, index: number): Promise<FileRecord | undefined> {
  let before = 0;
  for await (const records of source.records()) {
    if (index < before + records.length) return records[index - before];
    before += records.length;
  }
  return undefined;
}

function rowRequest(
  source: ImportSource,
  dryRun: boolean,
  state: TransferState,
  signal: AbortSignal,
  read = (pass: Pass): AsyncIterable<FileRecord[]> => source.records(pass),
): ImportRequest {
  const toRow = source.rowMaker();
  if (!dryRun) assertPartialAllowed(source, source.target.partial);
  async function* batches(): AsyncIterable<ImportRow[]> {
    for await (const records of read({
      signal,
      onProgress: (share) => Object.assign(state, { share }),
    })) {
      state.rows += records.length;
      yield records.map(toRow);
    }
  }
  Object.assign(state, { phase: "copying", share: 0 });
  const { onConflict, timeZone, allowPartial } = source.options;
  return {
    columns: source.filled().map(([, { name }]) => name),
    key: keyFor(source.columns(), source.target, source.options),
    keys: usableKeys(source.columns(), source.target),
    batches: batches(),
    defaultedWhenEmpty: source.defaultedWhenEmpty(),
    onConflict,
    timeZone,
    allowPartial,
    dryRun,
    signal,
    onLoaded: () => Object.assign(state, { phase: "storing", share: null }),
  };
}

/** An engine names a row by its index. The user knows it by its line. */
async function locateInFile(source: ImportSource, error: unknown): Promise<unknown> {
  if (!isStudioError(error)) return error;
  const { change, columns = [] } = error.body.details ?? {};
  const record = change === undefined ? undefined : await recordAt(source, change);
  return record ? source.faultAt(record, columns, error.body) : error;
}

function finish(state: TransferState, counts: Omit<ImportResult, "notes">, notes: Phrase[]): void {
  state.result = { ...counts, notes: notes.map(withFlags) };
  state.notePhrases = notes;
}

/**
 * Loads a large file while it is surveyed, on the assumption that it goes on as it starts and that
 * no row fails. If not, it gives undefined, and nothing is stored.
 */
async function importInOnePass(
  { database: { transfer }, table }: ImportJob,
  source: ImportSource,
  dryRun: boolean,
  state: TransferState,
  signal: AbortSignal,
): Promise<ImportResult | undefined> {
  if (!("importRows" in transfer)) return undefined;
  /** Set only by failures that come before the commit, whose outcome may be unknown. */
  let needsTwoPasses = true;
  async function* watched(batches: AsyncIterable<ImportRow[]>): AsyncIterable<ImportRow[]> {
    try {
      yield* batches;
    } catch (error) {
      needsTwoPasses = true;
      throw error;
    }
  }
  try {
    await source.survey({ signal, limit: SURVEYED_RECORDS });
    const request = rowRequest(source, dryRun, state, signal, (pass) =>
      surveyedRecords(source, pass),
    );
    needsTwoPasses = false;
    return await transfer.importRows(table, {
      ...request,
      batches: watched(request.batches),
      onShortcutFailed() {
        needsTwoPasses = true;
      },
    });
  } catch (error) {
    // The database may have refused a value only because it was read under the wrong conventions.
    const isWhileLoading =
      state.phase === "copying" && isStudioError(error) && error.body.details?.change !== undefined;
    if (!signal.aborted && (needsTwoPasses || isWhileLoading)) return undefined;
    throw await locateInFile(source, error);
  }
}

export function importWork(job: ImportJob, dryRun: boolean): TransferWork<void> {
  return async (state, signal) => {
    const onProgress = (share: number): void => {
      state.share = share;
    };
    state.phase = "checking";
    let source = await openSource(job, signal);
    if (suitsOnePass(source)) {
      const result = await importInOnePass(job, source, dryRun, state, signal);
      if (result) return finish(state, result, [...source.notes(), ...result.notes]);
      Object.assign(state, { phase: "checking", rows: 0, share: 0 });
      source = await openSource(job, signal);
    }
    await source.survey({ signal, onProgress });
    // An export of no rows names no columns in JSON or SQL.
    if (source.reader.keys?.length === 0 && !(await recordAt(source, 0))) {
      const notes = ["The file holds no rows.", ...source.notes()];
      return finish(state, { inserted: 0, updated: 0, skipped: 0 }, notes);
    }
    const { transfer } = job.database;
    try {
      const result =
        "importDocuments" in transfer
          ? await transfer.importDocuments(
              job.table,
              await documentRequest(source as DocumentSource, dryRun, state, signal),
            )
          : await transfer.importRows(job.table, rowRequest(source, dryRun, state, signal));
      finish(state, result, [...source.notes(), ...result.notes]);
    } catch (error) {
      throw await locateInFile(source, error);
    }
  };
}
