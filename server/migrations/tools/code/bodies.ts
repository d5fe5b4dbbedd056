import type { GivenPair } from "../../drafts/given-sql";

export type Bodies = Record<"up" | "down", string>;

/**
 * The bodies of a migration's two functions, with their braces. `send` gives the lines that run one
 * statement, from its string literal. Without SQL the bodies are empty.
 */
export function bodiesOf(
  sql: GivenPair | undefined,
  send: (literal: string) => string[],
  indent = "",
): Bodies {
  if (!sql) return { up: "{}", down: "{}" };
  const literalOf = (statement: string): string =>
    `\`${statement.replace(/[\\`]|\$\{/g, "\\$&")}\``;
  const bodyOf = (statements: GivenPair["down"]): string => {
    const lines =
      statements === null
        ? ['throw new Error("This migration cannot be undone.");']
        : [statements].flat().map(literalOf).flatMap(send);
    return `{\n${lines.map((line) => `${indent}  ${line}\n`).join("")}${indent}}`;
  };
  return { up: bodyOf(sql.up), down: bodyOf(sql.down) };
}
