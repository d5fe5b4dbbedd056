import type { Cell, Change } from "../../../../contracts/tables";
import { hasUnknownPart, readValue } from "../../../../lib/values/read-value";
import { isUnfit } from "../../../../lib/values/unfit";
import { isStudioError, StudioError } from "../../../base/errors";
import type { PostgresColumn } from "../catalog/column-types";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { quoteName } from "../sql";

const MAX_SHOWN_VALUE = 80;
const MAX_NAMED_VALUES = 5;

function shown(text: string): string {
  return JSON.stringify(
    text.length > MAX_SHOWN_VALUE ? `${text.slice(0, MAX_SHOWN_VALUE).toWellFormed()}…` : text,
  );
}

function readCell(column: PostgresColumn | undefined, value: Cell, change: number): Cell {
  // Writing the statement refuses these columns, and says why.
  if (value === null || !column || column.generated) return value;
  try {
    return readValue(column.valueType, value);
  } catch (error) {
    if (!isUnfit(error)) throw error;
    throw new StudioError({
      code: "invalid_value",
      message: `${shown(value)} cannot be stored in ${quoteName(column.name)}: ${error.message}`,
      why: `The column's type is ${column.type}.`,
      fix: `${error.fix} Nothing was stored.`,
      details: { change, columns: [column.name] },
    });
  }
}

/** Puts every value through the reader, whoever sent it. */
export function readChanges(relation: Relation, changes: Change[]): Change[] {
  const columns = new Map(relation.columns.map((column) => [column.name, column]));
  return changes.map((change, index) => {
    if (change.op === "delete") return change;
    const values = new Map(
      [...change.values].map(([name, value]) => [name, readCell(columns.get(name), value, index)]),
    );
    return { ...change, values };
  });
}

const withoutLayout = (text: string): string => text.replace(/[\s"']/g, "");

async function rewritesIn(
  session: Session,
  column: PostgresColumn,
  values: string[],
): Promise<string[]> {
  const sql = `SELECT typed, format('%s', typed::${column.type}) FROM unnest($1::text[]) typed`;
  const name = quoteName(column.name);
  try {
    const { rows } = await session.attempt(() => session.run(sql, [values]));
    const rewrites = rows
      .map(([typed, stored]) => ({ typed: typed ?? "", stored: stored ?? "" }))
      .filter(({ typed, stored }) => withoutLayout(typed) !== withoutLayout(stored))
      .map(
        ({ typed, stored }) =>
          `In ${name}, the type ${column.type} turns ${shown(typed)} into ${shown(stored)}.`,
      );
    const more = rewrites.length - MAX_NAMED_VALUES;
    return more > 0
      ? [...rewrites.slice(0, MAX_NAMED_VALUES), `It also rewrites ${more} more in ${name}.`]
      : rewrites;
  } catch (error) {
    if (!isStudioError(error) || error.body.code === "connection_lost") throw error;
    return [`The values of ${name} could not be checked: ${error.message}`];
  }
}

/**
 * The reader does not know an extension's type, so the database is asked what it makes of each
 * value.
 */
export async function unknownTypeWarnings(
  session: Session,
  relation: Relation,
  changes: Change[],
): Promise<string[]> {
  const warnings: string[] = [];
  for (const column of relation.columns.filter(
    ({ valueType }) => valueType && hasUnknownPart(valueType),
  )) {
    const values = new Set(changes.flatMap((change) => change.values.get(column.name) ?? []));
    if (values.size > 0) warnings.push(...(await rewritesIn(session, column, [...values])));
  }
  return warnings;
}
