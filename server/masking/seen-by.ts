import { type Caller, isMaskedFor, permissionsOn } from "../access/caller";
import { hideQueries } from "../access/hide-queries";
import { withoutQuotedValues } from "./values";

/** For a record of a database that callers share, such as a job or a monitor's state. */
export function seenBy<T>(caller: Caller, database: string, record: T): T {
  if (permissionsOn(caller, database).includes("inspect")) return record;
  return hideQueries(isMaskedFor(caller, database) ? withoutQuotedValues(record) : record);
}
