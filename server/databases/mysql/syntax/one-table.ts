import { onlyTableOf } from "../../sql/syntax/one-table";
import { type Reading, tokenize, unquote } from "./tokens";

/** The name of the one table whose rows a SELECT gives, if it is such a SELECT. */
export function onlyTableIn(sql: string, reading?: Reading): string | undefined {
  return onlyTableOf(
    tokenize(sql, reading).map((token) => ({
      text: unquote(token),
      isQuoted: token.kind === "name" || token.kind === "string",
    })),
  );
}
