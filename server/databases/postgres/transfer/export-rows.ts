import type { PoolClient } from "pg";
import type { ReadWarning } from "../../../../contracts/tables";
import type { ExportFormat, ExportRequest } from "../../../../contracts/transfer";
import { cancelledError } from "../../../base/errors";
import { BAD_BYTES_IN_TEXT } from "../../sql/transfer/export/bad-bytes";
import { decodeMarking, UNCHECKED_ENCODING } from "../catalog/encoding";
import { invalidBytesWarning } from "../catalog/read-warnings";
import type { Session } from "../connection/session";
import { copyOut } from "./copy-out";
import { decodeCopyLine } from "./copy-text";
import { type Layout, layoutFor } from "./export-formats";
import { selectSource } from "./export-source";

const NEWLINE = 10;

const BAD_BYTE_TREATMENTS: Record<ExportFormat, string> = {
  ...BAD_BYTES_IN_TEXT,
  sql: "They are written as escapes, which only a SQL_ASCII database accepts.",
};

const INHERITED_ROWS: ReadWarning = {
  kind: "inherited-rows",
  message:
    "The rows of tables that inherit from this one are included. Running the file stores them in this table.",
};

/** Takes the data piece by piece, and calls back once if it is not UTF-8. */
function watchBytes(onInvalid: () => void): (chunk: Buffer) => void {
  let decoder: InstanceType<typeof TextDecoder> | undefined = new TextDecoder("utf-8", {
    fatal: true,
  });
  return (chunk) => {
    try {
      decoder?.decode(chunk, { stream: true });
    } catch {
      decoder = undefined;
      onInvalid();
    }
  };
}

async function pump(
  client: PoolClient,
  { copy, opening, encode }: Layout,
  write: ExportRequest["write"],
  inspect: ((chunk: Buffer) => void) | undefined,
): Promise<number> {
  let unfinished: Buffer[] = [];
  let isFirst = true;
  // Held back until there is a row, so that a query which fails at once writes nothing.
  const send = async (chunk: Buffer, rows: number): Promise<void> => {
    await write(isFirst ? Buffer.concat([Buffer.from(opening), chunk]) : chunk, rows);
    isFirst = false;
  };
  const count = await copyOut(client, copy, async (chunk, begun) => {
    inspect?.(chunk);
    if (!encode) return send(chunk, begun);
    const end = chunk.lastIndexOf(NEWLINE);
    if (end === -1) return void unfinished.push(chunk);
    const rows = decodeMarking(Buffer.concat([...unfinished, chunk.subarray(0, end)]))
      .split("\n")
      .map(decodeCopyLine);
    unfinished = [chunk.subarray(end + 1)];
    await send(Buffer.from(encode(rows, isFirst)), rows.length);
  });
  if (isFirst) await send(Buffer.alloc(0), 0);
  return count;
}

export async function exportRows(
  session: Session,
  request: ExportRequest,
  trustsRole: boolean,
): Promise<number> {
  const selected = await selectSource(session, request.source, trustsRole);
  const layout = await layoutFor(session, selected, request.format, request.raw);
  request.onColumns?.(selected.columns);
  for (const warning of selected.warnings) request.onWarning?.(warning);
  if (request.format === "sql" && selected.relation?.inherited) request.onWarning?.(INHERITED_ROWS);
  const warnOfBytes = (): void =>
    request.onWarning?.(
      invalidBytesWarning(selected.encoding, BAD_BYTE_TREATMENTS[request.format]),
    );
  const inspect = selected.encoding === UNCHECKED_ENCODING ? watchBytes(warnOfBytes) : undefined;
  const plan = await session.value(`EXPLAIN (FORMAT JSON) ${selected.select([])}`);
  request.onStart(
    (JSON.parse(plan ?? "[]") as { Plan: { "Plan Rows": number } }[])[0]?.Plan["Plan Rows"] ?? null,
  );
  const write: ExportRequest["write"] = (chunk, rows) =>
    request.write(chunk, rows).catch(async () => {
      // A connection in the middle of a COPY can be stopped only by closing it.
      await session.cancel();
      session.drop();
      throw cancelledError();
    });
  const rows = await session.drive(layout.copy, (client) => pump(client, layout, write, inspect), {
    streams: true,
  });
  await write(Buffer.from(layout.closing), 0);
  return rows;
}
