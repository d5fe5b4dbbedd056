/** One statement with its semicolon, or several without. A null `down` cannot be undone. */
export interface GivenPair {
  up: string | string[];
  down: string | string[] | null;
}

/** SQL that the studio has written, for a tool to put into a migration as it is. */
export interface GivenSql {
  inTransaction: GivenPair;
  /** What to use instead where the tool can leave out its own transaction. */
  concurrently: GivenPair | null;
}

export function scriptOf(sql: string | string[] | null): string {
  if (typeof sql === "string") return `${sql}\n`;
  return (sql ?? []).map((statement) => `${statement};\n`).join("");
}
