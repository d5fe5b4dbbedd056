// A server quotes values in its errors: the whole row that broke a check, the other half of a
// key, or whatever a trigger says. None of its words can be told from a value, so all of them go.

import { type ErrorBody, type ErrorCode, STATUS_BY_CODE } from "../../contracts/errors";
import { plural } from "../../lib/format";
import { isStudioError, StudioError } from "../base/errors";

export const WITHHELD =
  "The server's own words are left out, because they may quote a masked column.";

const MESSAGES: Partial<Record<ErrorCode, string>> = {
  constraint_violation: "The change breaks a constraint.",
  invalid_value: "A value does not fit its column.",
  lock_timeout: "Another transaction holds a lock that this one needs.",
  missing_privilege: "The studio's database login lacks a privilege.",
  retry_transaction: "It collided with another transaction, and was rolled back.",
};

/** The studio wrote these itself, or they are about the connection and not about a row. */
function isHarmless({ body: { code }, cause }: StudioError): boolean {
  if (["constraint_violation", "query_failed", "internal"].includes(code)) return false;
  return cause === undefined || STATUS_BY_CODE[code] >= 499;
}

function withoutServerWords({ code, details = {} }: ErrorBody): ErrorBody {
  const { change, columns, applied, line, transaction } = details;
  const stored = applied ? ` ${plural(applied, "change")} before it stayed stored.` : "";
  return {
    code,
    message: MESSAGES[code] ?? "The database refused the change.",
    why: WITHHELD,
    fix: `Check the values that you gave, or ask an admin to try it and read the reason.${stored}`,
    details: { change, columns, applied, line, transaction },
  };
}

/** For a write that ran as the studio's own login. Its triggers and cascades can reach any table. */
export function rethrowWithoutValues(error: unknown): never {
  if (!isStudioError(error) || isHarmless(error)) throw error;
  throw new StudioError(withoutServerWords(error.body));
}
