import type { Change } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { quoteName } from "../sql";

/** A trigger that runs before each row, or a rule that runs instead of the statement. */
export interface Interceptor {
  kind: "trigger" | "rule";
  name: string;
  op: Change["op"];
}

/**
 * A partition's or a child's triggers also fire for changes made through its parent. Its rules do
 * not.
 */
const INTERCEPTORS = `
  WITH RECURSIVE family(id) AS (
    SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = id),
  ops(op, trigger_bit, rule_event) AS (VALUES ('insert', 4, '3'), ('update', 16, '2'), ('delete', 8, '4'))
  SELECT 'trigger' AS kind, tgname AS name, op FROM pg_trigger JOIN ops ON tgtype::int & trigger_bit <> 0
  WHERE tgrelid IN (SELECT id FROM family) AND tgtype::int & 3 = 3 AND tgenabled IN ('O', 'A')
  UNION
  SELECT 'rule', rulename, op FROM pg_rewrite JOIN ops ON ev_type::text = rule_event
  WHERE ev_class = $1::oid AND is_instead AND ev_enabled IN ('O', 'A')
  ORDER BY 1, 2`;

export function readInterceptors(session: Session, relation: Relation): Promise<Interceptor[]> {
  return session.select<Interceptor>(INTERCEPTORS, [relation.oid]);
}

/**
 * A rule's own statement answers for the one that it replaced, so the count of rows proves nothing.
 */
export function ruleWarnings(interceptors: Interceptor[], changes: Change[]): string[] {
  return interceptors
    .filter(({ kind, op }) => kind === "rule" && changes.some((change) => change.op === op))
    .map(
      ({ name, op }) =>
        `The rule ${quoteName(name)} can run in place of each ${op}, so the change may go to another table or row.`,
    );
}

/** `interceptors` are those of the change's own operation. */
export function swallowedError(relation: Relation, interceptors: Interceptor[]): StudioError {
  const suspects = interceptors.map(({ kind, name }) => `the ${kind} ${quoteName(name)}`);
  if (relation.hasRowSecurity) suspects.push("a row-level security policy");
  const suspect = suspects.join(" or ") || "a trigger, a rule or a row-level security policy";
  return new StudioError({
    code: "not_editable",
    message: "The database did not carry out the change.",
    why: `It was stopped or redirected by ${suspect}, so the studio cannot confirm the write.`,
    fix: "Edit the table that the change is sent to, or run the statement in the console. Nothing was stored.",
  });
}
