import type { Cell } from "../../../../contracts/tables";
import type { ValueType } from "../../../../contracts/value-types";
import { readValue } from "../../../../lib/values/read-value";
import { isUnfit } from "../../../../lib/values/unfit";
import { StudioError } from "../../../base/errors";
import { shown } from "../../sql/changes/read-changes";
import type { Bind } from "../../sql/dialect";
import type { MysqlColumn } from "../catalog/columns";
import { HEX_PREFIX } from "../connection/fields";
import { quoteName } from "../sql";
import { BINARY } from "../values/spellings";

export const UTC = "+00:00";

const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d{1,3})?$/i;
const STORED_MOMENT =
  /^\d{4}-(0\d|1[0-2])-([0-2]\d|3[01])( ([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?)?$/;
const WITH_SRID = /^(?:SRID=(\d{1,10});)?([\s\S]*)$/i;

export function unfitError(
  column: MysqlColumn,
  value: Cell,
  problem: string,
  fix: string,
): StudioError {
  return new StudioError({
    code: "invalid_value",
    message: `${value === null ? "NULL" : shown(value)} is not a value of ${quoteName(column.name)}: ${problem}`,
    why: `The column's type is ${column.type}.`,
    fix,
    details: { columns: [column.name] },
  });
}

/** The server would take "abc" for 0 and "1x" for 1, and so match rows that nobody meant. */
function read(
  column: MysqlColumn,
  value: string,
  type: ValueType | undefined = column.valueType,
): string {
  try {
    return readValue(type, value);
  } catch (error) {
    throw isUnfit(error) ? unfitError(column, value, error.message, error.fix) : error;
  }
}

/** Without quotes, since the server compares a number and a string as two floats. */
function numberLiteral(column: MysqlColumn, value: string): string {
  const type: ValueType | undefined =
    column.kind === "boolean" ? column.valueType : { form: "numeric" };
  const number = NUMBER.test(value) ? value : read(column, value, type);
  if (NUMBER.test(number) && Number.isFinite(Number(number))) return number;
  throw unfitError(column, value, "it is out of the column's range.", "Correct the value.");
}

/** The server compares a FLOAT as a DOUBLE, in which a stored 0.1 is 0.10000000149011612. */
function floatLiteral(column: MysqlColumn, value: string): string {
  const number = Number(numberLiteral(column, value));
  const stored = Math.fround(number);
  return (Number.isFinite(stored) ? stored : number).toExponential();
}

function bytesLiteral(column: MysqlColumn, value: string): string {
  return `X'${read(column, value, BINARY).slice(HEX_PREFIX.length)}'`;
}

function momentOperand(column: MysqlColumn, value: string, bind: Bind): string {
  const { family, sessionZone } = column.traits;
  const moment = STORED_MOMENT.test(value) ? value : read(column, value);
  if (family !== "timestamp" || sessionZone === UTC || moment.startsWith("0000"))
    return bind(moment);
  return `CONVERT_TZ(${bind(moment)}, '${UTC}', @@time_zone)`;
}

/** Longitude comes first, as it does in MariaDB, PostGIS and GeoJSON. */
export function axisOrder({ traits }: MysqlColumn): string {
  return traits.isMariaDb ? "" : ", 'axis-order=long-lat'";
}

function geometryInput(column: MysqlColumn, value: string, bind: Bind): string {
  if (value.startsWith(HEX_PREFIX)) return bytesLiteral(column, value);
  const [, srid = "0", text = ""] = WITH_SRID.exec(value.trim()) ?? [];
  const parsed = `ST_GeomFromText(${bind(text)}, ${srid}${axisOrder(column)})`;
  // MariaDB gives NULL for a text that it cannot read. The empty string is refused instead.
  return column.traits.isMariaDb ? `COALESCE(CAST(${parsed} AS BINARY), '')` : parsed;
}

/** A value to compare with the column itself. */
export function operand(column: MysqlColumn, value: string, bind: Bind): string {
  switch (column.traits.family) {
    case "number":
    case "bit":
      return numberLiteral(column, value);
    case "float":
      return floatLiteral(column, value);
    case "binary":
      return bytesLiteral(column, value);
    case "datetime":
    case "timestamp":
      return momentOperand(column, value, bind);
    case "time":
      return `CAST(${bind(read(column, value))} AS TIME(6))`;
    default:
      return bind(value);
  }
}

/** A value to store. It has been through the value reader. */
export function input(column: MysqlColumn, value: Cell, bind: Bind): string {
  const { family, neverNull } = column.traits;
  if (value === null && family === "timestamp" && neverNull)
    throw unfitError(
      column,
      value,
      "the server would store the present time.",
      "Give the column a value.",
    );
  if (value === null) return bind(null);
  if (family === "geometry") return geometryInput(column, value, bind);
  // The shortest spelling of the largest FLOAT is a little too large for it.
  const isPlain =
    family === "number" ||
    family === "time" ||
    (family === "float" && Math.abs(Number(value)) < 1e38);
  return isPlain ? bind(value) : operand(column, value, bind);
}
