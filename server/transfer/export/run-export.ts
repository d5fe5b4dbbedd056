import type { Database } from "../../../contracts/engine";
import type { ExportRequest, FileFormat } from "../../../contracts/transfer";
import { cancelledError } from "../../base/errors";
import type { TransferWork } from "../transfers";
import type { Sink } from "./relay";

export const CONTENT_TYPES: Record<FileFormat, string> = {
  csv: "text/csv; charset=utf-8",
  json: "application/json",
  ndjson: "application/x-ndjson",
  sql: "application/sql",
  xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
};

const FAILED = "EXPORT FAILED: THIS FILE IS INCOMPLETE";

/**
 * Each is a syntax error in its format, for a reader that never looks at the exit code or the end
 * of the response.
 */
const SPOILERS: Record<FileFormat, string> = {
  csv: `\n"${FAILED}\n`,
  json: `\n${FAILED}\n`,
  ndjson: `\n${FAILED}\n`,
  sql: `\nROLLBACK;\n${FAILED};\n`,
  // A ZIP archive that lacks its closing directory does not open.
  xlsx: `\n${FAILED}\n`,
};

/** A reader that stops would hold a snapshot open, and so keep the database from cleaning up. */
const STALL_MS = 120_000;
const LAST_WORDS_MS = 1000;

function within(milliseconds: number, work: Promise<void>, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(cancelledError());
    const timer = setTimeout(giveUp, signal?.aborted ? 0 : milliseconds);
    signal?.addEventListener("abort", giveUp);
    work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", giveUp);
    });
  });
}

async function exportFile(
  { transfer }: Database,
  { format, ...request }: Omit<ExportRequest, "format"> & { format: FileFormat },
): Promise<number> {
  if (format !== "xlsx") return transfer.exportRows({ ...request, format });
  return (await import("./workbook")).exportWorkbook(transfer, request);
}

export function exportWork(
  database: Database,
  request: Pick<ExportRequest, "source" | "raw" | "primary"> & { format: FileFormat },
): TransferWork<Sink> {
  return async (state, signal, sink) => {
    let estimate: number | null = null;
    let started = false;
    let failed = false;
    function count(rows: number): void {
      state.rows += rows;
      state.share =
        estimate && state.rows <= 1.2 * estimate ? Math.min(0.99, state.rows / estimate) : null;
    }
    state.phase = "copying";
    try {
      state.rows = await exportFile(database, {
        ...request,
        signal,
        onStart(rows) {
          estimate = rows;
        },
        onServed(servedBy) {
          state.servedBy = servedBy;
        },
        onRead: count,
        onWarning(warning) {
          state.warnings = [...(state.warnings ?? []), warning];
        },
        write(chunk, rows) {
          // A lost connection is reported at once, while rows may still be on their way.
          if (failed) return Promise.reject(cancelledError());
          started = true;
          count(rows);
          return within(STALL_MS, sink(chunk), signal);
        },
      });
    } catch (error) {
      failed = true;
      if (started)
        await within(LAST_WORDS_MS, sink(Buffer.from(SPOILERS[request.format]))).catch(
          () => undefined,
        );
      throw error;
    }
  };
}
