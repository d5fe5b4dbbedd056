import type { PoolClient } from "pg";
import { to as copyTo } from "pg-copy-streams";
import { cancelledError } from "../../../errors";
import type { ExportRequest } from "../../transfer-types";
import type { Session } from "../connection/session";
import { decodeCopyLine } from "./copy-text";
import { type Layout, layoutFor } from "./export-formats";
import { selectSource } from "./export-source";

const NEWLINE = 10;

/** For progress only: a value's own line breaks are counted too. */
function countLines(chunk: Buffer): number {
  let count = 0;
  for (let at = chunk.indexOf(NEWLINE); at !== -1; at = chunk.indexOf(NEWLINE, at + 1)) count++;
  return count;
}

async function pump(
  client: PoolClient,
  { copy, opening, encode }: Layout,
  write: ExportRequest["write"],
): Promise<number> {
  const stream = client.query(copyTo(copy));
  // The stream ends with its data, and the server may still report a failure after that.
  const done = new Promise((resolve, reject) =>
    stream.once("error", reject).once("end", () => client.query("SELECT").then(resolve, reject)),
  );
  done.catch(() => undefined);
  let unfinished: Buffer[] = [];
  let isFirst = true;
  // Held back until there is a row, so that a query which fails at once writes nothing.
  const send = async (chunk: Buffer, rows: number): Promise<void> => {
    await write(isFirst ? Buffer.concat([Buffer.from(opening), chunk]) : chunk, rows);
    isFirst = false;
  };
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    if (!encode) {
      await send(chunk, countLines(chunk));
      continue;
    }
    const end = chunk.lastIndexOf(NEWLINE);
    if (end !== -1) {
      const rows = Buffer.concat([...unfinished, chunk.subarray(0, end)])
        .toString()
        .split("\n")
        .map(decodeCopyLine);
      unfinished = [];
      await send(Buffer.from(encode(rows, isFirst)), rows.length);
    }
    unfinished.push(chunk.subarray(end + 1));
  }
  await done;
  if (isFirst) await send(Buffer.alloc(0), 0);
  return stream.rowCount;
}

export async function exportRows(session: Session, request: ExportRequest, trustsRole: boolean): Promise<number> {
  const selected = await selectSource(session, request.source, trustsRole);
  const layout = await layoutFor(session, selected, request.format, request.raw);
  const plan = await session.value(`EXPLAIN (FORMAT JSON) ${selected.select([])}`);
  request.onStart((JSON.parse(plan ?? "[]") as { Plan: { "Plan Rows": number } }[])[0]?.Plan["Plan Rows"] ?? null);
  const write: ExportRequest["write"] = (chunk, rows) =>
    request.write(chunk, rows).catch(async () => {
      // A connection in the middle of a COPY can be stopped only by closing it.
      await session.cancel();
      session.drop();
      throw cancelledError();
    });
  const rows = await session.drive(layout.copy, (client) => pump(client, layout, write), { streams: true });
  await write(Buffer.from(layout.closing), 0);
  return rows;
}
