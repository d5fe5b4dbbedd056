// A commit of row changes, with all that the audit log must record for an undo.
import type { Database } from "../../contracts/engine";
import type { Change, ChangeResult, TableName, WrittenRow } from "../../contracts/tables";
import { describeChanges } from "../audit/details";
import type { Context } from "./operation";

export const ROW_EDIT = "rows.change";

/** Beside the result, since it is for the log and not for the caller. */
const writtenBy = new WeakMap<ChangeResult, (WrittenRow | null)[]>();

/** Read without masks: only admins see the log, and an undo must not restore a value as NULL. */
export async function describeCommit(
  { settings, mask, capabilities }: Database,
  { schema, table }: TableName,
  changes: Change[],
  { studio }: Context,
): Promise<object> {
  const whole = studio.databases.get(settings.name);
  // What the caller saw of a document can lack fields inside its fields.
  const sawPart = ({ op }: Change): boolean =>
    mask !== undefined && capabilities.documents && op === "delete";
  const described = changes.map((change) =>
    sawPart(change) ? { ...change, expected: new Map() } : change,
  );
  return { schema, table, changes: await describeChanges(whole, { schema, table }, described) };
}

export async function commitRows(
  { rows }: Database,
  table: TableName,
  changes: Change[],
  allowPartial: boolean,
): Promise<ChangeResult> {
  let written: (WrittenRow | null)[] = [];
  const result = await rows.commitChanges(table, changes, allowPartial, (found) => {
    written = found;
  });
  if (written.some(Boolean)) writtenBy.set(result, written);
  return result;
}

export function describeResult(result: ChangeResult): object {
  return { ...result, written: writtenBy.get(result) };
}
