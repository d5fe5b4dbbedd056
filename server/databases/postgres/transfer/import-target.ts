import type { Column, TableName } from "../../../../contracts/tables";
import type { ImportTarget } from "../../../../contracts/transfer";
import { StudioError } from "../../../base/errors";
import { whyNoImport } from "../../sql/editable-view";
import { assertNoServerLock } from "../../sql/server-lock";
import { IDENTITY_DEFAULT } from "../catalog/column-types";
import { type Relation, readRelation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { quoteTable } from "../sql";

/** An identity column is generated too, but an import may give it values. */
export const isComputed = (column: Column): boolean =>
  column.generated && column.default !== IDENTITY_DEFAULT;

/** Unlike a row's key, these may hold NULLs: a row with one is simply never matched. */
const UNIQUE_KEYS = `
  SELECT ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1]) ORDER BY attnum) AS columns
  FROM pg_index WHERE indrelid = $1::oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
  ORDER BY indisprimary DESC, indexrelid`;

export async function readWritable(session: Session, name: TableName): Promise<Relation> {
  const relation = await readRelation(session, name);
  assertNoServerLock(relation.serverLock);
  const why = whyNoImport(relation);
  if (!why) return relation;
  throw new StudioError({
    code: "not_editable",
    message: `Rows cannot be imported into ${quoteTable(name)}.`,
    why,
    fix: "Choose a table that can be written.",
  });
}

export async function describeTarget(session: Session, name: TableName): Promise<ImportTarget> {
  const relation = await readWritable(session, name);
  return {
    columns: relation.columns.map(({ traits, ...column }) => ({
      ...column,
      computed: isComputed(column),
      precision:
        column.valueType && "precision" in column.valueType
          ? column.valueType.precision
          : undefined,
      hasTimeZone: traits.baseName.endsWith("tz"),
      ...(column.valueType?.form === "money" && {
        moneyMark: column.valueType.format.decimalMark,
        scale: column.valueType.format.scale,
      }),
    })),
    keys: (await session.select<{ columns: string[] }>(UNIQUE_KEYS, [relation.id])).map(
      ({ columns }) => columns,
    ),
    timeZone: (await session.value("SHOW timezone")) ?? "UTC",
    mayBeTriedTwice: true,
  };
}
