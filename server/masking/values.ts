// For values that reach an operation by another way than a masked database: stored with a request,
// kept in a job, or shared between callers.

import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Hazard } from "../../contracts/review";
import type { Row, TableName } from "../../contracts/tables";
import { pathsOverlap } from "../../lib/masked-paths";
import { isStudioError, StudioError } from "../base/errors";
import { findTable } from "../databases/shared/masking";
import { WITHHELD } from "./errors";

/**
 * Rows as this database's reader may see them, with null in the columns named by `masked`. Without
 * a table, or where a column is not one of the table's, the values cannot be traced and are masked.
 */
export async function maskRows<R extends Row | null>(
  database: Database,
  name: TableName | undefined,
  columns: string[],
  rows: R[],
): Promise<{ rows: R[]; masked: string[] }> {
  if (!database.mask) return { rows, masked: [] };
  const table = name && findTable(await database.mask.read(), name);
  const isShown = (column: string): boolean =>
    table !== undefined &&
    !table.whyHidden &&
    !table.masked.some((path) => pathsOverlap(path, column)) &&
    (database.capabilities.documents || table.columns.some((one) => one.name === column));
  const shown = columns.map(isShown);
  return {
    rows: rows.map((row) => (row?.map((cell, at) => (shown[at] ? cell : null)) ?? null) as R),
    masked: columns.filter((_, at) => !shown[at]),
  };
}

/** The failures of statements that ran as the studio's own login. */
const QUOTING_CODES = ["migration_failed", "tool_failed", "constraint_violation", "query_failed"];

/** The studio's own sentence for a failed migration, which names only its file and line. */
const SUMMARY = /\b(failed|stopped)( at .*| partway)?\.$/;

function mayQuote({ code, message, why }: ErrorBody): boolean {
  if (why.startsWith(WITHHELD)) return false;
  return code === "migration_blocked" ? SUMMARY.test(message) : QUOTING_CODES.includes(code);
}

function failureWithoutValues(error: ErrorBody): ErrorBody {
  if (!mayQuote(error)) return error;
  const isSummary = error.code.startsWith("migration_") && SUMMARY.test(error.message);
  return {
    ...error,
    message: isSummary ? error.message : "The database refused a statement.",
    why: `${WITHHELD} An admin can read them.`,
  };
}

function hazardWithoutValues(hazard: Hazard): Hazard {
  const {
    message,
    withoutValues = message.replace(/(the target answered): .*/s, "$1 with an error."),
  } = hazard;
  return { ...hazard, message: withoutValues };
}

/** Records are told by their fields, since they lie at any depth of many kinds of answer. */
function recordWithoutValues(record: Record<string, unknown>): object {
  const has = (...names: string[]): boolean =>
    names.every((name) => typeof record[name] === "string");
  if (has("code", "message", "why")) return failureWithoutValues(record as unknown as ErrorBody);
  if (has("kind", "message", "fix")) return hazardWithoutValues(record as unknown as Hazard);
  // A review's evidence, and its rows before and after.
  if (Array.isArray(record.examples)) return { ...record, examples: [], rows: undefined };
  if (record.samples && record.columnsBefore) return { ...record, samples: [] };
  // A ledger's entry, and a request's event.
  if (record.state === "failed" && has("error")) return { ...record, error: WITHHELD };
  if (record.kind === "failed" && has("text")) return { ...record, text: WITHHELD };
  return record;
}

/** A copy without a review's examples and samples, or the server's words about a failure. */
export function withoutQuotedValues<T>(value: T): T {
  if (Array.isArray(value)) return value.map(withoutQuotedValues) as T;
  if (typeof value !== "object" || value === null) return value;
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  const fields = Object.entries(recordWithoutValues(value as Record<string, unknown>));
  return Object.fromEntries(fields.map(([name, inner]) => [name, withoutQuotedValues(inner)])) as T;
}

export function errorWithoutQuotedValues(error: unknown): unknown {
  return isStudioError(error) && mayQuote(error.body)
    ? new StudioError(failureWithoutValues(error.body))
    : error;
}
