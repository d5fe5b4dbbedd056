import { once } from "node:events";
import type { PoolClient } from "pg";
import { from as copyFrom } from "pg-copy-streams";
import { isStudioError, withDetails } from "../../../errors";
import type { Row } from "../../table-types";
import type { PostgresColumn } from "../catalog/column-types";
import type { Relation } from "../catalog/relation";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteName, quoteTable } from "../sql";
import { encodeCopyLine } from "./copy-text";

/**
 * The file's rows wait in a temporary table with the target's types. From there they can be skipped or merged, pass
 * row-level security, and be traced back from an error, none of which COPY alone allows.
 */
export const STAGED = "pg_temp.sluice_import";

export const stagedName = (index: number): string => `sluice_${index}_`;

async function pump(client: PoolClient, batches: AsyncIterable<Row[]>): Promise<number> {
  const stream = client.query(copyFrom(`COPY ${STAGED} FROM STDIN`));
  const done = once(stream, "finish");
  let failed = false;
  done.catch(() => {
    failed = true;
  });
  let place = 0;
  try {
    for await (const rows of batches) {
      if (failed) break;
      const text = rows.map((row) => `${place++}\t${encodeCopyLine(row)}\n`).join("");
      if (text && !stream.write(text)) await once(stream, "drain");
    }
  } finally {
    // Also after a fault in the file: the COPY ends in good order, and the server's complaint about an earlier row comes first.
    if (!failed) stream.end();
    await done;
  }
  return place;
}

/** Gives the number of rows. */
export async function stageRows(
  session: Session,
  relation: Relation,
  columns: PostgresColumn[],
  batches: AsyncIterable<Row[]>,
): Promise<number> {
  const copies = columns.map(({ name }, index) => `${quoteName(name)} AS ${stagedName(index)}`);
  await session.run(
    `CREATE TEMP TABLE sluice_import ON COMMIT DROP AS SELECT 0::int8 AS place, ${copies.join(", ")} FROM ${quoteTable(relation)} WITH NO DATA`,
  );
  try {
    return await session.drive(`COPY ${quoteTable(relation)}`, (client) => pump(client, batches), { streams: true });
  } catch (error) {
    // The words of this context are in the server's language. The names and the number are not.
    const [, line, column] =
      /sluice_import\D+(\d+)(?:[^"\n]*?sluice_(\d+)_)?/.exec(serverErrorOf(error)?.where ?? "") ?? [];
    if (!line || !isStudioError(error) || !/^2[23]/.test(serverErrorOf(error)?.code ?? "")) throw error;
    throw withDetails(error, { change: Number(line) - 1, columns: [columns[Number(column)]?.name ?? []].flat() });
  }
}
