import type { FieldDef } from "pg";
import type { ResultOrigin } from "../../../../contracts/console";
import type { Session } from "../connection/session";
import type { Step } from "./script";

const COLUMNS = `
  SELECT n.nspname AS schema, c.relname AS table, a.attnum::text AS number, a.attname AS name
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid
  WHERE c.oid = $1::oid AND c.relpersistence <> 't' AND a.attnum > 0 AND a.attnum = ANY ($2::int2[])`;

/** Fields name the same table for both sides of a self-join, so the statement is looked at too. */
function readsOneTable({ node }: Step): boolean {
  if (!node || !("SelectStmt" in node)) return false;
  const { fromClause: [from, another] = [], withClause, groupClause } = node.SelectStmt;
  return from !== undefined && "RangeVar" in from && !another && !withClause && !groupClause;
}

export async function readOrigin(
  session: Session,
  step: Step,
  fields: FieldDef[],
): Promise<ResultOrigin | undefined> {
  const id = fields.find(({ tableID }) => tableID)?.tableID;
  if (!id || !readsOneTable(step)) return undefined;
  const numbers = fields.map(({ tableID, columnID }) => String(tableID === id ? columnID : 0));
  const records = await session.select<Record<"schema" | "table" | "number" | "name", string>>(
    COLUMNS,
    [String(id), numbers],
  );
  const [first] = records;
  const nameOf = (number: string): string | null =>
    records.find((record) => record.number === number)?.name ?? null;
  return first && { schema: first.schema, table: first.table, columns: numbers.map(nameOf) };
}
