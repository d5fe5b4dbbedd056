import type { Cell, Change } from "../../../../contracts/tables";
import { readValue } from "../../../../lib/values/read-value";
import { isUnfit } from "../../../../lib/values/unfit";
import { StudioError } from "../../../base/errors";
import type { Quoting } from "../dialect";
import type { TableSyntax } from "../roles";
import type { SqlColumn } from "../table";

const MAX_SHOWN_VALUE = 80;

/** A value as a message quotes it. */
export function shown(text: string): string {
  return JSON.stringify(
    text.length > MAX_SHOWN_VALUE ? `${text.slice(0, MAX_SHOWN_VALUE).toWellFormed()}…` : text,
  );
}

function readCell(
  dialect: Quoting,
  column: SqlColumn | undefined,
  value: Cell,
  change: number,
): Cell {
  // Writing the statement refuses these columns, and says why.
  if (value === null || !column || column.generated) return value;
  try {
    return readValue(column.valueType, value);
  } catch (error) {
    if (!isUnfit(error)) throw error;
    throw new StudioError({
      code: "invalid_value",
      message: `${shown(value)} cannot be stored in ${dialect.quoteName(column.name)}: ${error.message}`,
      why: `The column's type is ${column.type}.`,
      fix: `${error.fix} Nothing was stored.`,
      details: { change, columns: [column.name] },
    });
  }
}

/** Puts every value through the reader, whoever sent it. */
export function readChanges({ dialect, table }: TableSyntax, changes: Change[]): Change[] {
  const columns = new Map(table.columns.map((column) => [column.name, column]));
  return changes.map((change, index) => {
    if (change.op === "delete") return change;
    const values = new Map(
      [...change.values].map(([name, value]) => [
        name,
        readCell(dialect, columns.get(name), value, index),
      ]),
    );
    return { ...change, values };
  });
}
