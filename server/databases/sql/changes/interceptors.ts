import type { Change } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import type { Interceptor } from "../introspector";
import type { OpenTable, TableSyntax } from "../roles";

export async function readInterceptors(target: OpenTable): Promise<Interceptor[]> {
  return (await target.introspector.readInterceptors?.(target.session, target.table)) ?? [];
}

/** Where the database may store something other than the changes say. */
export async function changeWarnings(
  { dialect, introspector, session, table }: OpenTable,
  interceptors: Interceptor[],
  changes: Change[],
): Promise<string[]> {
  // A rule's own statement answers for the one that it replaced, so the count proves nothing.
  const ofRules = interceptors
    .filter(({ kind, op }) => kind === "rule" && changes.some((change) => change.op === op))
    .map(
      ({ name, op }) =>
        `The rule ${dialect.quoteName(name)} can run in place of each ${op}, so the change may go to another table or row.`,
    );
  const ofValues = (await introspector.valueWarnings?.(session, table, changes)) ?? [];
  return [...ofRules, ...ofValues];
}

/** `interceptors` are those of the change's own operation. */
export function swallowedError(
  { dialect, table }: TableSyntax,
  interceptors: Interceptor[],
): StudioError {
  const suspects = interceptors.map(({ kind, name }) => `the ${kind} ${dialect.quoteName(name)}`);
  if (table.hasRowSecurity) suspects.push("a row-level security policy");
  const suspect = suspects.join(" or ") || "a trigger, a rule or a row-level security policy";
  return new StudioError({
    code: "not_editable",
    message: "The database did not carry out the change.",
    why: `It was stopped or redirected by ${suspect}, so the studio cannot confirm the write.`,
    fix: "Edit the table that the change is sent to, or run the statement in the console. Nothing was stored.",
  });
}
