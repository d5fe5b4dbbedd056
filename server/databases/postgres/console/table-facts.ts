import type { FactsByTable, TableFacts } from "../../sql/console/lints";
import { ESTIMATED_ROWS } from "../catalog/queries";
import type { Session } from "../connection/session";
import { tableKeysIn } from "../syntax/shape";
import type { ConsoleStatement } from "./split";

const FACTS = `
  SELECT name, coalesce(${ESTIMATED_ROWS}, 0) AS rows, ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0) AS columns,
    ARRAY(SELECT attname FROM pg_index LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0] WHERE indrelid = c.oid AND indisvalid) AS leaders
  FROM unnest($1::text[]) name JOIN pg_class c ON c.oid = to_regclass(name)`;

export async function readTableFacts(
  session: Session,
  statements: ConsoleStatement[],
): Promise<FactsByTable> {
  const keys = new Set(statements.flatMap(({ node }) => tableKeysIn(node)));
  const facts = await session.select<TableFacts & { name: string }>(FACTS, [[...keys]]);
  return new Map(facts.map((table) => [table.name, table]));
}
