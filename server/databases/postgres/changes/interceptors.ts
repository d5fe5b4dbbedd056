import type { Interceptor } from "../../sql/introspector";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";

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
  return session.select<Interceptor>(INTERCEPTORS, [relation.base?.id ?? relation.id]);
}
