import type { Change, ReadWarning } from "../../../contracts/tables";
import { hasUnknownPart } from "../../../lib/values/read-value";
import type { Interceptor, Introspector } from "../sql/introspector";
import { readForeignKeys } from "./catalog/foreign-keys";
import { type MysqlTable, readAnyTable, readTable } from "./catalog/table";
import type { Session } from "./connection/session";
import { estimateRows } from "./rows/estimate";
import { locateError } from "./rows/locate-error";
import { quoteName } from "./sql";
import { readTriggers } from "./structure/triggers";

const HIDDEN_COLUMNS: ReadWarning = {
  kind: "hidden-columns",
  message: "The database user may read only some of this table's columns. The others are left out.",
};

/** Only a trigger that runs before a change can replace its values. */
async function readInterceptors(session: Session, table: MysqlTable): Promise<Interceptor[]> {
  return (await readTriggers(session, table.base ?? table))
    .filter(({ timing }) => timing === "BEFORE")
    .map(({ name, event }) => ({ kind: "trigger", name, op: event.toLowerCase() as Change["op"] }));
}

function uncheckedLabels({ columns }: MysqlTable, changes: Change[]): string[] {
  return columns
    .filter(
      ({ name, valueType }) =>
        valueType && hasUnknownPart(valueType) && changes.some(({ values }) => values.get(name)),
    )
    .map(
      ({ name }) =>
        `The server does not list all labels of ${quoteName(name)} exactly, so they were not checked. It takes a number for the label in that place.`,
    );
}

export const mysqlIntrospector: Introspector<Session, MysqlTable> = {
  readTable,
  readRelatedTable: readAnyTable,
  readForeignKeys,
  readWarnings: async (_session, table) => (table.hasHiddenColumns ? [HIDDEN_COLUMNS] : []),
  estimateRows: (session, _table, source) => estimateRows(session, source),
  readInterceptors,
  valueWarnings: async (_session, table, changes) => uncheckedLabels(table, changes),
  locateError: async (_session, table, refused) => locateError(table, refused),
};
