import type { ExportRequest, Transfer } from "../../../contracts/transfer";
import { StudioError } from "../../base/errors";
import { CsvRows } from "../../formats/csv-rows";
import { type SheetColumn, XlsxWriter } from "../../formats/xlsx-writer";

function invalidTextError(): StudioError {
  return new StudioError({
    code: "invalid_value",
    message: "These rows cannot be written as xlsx.",
    why: "Some text holds bytes that are not valid UTF-8, and a workbook has no way to keep them.",
    fix: "Export CSV, JSON or SQL, which keep the bytes.",
  });
}

/** Turns an engine's plain CSV into a workbook while it arrives. Gives the number of rows. */
export async function exportWorkbook(
  transfer: Transfer,
  request: Omit<ExportRequest, "format">,
): Promise<number> {
  const { source } = request;
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  const csv = new CsvRows();
  let columns: SheetColumn[] = [];
  let writer: XlsxWriter | undefined;
  // An engine reports any failed write as a cancel, which would hide the reason.
  let refusal: unknown;

  function decode(chunk: Buffer): string {
    try {
      return decoder.decode(chunk, { stream: true });
    } catch {
      throw invalidTextError();
    }
  }
  function convert(chunk: Buffer): Buffer {
    try {
      writer ??= new XlsxWriter("table" in source ? source.table.table : "Result", columns);
      return writer.add(csv.read(decode(chunk)));
    } catch (error) {
      refusal = error;
      throw error;
    }
  }
  const count = await transfer
    .exportRows({
      ...request,
      format: "csv",
      raw: true,
      onColumns(described) {
        columns = described;
      },
      write: async (chunk, rows) => request.write(convert(chunk), rows),
    })
    .catch((error: unknown) => Promise.reject(refusal ?? error));
  if (refusal || !writer) throw refusal ?? new Error("The export wrote no header.");
  await request.write(writer.end(), 0);
  return count;
}
