import type { Change } from "../../../../contracts/tables";
import { hasUnknownPart } from "../../../../lib/values/read-value";
import { isStudioError } from "../../../base/errors";
import { shown } from "../../sql/changes/read-changes";
import type { PostgresColumn } from "../catalog/column-types";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { quoteName } from "../sql";

const MAX_NAMED_VALUES = 5;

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
