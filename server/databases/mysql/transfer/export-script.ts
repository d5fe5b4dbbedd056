import type { Cell } from "../../../../contracts/tables";
import { distinctNames } from "../../../../lib/json-rows";
import { type ExportColumn, type Layout, sqlLayout } from "../../sql/transfer/export/layouts";
import { HEX_PREFIX } from "../connection/fields";
import { OWN_SQL_MODE } from "../connection/settings";
import { quoteName, quoteValue } from "../sql";

/** The settings under which its values mean what they meant here. */
const OPENING = `SET NAMES utf8mb4;
SET sql_mode = '${OWN_SQL_MODE}';
SET time_zone = '+00:00';
START TRANSACTION;
`;

/** A BIT takes a string for bytes, so whole numbers must stand without quotes. */
function literalOf(cell: Cell, { kind }: ExportColumn): string {
  if (cell === null) return "NULL";
  if (kind === "binary") return `X'${cell.slice(HEX_PREFIX.length)}'`;
  const isNumber = kind === "integer" || kind === "boolean" || kind === "decimal";
  return isNumber && /^-?\d[\d.]*(e-?\d+)?$/.test(cell) && cell !== "-0" ? cell : quoteValue(cell);
}

/** The table's name has no database before it, so that the file can be run in any. */
export function scriptLayout(table: string, columns: ExportColumn[]): Layout {
  return sqlLayout(distinctNames(columns), {
    opening: OPENING,
    table: quoteName(table),
    quoteName,
    literalOf: (cell, index) => literalOf(cell, columns[index] as ExportColumn),
    closing: "COMMIT;\n",
  });
}
