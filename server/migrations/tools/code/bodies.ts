import type { SqlPair } from "../../../../contracts/statements";

export type Bodies = Record<"up" | "down", string>;

/**
 * The bodies of a migration's two functions, with their braces. `send` gives the lines that run one
 * statement, from its string literal. Without SQL the bodies are empty.
 */
export function bodiesOf(
  sql: SqlPair | undefined,
  send: (literal: string) => string[],
  indent = "",
): Bodies {
  if (!sql) return { up: "{}", down: "{}" };
  const bodyOf = (statement: string): string => {
    const literal = `\`${statement.replace(/[\\`]|\$\{/g, "\\$&")}\``;
    return `{\n${send(literal)
      .map((line) => `${indent}  ${line}\n`)
      .join("")}${indent}}`;
  };
  return { up: bodyOf(sql.up), down: bodyOf(sql.down) };
}
