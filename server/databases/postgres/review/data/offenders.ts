import type { Evidence } from "../../../../../contracts/review";
import type { Filter, Row } from "../../../../../contracts/tables";
import { quoteName, quoteValue } from "../../sql";
import { KEY, type Rows, type RowsModel } from "./model";
import { BadValue, type Probe, TimedOut } from "./probe";

export interface Inspector {
  model: RowsModel;
  probe: Probe;
}

/** Some rows of a table, picked out by a condition. */
export interface Search {
  rows: Rows;
  /** Instead of the table's own query. It must have KEY. */
  from?: string;
  /** The rows go by this name in `where` and `show`. */
  alias?: string;
  where: string;
  /** What an example is made of. */
  show: string[];
  /** Finds the same rows in the grid. Without it, the link lists their keys. */
  filter?: Filter | undefined;
}

const LINKED_ROWS = 50;
const EXAMPLES = 3;
const EXAMPLE_LENGTH = 60;

function exampleOf(show: string[]): string {
  return `concat_ws(', ', ${show.map((value) => `coalesce(left((${value})::text, ${EXAMPLE_LENGTH}), 'NULL')`).join(", ") || "''"})`;
}

/** `found` is [key, example] for the first rows. */
function toEvidence(
  { rows: { origin }, filter }: Pick<Search, "rows" | "filter">,
  found: Row[],
  count: number,
  atLeast: boolean,
): Evidence {
  const keys = found.flatMap(([key]) => (key ? [JSON.parse(key) as string[]] : []));
  const byKey = (origin?.key ?? []).map(
    (column, index): Filter => ({
      column,
      op: "in",
      value: [...new Set(keys.map((key) => key[index] ?? ""))],
    }),
  );
  const filters = filter ? [filter] : byKey;
  const isLinked = filter !== undefined || keys.length > 0;
  const examples = found.slice(0, EXAMPLES).map(([key, example]) => {
    const named = key
      ? (JSON.parse(key) as string[])
          .map((value, index) => `${origin?.key[index]} ${value}`)
          .join(", ")
      : "";
    return [named, example].filter(Boolean).join(": ");
  });
  return {
    count,
    atLeast,
    examples: examples.filter(Boolean),
    rows: origin && isLinked ? { schema: origin.schema, table: origin.table, filters } : undefined,
  };
}

/** Undefined when there are none. Only keys and short examples leave the database. */
export async function findOffenders(
  { model, probe }: Inspector,
  search: Search,
): Promise<Evidence | undefined> {
  const { rows, from = rows.name, alias = "t", where, show } = search;
  if (rows.isEmpty) return undefined;
  const source = `FROM ${from} ${alias} WHERE ${where}`;
  const found = await probe.rows(
    model.complete(`SELECT ${alias}.${KEY}, ${exampleOf(show)} ${source} LIMIT ${LINKED_ROWS}`),
  );
  if (found.length < LINKED_ROWS)
    return found.length ? toEvidence(search, found, found.length, false) : undefined;
  try {
    return toEvidence(
      search,
      found,
      Number((await probe.rows(model.complete(`SELECT count(*) ${source}`)))[0]?.[0]),
      false,
    );
  } catch (error) {
    if (error instanceof TimedOut) return toEvidence(search, found, found.length, true);
    throw error;
  }
}

/**
 * The rows for which computing a value raises an error, with the first such error. One pass finds
 * out whether there is any; only then is each row tried alone, in a read-only block.
 */
export async function findFailures(
  inspector: Inspector,
  { rows, alias = "t", show }: Omit<Search, "where">,
  value: string,
): Promise<{ message: string; evidence: Evidence | undefined } | undefined> {
  const { model, probe } = inspector;
  if (rows.isEmpty) return undefined;
  const message = await probe
    .rows(model.complete(`SELECT count(${value}) FROM ${rows.name} ${alias}`))
    .then(
      () => undefined,
      (error: unknown) => (error instanceof BadValue ? error.message : Promise.reject(error)),
    );
  if (message === undefined) return undefined;
  const all = model.complete(`SELECT * FROM ${rows.name}`);
  const row = `(SELECT ${(await probe.columnsOf(all)).map((name) => `sluice_row.${quoteName(name)} AS ${quoteName(name)}`)}) ${alias}`;
  const block = `
    #variable_conflict use_column
    DECLARE sluice_row record; sluice_count bigint := 0; sluice_found json[] := '{}';
    BEGIN
      FOR sluice_row IN ${all} LOOP
        BEGIN
          PERFORM ${value} FROM ${row};
        EXCEPTION WHEN data_exception OR integrity_constraint_violation THEN
          sluice_count := sluice_count + 1;
          IF sluice_count <= ${LINKED_ROWS} THEN
            sluice_found := sluice_found || (SELECT json_build_array(${KEY}, ${exampleOf(show)}) FROM ${row});
          END IF;
        END;
      END LOOP;
      PERFORM set_config('sluice.found', json_build_array(sluice_count, sluice_found)::text, true);
    END`;
  // That it fails is certain by now. If counting does not work out, the count is simply left out.
  const answer = await probe
    .ask((session) =>
      session.value(`DO ${quoteValue(block)}; SELECT current_setting('sluice.found')`),
    )
    .catch(() => null);
  const [count, found] = JSON.parse(answer ?? "[0, []]") as [number, Row[]];
  return { message, evidence: count ? toEvidence({ rows }, found, count, false) : undefined };
}
