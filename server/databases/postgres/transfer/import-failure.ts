import { type StudioError, withDetails } from "../../../base/errors";
import { CONSTRAINT_COLUMNS } from "../catalog/queries";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import type { Merger } from "./merger";
import { STAGED } from "./staging";

const FOREIGN_KEY_VIOLATION = "23503";

/**
 * Merges halves, keeping each that goes in, until one row is left. In all that is about one more
 * pass.
 */
async function firstFailingPlace(
  session: Session,
  merger: Merger,
  state: string | undefined,
): Promise<number | undefined> {
  // What fails without any row, as a missing privilege does, is the fault of none.
  if (!(await session.attempt(() => merger.merge(0, 0)).catch(() => false))) return undefined;
  let from = 0;
  let to = merger.plan.staged.count;
  while (to - from > 1) {
    const middle = Math.floor((from + to) / 2);
    try {
      await session.attempt(() => merger.merge(from, middle));
      from = middle;
    } catch (error) {
      // A part can fail for a reason of its own, as when its rows refer to later ones.
      if (serverErrorOf(error)?.code !== state) return undefined;
      to = middle;
    }
  }
  return from;
}

/** The first row with the values that the error of a foreign key quotes. */
async function quotedPlace(
  session: Session,
  merger: Merger,
  columns: string[],
  detail: string,
): Promise<number | undefined> {
  const given = columns.filter((name) => merger.plan.request.columns.includes(name));
  if (given.length === 0) return undefined;
  given.sort((a, b) => detail.indexOf(a) - detail.indexOf(b));
  const quoted = `'=(' || concat_ws(', ', ${given.map((name) => merger.staged(name)).join(", ")}) || ')'`;
  const place = await session.value(
    `SELECT min(place) FROM ${STAGED} s WHERE strpos($1, (${quoted}) COLLATE "C") > 0`,
    [detail],
  );
  return place === null ? undefined : Number(place);
}

/** The server says which constraint failed, but not for which row. */
export async function locateFailure(
  session: Session,
  merger: Merger,
  error: StudioError,
): Promise<StudioError> {
  const { code, column, constraint, schema, table, detail = "" } = serverErrorOf(error) ?? {};
  const constrained =
    constraint && schema && table
      ? await session.select<{ name: string }>(CONSTRAINT_COLUMNS, [schema, table, constraint])
      : [];
  const columns = column ? [column] : constrained.map(({ name }) => name);
  const change =
    code === FOREIGN_KEY_VIOLATION
      ? await quotedPlace(session, merger, columns, detail)
      : await firstFailingPlace(session, merger, code);
  return withDetails(error, { columns, change });
}
