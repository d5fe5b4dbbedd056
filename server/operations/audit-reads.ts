import type { RowSelection, Sort, TableName } from "../../contracts/tables";
import { filtersIn } from "../../lib/table-view";
import { audited } from "../audit/audit";
import type { Context } from "./context";

type Read = TableName & Partial<RowSelection> & { database: string; sort?: Sort[] };

/** Names only. What someone filtered by or searched for can be as private as what they found. */
function describeRead({ schema, table, filters = [], search, where, sort = [] }: Read): object {
  return {
    schema,
    table,
    ...(filters.length > 0 && {
      filteredBy: [...new Set(filtersIn(filters).map(({ column }) => column))],
    }),
    ...(sort.length > 0 && { sortedBy: sort.map(({ column }) => column) }),
    ...((search || where) && { searched: true }),
  };
}

/** Records a read of the grid, where the config's `auditReads` asks for that. */
export function auditedRead<T extends object>(
  { caller, getDatabase }: Context,
  action: string,
  read: Read,
  work: () => Promise<T>,
): Promise<T> {
  if (!getDatabase(read.database).settings.auditReads) return work();
  function result(found: T): object {
    const { columns, rows } = found as {
      columns?: { name: string; masked?: boolean }[];
      rows?: unknown[];
    };
    const shown = columns?.filter(({ masked }) => !masked).map(({ name }) => name);
    return { columns: shown, rows: rows?.filter(Boolean).length };
  }
  const intent = { action, database: read.database, details: describeRead(read) };
  return audited(caller.name, { ...intent, isRead: true, result }, work);
}
