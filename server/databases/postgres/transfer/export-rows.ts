import type { PoolClient } from "pg";
import { cancelledError } from "../../../errors";
import type { ExportRequest } from "../../transfer-types";
import type { Session } from "../connection/session";
import { copyOut } from "./copy-out";
import { decodeCopyLine } from "./copy-text";
import { type Layout, layoutFor } from "./export-formats";
import { selectSource } from "./export-source";

const NEWLINE = 10;

async function pump(
  client: PoolClient,
  { copy, opening, encode }: Layout,
  write: ExportRequest["write"],
): Promise<number> {
  let unfinished: Buffer[] = [];
  let isFirst = true;
  // Held back until there is a row, so that a query which fails at once writes nothing.
  const send = async (chunk: Buffer, rows: number): Promise<void> => {
    await write(isFirst ? Buffer.concat([Buffer.from(opening), chunk]) : chunk, rows);
    isFirst = false;
  };
  const count = await copyOut(client, copy, async (chunk, begun) => {
    if (!encode) return send(chunk, begun);
    const end = chunk.lastIndexOf(NEWLINE);
    if (end === -1) return void unfinished.push(chunk);
    const rows = Buffer.concat([...unfinished, chunk.subarray(0, end)])
      .toString()
      .split("\n")
      .map(decodeCopyLine);
    unfinished = [chunk.subarray(end + 1)];
    await send(Buffer.from(encode(rows, isFirst)), rows.length);
  });
  if (isFirst) await send(Buffer.alloc(0), 0);
  return count;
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
