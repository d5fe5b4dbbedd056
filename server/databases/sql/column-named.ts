import { StudioError } from "../../base/errors";
import type { Quoting } from "./dialect";
import type { ColumnOf, SqlTable } from "./table";

const MAX_SUGGESTED = 30;

/** Every name that a user sends passes through here before it reaches a statement. */
export function columnNamed<T extends SqlTable>(
  { dialect, table }: { dialect: Quoting; table: T },
  name: string,
): ColumnOf<T> {
  const column = table.columns.find((candidate) => candidate.name === name);
  if (column) return column;
  const names = table.columns.slice(0, MAX_SUGGESTED).map((candidate) => candidate.name);
  throw new StudioError({
    code: "invalid_input",
    message: `${dialect.quoteTable(table)} has no column ${dialect.quoteName(name)}.`,
    why: "It may have been renamed or dropped, or the role may not read it. Names are case-sensitive.",
    fix: `Use one of: ${names.join(", ")}.`,
  });
}
