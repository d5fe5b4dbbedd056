import type { PoolClient } from "pg";
import type { ImportRow } from "../../../../contracts/transfer";
import { isStudioError, withDetails } from "../../../base/errors";
import type { PostgresColumn } from "../catalog/column-types";
import type { Relation } from "../catalog/relation";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteName, quoteTable } from "../sql";
import { copyIn } from "./copy-in";
import { encodeCopyLine } from "./copy-text";

/**
 * The file's rows wait in a temporary table with the target's types. From there they can be skipped
 * or merged, pass row-level security, and be traced back from an error, none of which COPY alone
 * allows.
 */
export const STAGED = "pg_temp.sluice_import";

export const stagedName = (index: number): string => `sluice_${index}_`;

/** True of a staged row `s` for which the file gives no value in that column. */
export const isAbsent = (index: number): string => `substr(s.absent, ${index + 1}, 1) = '1'`;

export interface Staged {
  count: number;
  /**
   * The places of the columns in which some row has no value, and of those in which some row has
   * NULL.
   */
  withAbsent: Set<number>;
  withNull: Set<number>;
}

function stagedLine(row: ImportRow, staged: Staged): string {
  const cells = row.map((cell, index) => {
    if (cell === undefined) staged.withAbsent.add(index);
    if (cell === null) staged.withNull.add(index);
    return cell ?? null;
  });
  const absent = row.includes(undefined)
    ? row.map((cell) => Number(cell === undefined)).join("")
    : "";
  return `${staged.count++}\t${absent}\t${encodeCopyLine(cells)}\n`;
}

async function pump(client: PoolClient, batches: AsyncIterable<ImportRow[]>): Promise<Staged> {
  const staged: Staged = { count: 0, withAbsent: new Set(), withNull: new Set() };
  async function* text(): AsyncIterable<string> {
    for await (const rows of batches) yield rows.map((row) => stagedLine(row, staged)).join("");
  }
  await copyIn(client, `COPY ${STAGED} FROM STDIN`, text());
  return staged;
}

/**
 * A NOT NULL domain would refuse a row that is still to get its default. CASE gives the type under
 * the domain.
 */
function stagedType({ name, nullable, traits }: PostgresColumn): string {
  return nullable || traits.neverNull
    ? quoteName(name)
    : `CASE WHEN true THEN ${quoteName(name)} END`;
}

export async function stageRows(
  session: Session,
  relation: Relation,
  columns: PostgresColumn[],
  batches: AsyncIterable<ImportRow[]>,
): Promise<Staged> {
  const copies = columns.map((column, index) => `${stagedType(column)} AS ${stagedName(index)}`);
  await session.run(
    `CREATE TEMP TABLE sluice_import ON COMMIT DROP AS SELECT 0::int8 AS place, ''::text AS absent, ${copies.join(", ")} FROM ${quoteTable(relation)} WITH NO DATA`,
  );
  try {
    return await session.drive(`COPY ${quoteTable(relation)}`, (client) => pump(client, batches), {
      streams: true,
    });
  } catch (error) {
    // The words of this context are in the server's language. The names and the number are not.
    const [, line, column] =
      /sluice_import\D+(\d+)(?:[^"\n]*?sluice_(\d+)_)?/.exec(serverErrorOf(error)?.where ?? "") ??
      [];
    if (!line || !isStudioError(error) || !/^2[23]/.test(serverErrorOf(error)?.code ?? ""))
      throw error;
    throw withDetails(error, {
      change: Number(line) - 1,
      columns: [columns[Number(column)]?.name ?? []].flat(),
    });
  }
}
