import type { ChangeProbe } from "../../../../contracts/console";
import { probeOfTokens } from "../../sql/console/change-probe";
import type { Token } from "../../sql/syntax/tokens";
import { quoteName } from "../sql";
import { tokenAt } from "./sql-tokens";

function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  for (let from = 0; from < sql.length; ) {
    const { kind, end: to } = tokenAt(sql, from);
    const text = sql.slice(from, to);
    if (kind === "word") tokens.push({ kind, text: text.toLowerCase(), from, to });
    else if (text.startsWith('"')) tokens.push({ kind: "name", text: text.slice(1, -1), from, to });
    else if (kind !== "blank")
      tokens.push({ kind: kind === "sign" ? "symbol" : "string", text, from, to });
    from = to;
  }
  return tokens;
}

export function probeOf(sql: string, limit: number, columns?: string[]): ChangeProbe | undefined {
  return probeOfTokens(sql, tokensOf(sql), quoteName, limit, columns);
}
