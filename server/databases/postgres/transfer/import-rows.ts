import type { TableName } from "../../../../contracts/tables";
import type { ImportRequest, ImportResult } from "../../../../contracts/transfer";
import { isStudioError, StudioError } from "../../../base/errors";
import { columnNamed } from "../../sql/column-named";
import type { Relation } from "../catalog/relation";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { postgresDialect as dialect } from "../dialect";
import { postgresZone } from "../values/spellings";
import { copyDirectly, mayCopyDirectly } from "./direct-copy";
import { readBaseline, readRouting, tally } from "./import-counts";
import { locateFailure } from "./import-failure";
import { readWritable } from "./import-target";
import { Merger } from "./merger";
import { advanceStatement, type FedColumn, fedColumns } from "./sequences";
import { STAGED, stageRows } from "./staging";

/** Two rows with one key would both update the same row, and one of them would be lost. */
async function refuseRepeatedKeys(session: Session, merger: Merger, key: string[]): Promise<void> {
  const parts = key.map((name) => merger.staged(name)).join(", ");
  const place = await session.value(
    `SELECT min(place) FROM (SELECT place, row_number() OVER (PARTITION BY ${parts} ORDER BY place) AS turn
     FROM ${STAGED} s WHERE num_nulls(${parts}) = 0) turns WHERE turn = 2`,
  );
  if (place === null) return;
  throw new StudioError({
    code: "constraint_violation",
    message: "an earlier row of the file has the same key",
    why: "One of the two would overwrite the other.",
    fix: "Keep one of them.",
    details: { change: Number(place), columns: key },
  });
}

/** Last of all, since a rollback does not undo it. */
async function advanceSequences(
  session: Session,
  relation: Relation,
  filled: FedColumn[],
): Promise<string[]> {
  const notes: string[] = [];
  for (const fed of filled) {
    const reached = fed.mayAdvance ? await session.value(advanceStatement(relation, fed)) : null;
    if (reached !== null) notes.push(`The sequence ${fed.sequence} now goes on after ${reached}.`);
    if (!fed.mayAdvance)
      notes.push(
        `The role may not move the sequence ${fed.sequence}. Have its owner run: ${advanceStatement(relation, fed)};`,
      );
  }
  return notes;
}

const isAboutRow = (error: unknown): error is StudioError =>
  isStudioError(error) && /^(2[23]|P0|42501|54)/.test(serverErrorOf(error)?.code ?? "");

async function stageAndMerge(
  session: Session,
  relation: Relation,
  request: ImportRequest,
  fed: FedColumn[],
): Promise<ImportResult> {
  const columns = request.columns.map((column) =>
    columnNamed({ dialect, table: relation }, column),
  );
  const staged = await stageRows(session, relation, columns, request.batches);
  request.onLoaded();
  const routing = await readRouting(session, relation);
  const merger = new Merger(session, {
    relation,
    columns,
    request,
    staged,
    fed,
    isParent: routing.isParent,
  });
  if (request.onConflict === "update") {
    await session.run(`ANALYZE ${STAGED}`);
    await refuseRepeatedKeys(session, merger, request.key);
  }
  const before = await readBaseline(session, merger, routing);
  const merged = await session
    .attempt(() => merger.merge(0, staged.count))
    .catch(async (error: unknown) => {
      // The original error matters more than its place.
      throw isAboutRow(error)
        ? await locateFailure(session, merger, error).catch(() => error)
        : error;
    });
  const result = await tally(session, merger, routing, before, merged);
  return { ...result, notes: [...merger.notes(), ...result.notes] };
}

async function copyAndMerge(
  session: Session,
  relation: Relation,
  request: ImportRequest,
  fed: FedColumn[],
): Promise<ImportResult> {
  try {
    const { count, rest } = await copyDirectly(session, relation, request);
    const result = await stageAndMerge(session, relation, { ...request, batches: rest }, fed);
    return { ...result, inserted: count + result.inserted };
  } catch (error) {
    // Only with all rows staged can an error be traced to its row and its columns.
    const isLocated = isStudioError(error) && error.body.details?.columns !== undefined;
    if (isLocated || isAboutRow(error)) request.onShortcutFailed?.();
    throw error;
  }
}

export async function importRows(
  session: Session,
  name: TableName,
  request: ImportRequest,
): Promise<ImportResult> {
  const relation = await readWritable(session, name);
  if (request.timeZone)
    await session.run("SELECT set_config('timezone', $1, true)", [postgresZone(request.timeZone)]);
  const fed = (await fedColumns(session, relation)).filter(({ column }) =>
    request.columns.includes(column),
  );
  const load = (await mayCopyDirectly(session, relation, request)) ? copyAndMerge : stageAndMerge;
  if (request.dryRun) await session.run("SAVEPOINT dry_run");
  const result = await load(session, relation, request, fed);
  if (request.dryRun) await session.run("ROLLBACK TO SAVEPOINT dry_run");
  const advanced = request.dryRun ? [] : await advanceSequences(session, relation, fed);
  return { ...result, notes: [...result.notes, ...advanced] };
}
