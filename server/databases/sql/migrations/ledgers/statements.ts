// Supabase's ledger keeps the statements that ran, in a PostgreSQL array.

import { createHash } from "node:crypto";

/** Equal for a file and for its statements, however they were split and trimmed. */
export function statementsChecksum(sql: string): string {
  const words = sql.replace(/[\s;]+/g, " ").trim();
  return createHash("sha256").update(words).digest("hex");
}

/** SQL for the statements of a row as one text. */
export function joinedStatements(column: string): string {
  return `pg_catalog.array_to_string(${column}, ' ')`;
}

export function statementsLiteral(statements: string[]): string {
  const quoted = statements.map((sql) => `"${sql.replace(/["\\]/g, "\\$&")}"`);
  return `{${quoted.join(",")}}`;
}
