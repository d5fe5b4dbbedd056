// Puts a query's bound values into its text, and takes a row's values out of it.
import type { BoundValue, SentQuery } from "../../../../../contracts/code-migrations";
import { loadParser } from "../../migrations/parse-script";
import { quoteValue } from "../../sql";

interface Token {
  start: number;
  end: number;
  text: string;
}

/** By the scanner's tokens, so that what only looks like one inside a string stays as it is. */
async function replaceTokens(
  sql: string,
  replacementOf: (token: Token) => string | undefined,
): Promise<string> {
  // Positions count bytes.
  const bytes = Buffer.from(sql);
  const parts: string[] = [];
  let copied = 0;
  for (const { start, end } of (await loadParser()).scanSync(sql).tokens) {
    const replacement = replacementOf({ start, end, text: bytes.toString("utf8", start, end) });
    if (replacement === undefined) continue;
    parts.push(bytes.toString("utf8", copied, start), replacement);
    copied = end;
  }
  return parts.join("") + bytes.toString("utf8", copied);
}

/** Always quoted: the server then infers its type, as it does for a parameter. */
function literalOf(value: BoundValue): string {
  if (value === null) return "NULL";
  return quoteValue(typeof value === "string" ? value : `\\x${value.hex}`);
}

export async function withValues({ text, values }: SentQuery): Promise<string> {
  if (values.length === 0) return text;
  return replaceTokens(text, (token) => {
    const value = /^\$\d+$/.test(token.text) ? values[Number(token.text.slice(1)) - 1] : undefined;
    return value === undefined ? undefined : literalOf(value);
  });
}

/** Numbers are kept in a statement that changes the schema, where they are lengths and the like. */
export function withoutValues(sql: string): Promise<string> {
  const isAboutRows = /^\s*(select|with|insert|update|delete|merge|call)\b/i.test(sql);
  return replaceTokens(sql, ({ text }) => {
    const isString = /^((u&|[ebxn])?'|\$\w*\$)/i.test(text);
    return isString || (isAboutRows && /^\.?\d/.test(text)) ? "…" : undefined;
  });
}
