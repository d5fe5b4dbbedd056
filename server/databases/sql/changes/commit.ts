import type { ErrorDetails } from "../../../../contracts/errors";
import type {
  CellMap,
  Change,
  ChangeResult,
  OnWritten,
  TableName,
} from "../../../../contracts/tables";
import { isStudioError, type StudioError, withDetails } from "../../../base/errors";
import { partialError } from "../../shared/partial-commit";
import type { Interceptor } from "../introspector";
import type { OpenTable, SqlRoles } from "../roles";
import { run } from "../rows/select";
import { buildStatement, OWN_QUERY, type Statement } from "../statement";
import type { SqlTable } from "../table";
import { ambiguousError, explainMiss } from "./conflicts";
import { changeWarnings, readInterceptors } from "./interceptors";
import { withWhatStays } from "./partial";
import { readChanges } from "./read-changes";
import { columnsToCheck, replacementWarnings, returningClause } from "./replaced-values";
import { assertEditable, changeSql, rowCondition, writeChanges } from "./statements";
import { keyToReturn, readWrittenRows, writtenKey } from "./written-rows";

interface Step extends Statement {
  change: Change;
  /** Those of the change's own operation. */
  interceptors: Interceptor[];
  /** The columns that are checked afterwards for holding the value that was sent. */
  checked: string[];
  /** The key's columns, where the statement is asked for them. */
  returned: string[];
}

/** How far a commit has come, for saying afterwards where it failed. */
interface Progress {
  table?: SqlTable;
  changes: Change[];
  running?: number | undefined;
  /** How many have run to their end. */
  done: number;
  /** For each of those, what names its row now. */
  keys: (CellMap | undefined)[];
}

function stepOf(target: OpenTable, change: Change, all: Interceptor[]): Step {
  const interceptors = all.filter(({ op }) => op === change.op);
  const checked = columnsToCheck(target, change, interceptors);
  const returned = keyToReturn(target, change, interceptors);
  const statement = buildStatement(
    target.dialect,
    (bind) =>
      changeSql(target, change, bind) + returningClause(target, change, checked, returned, bind),
  );
  return { ...statement, change, interceptors, checked, returned };
}

/**
 * The rows that an update is about to match, where the driver's own count would leave out those
 * that already hold the new values. They are locked, so the update matches no fewer. A table without
 * transactions is asked too, since a write to too many rows could not be undone.
 */
async function countBeforehand(target: OpenTable, change: Change): Promise<number> {
  const { driver, dialect, table } = target;
  const isUncounted = change.op === "update" && driver.updateCount === "changed";
  const cannotBeUndone = change.op !== "insert" && table.lacksTransactions;
  if (!isUncounted && !cannotBeUndone) return 0;
  const lock = dialect.lockClause ? ` ${dialect.lockClause}` : "";
  const { rows } = await run(target, (bind) => {
    const source = `FROM ${dialect.quoteTable(table)} WHERE ${rowCondition(target, change, bind)}`;
    return `SELECT ${OWN_QUERY} count(*) FROM (SELECT 1 ${source}${lock}) locked_rows`;
  });
  return Number(rows[0]?.[0]);
}

/** Fails unless the change matches exactly one row. Gives its warnings. */
async function runStep(target: OpenTable, step: Step, { keys }: Progress): Promise<string[]> {
  const { change, interceptors } = step;
  const counted = await countBeforehand(target, change);
  if (counted > 1) throw ambiguousError(target, change, interceptors, counted);
  const result = await target.session.run(step.sql, step.parameters);
  const matched = Math.max(counted, result.affected);
  if (matched > 1) throw ambiguousError(target, change, interceptors, matched);
  if (matched === 0) throw await explainMiss(target, change, interceptors);
  keys.push(writtenKey(target, change, result, step.returned));
  return replacementWarnings(target, change, step.checked, result);
}

async function runChanges(target: OpenTable, progress: Progress): Promise<string[]> {
  assertEditable(target);
  const changes = readChanges(target, progress.changes);
  progress.changes = changes;
  const interceptors = await readInterceptors(target);
  const steps = writeChanges(changes, (change) => stepOf(target, change, interceptors));
  const warnings = new Set<string>();
  for (const [index, step] of steps.entries()) {
    progress.running = index;
    for (const warning of await runStep(target, step, progress)) warnings.add(warning);
    progress.done++;
  }
  progress.running = undefined;
  return [...warnings, ...(await changeWarnings(target, interceptors, changes))];
}

/** Works out, after the rollback, which change and which cells a failed commit is about. */
async function locateError(
  { driver, introspector }: SqlRoles,
  error: StudioError,
  table: SqlTable,
  { changes, running }: Progress,
): Promise<ErrorDetails> {
  const place = running === undefined ? {} : { change: running };
  const isAboutValues = ["invalid_value", "constraint_violation"].includes(error.body.code);
  if (!isAboutValues || !error.cause || !introspector.locateError) return place;
  const found = await driver
    .read({}, async (session) =>
      introspector.locateError?.(session, table, { error, changes, running }),
    )
    // The original error matters more than its place, so a failure here is not reported.
    .catch(() => ({ columns: [] }));
  return { ...place, ...found };
}

export async function commitChanges(
  roles: SqlRoles,
  name: TableName,
  changes: Change[],
  allowPartial = false,
  onWritten?: OnWritten,
): Promise<ChangeResult> {
  const progress: Progress = { changes, done: 0, keys: [] };
  try {
    const warnings = await roles.driver.write(async (session) => {
      const table = await roles.introspector.readTable(session, name);
      if (table.lacksTransactions && changes.length > 1 && !allowPartial) throw partialError();
      progress.table = table;
      const target = { ...roles, session, table };
      const found = await runChanges(target, progress);
      onWritten?.(await readWrittenRows(target, progress.changes, progress.keys));
      return found;
    });
    return { applied: changes.length, ...(warnings.length > 0 && { warnings }) };
  } catch (error) {
    const { table } = progress;
    if (!isStudioError(error) || !table) throw error;
    const isLost = error.body.code === "connection_lost";
    const located = isLost
      ? error
      : withDetails(error, await locateError(roles, error, table, progress));
    throw table.lacksTransactions ? withWhatStays(roles.driver, located, progress) : located;
  }
}
