import { isStudioError, StudioError, withDetails } from "../../../errors";
import type { TableName } from "../../table-types";
import type { ImportRequest, ImportResult } from "../../transfer-types";
import type { PostgresColumn } from "../catalog/column-types";
import { CONSTRAINT_COLUMNS } from "../catalog/queries";
import { columnNamed, type Relation } from "../catalog/relation";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteName, quoteTable } from "../sql";
import { readWritable } from "./import-target";
import { advanceStatement, fedColumns } from "./sequences";
import { STAGED, stagedName, stageRows } from "./staging";

const FOREIGN_KEY_VIOLATION = "23503";

/** Moves staged rows into the table. */
class Merger {
  private readonly table: string;

  constructor(
    private readonly session: Session,
    relation: Relation,
    private readonly columns: PostgresColumn[],
    private readonly request: ImportRequest,
  ) {
    this.table = quoteTable(relation);
  }

  private staged(name: string): string {
    return `s.${stagedName(this.columns.findIndex((column) => column.name === name))}`;
  }

  private matches(): string {
    const equalities = this.columns
      .filter(({ name }) => this.request.key.includes(name))
      .map(({ name, traits: { operatorSchema, cast } }) => {
        const sides = [`t.${quoteName(name)}`, this.staged(name)].map((side) => (cast ? `${side}::${cast}` : side));
        return sides.join(operatorSchema ? ` OPERATOR(${operatorSchema}.=) ` : " = ");
      });
    return equalities.join(" AND ");
  }

  /** Two rows with one key would both update the same row, and one of them would be lost. */
  async refuseRepeatedKeys(): Promise<void> {
    const { key } = this.request;
    const parts = key.map((name) => this.staged(name));
    const place = await this.session.value(
      `SELECT min(place) FROM (SELECT place, row_number() OVER (PARTITION BY ${parts.join(", ")} ORDER BY place) AS turn
       FROM ${STAGED} s WHERE num_nulls(${parts.join(", ")}) = 0) turns WHERE turn = 2`,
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

  /** An update goes first and apart, so that a file of only some columns can change rows that exist. */
  async merge(from: number, to: number): Promise<Pick<ImportResult, "inserted" | "updated">> {
    const { session, table, columns, request } = this;
    const within = `s.place >= ${from} AND s.place < ${to}`;
    const updates = request.onConflict === "update";
    const settable = columns.filter(({ name, generated }) => !generated && !request.key.includes(name));
    const assignments = settable.map(({ name }) => `${quoteName(name)} = ${this.staged(name)}`).join(", ");
    const updated =
      updates && assignments
        ? (
            await session.run(
              `UPDATE ${table} t SET ${assignments} FROM ${STAGED} s WHERE ${within} AND ${this.matches()}`,
            )
          ).affected
        : 0;
    const { affected: inserted } = await session.run(
      `INSERT INTO ${table} (${columns.map(({ name }) => quoteName(name)).join(", ")}) OVERRIDING SYSTEM VALUE
       SELECT ${columns.map(({ name }) => this.staged(name)).join(", ")} FROM ${STAGED} s
       WHERE ${within}${updates ? ` AND NOT EXISTS (SELECT FROM ${table} t WHERE ${this.matches()})` : ""}
       ORDER BY s.place${request.onConflict === "skip" ? " ON CONFLICT DO NOTHING" : ""}`,
    );
    await session.run("SET CONSTRAINTS ALL IMMEDIATE");
    return { inserted, updated };
  }

  /** Merges halves, keeping each that goes in, until one row is left. In all that is about one more pass. */
  private async firstFailingPlace(count: number, state: string | undefined): Promise<number | undefined> {
    // What fails without any row, as a missing privilege does, is the fault of none.
    if (!(await this.session.attempt(() => this.merge(0, 0)).catch(() => false))) return undefined;
    let [from, to] = [0, count];
    while (to - from > 1) {
      const middle = Math.floor((from + to) / 2);
      try {
        await this.session.attempt(() => this.merge(from, middle));
        from = middle;
      } catch (error) {
        // A part can fail for a reason of its own, as when its rows refer to later ones.
        if (serverErrorOf(error)?.code !== state) return undefined;
        to = middle;
      }
    }
    return from;
  }

  /** The server says which constraint failed, but not for which row. */
  async locate(error: StudioError, count: number): Promise<StudioError> {
    const { code, column, constraint, schema, table, detail } = serverErrorOf(error) ?? {};
    const constrained =
      constraint && schema && table
        ? await this.session.select<{ name: string }>(CONSTRAINT_COLUMNS, [schema, table, constraint])
        : [];
    const columns = column ? [column] : constrained.map(({ name }) => name);
    if (code !== FOREIGN_KEY_VIOLATION)
      return withDetails(error, { columns, change: await this.firstFailingPlace(count, code) });
    const given = columns.filter((name) => this.columns.some((one) => one.name === name));
    given.sort((a, b) => (detail?.indexOf(a) ?? 0) - (detail?.indexOf(b) ?? 0));
    const quoted = `'=(' || concat_ws(', ', ${given.map((name) => this.staged(name)).join(", ")}) || ')'`;
    const place = given.length
      ? await this.session.value(`SELECT min(place) FROM ${STAGED} s WHERE strpos($1, (${quoted}) COLLATE "C") > 0`, [
          detail ?? "",
        ])
      : null;
    return withDetails(error, { columns, change: place === null ? undefined : Number(place) });
  }
}

/** Last of all, since a rollback does not undo it. */
async function advanceSequences(session: Session, relation: Relation, columns: string[]): Promise<string[]> {
  const notes: string[] = [];
  for (const fed of (await fedColumns(session, relation)).filter(({ column }) => columns.includes(column))) {
    const reached = fed.mayAdvance ? await session.value(advanceStatement(relation, fed)) : null;
    if (reached !== null) notes.push(`The sequence ${fed.sequence} now goes on after ${reached}.`);
    if (!fed.mayAdvance)
      notes.push(
        `The role may not move the sequence ${fed.sequence}. Have its owner run: ${advanceStatement(relation, fed)};`,
      );
  }
  return notes;
}

export async function importRows(session: Session, name: TableName, request: ImportRequest): Promise<ImportResult> {
  const relation = await readWritable(session, name);
  const columns = request.columns.map((column) => columnNamed(relation, column));
  await session.run("SELECT set_config('timezone', coalesce($1, current_setting('timezone')), true)", [
    request.timeZone ?? null,
  ]);
  const count = await stageRows(session, relation, columns, request.batches);
  request.onLoaded();
  const merger = new Merger(session, relation, columns, request);
  if (request.onConflict === "update") {
    await session.run(`ANALYZE ${STAGED}`);
    await merger.refuseRepeatedKeys();
  }
  await session.run("SAVEPOINT staged");
  const merged = await session
    .attempt(() => merger.merge(0, count))
    .catch(async (error: unknown) => {
      const isAboutRow = isStudioError(error) && /^(2[23]|P0|42501|54)/.test(serverErrorOf(error)?.code ?? "");
      // The original error matters more than its place.
      throw isAboutRow ? await merger.locate(error, count).catch(() => error) : error;
    });
  if (request.dryRun) await session.run("ROLLBACK TO SAVEPOINT staged");
  const notes = request.dryRun ? [] : await advanceSequences(session, relation, request.columns);
  return { ...merged, skipped: Math.max(0, count - merged.inserted - merged.updated), notes };
}
