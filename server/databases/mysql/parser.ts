import type { Parser } from "../sql/parser";
import type { QueryShape } from "../sql/query-shape";
import { shapeOfTokens } from "../sql/syntax/shape";
import type { Token as CoreToken } from "../sql/syntax/tokens";
import { effectOf } from "./syntax/effects";
import { controlOf, insertsRows, isolationOf, mayChangeSchema, modeOf } from "./syntax/kinds";
import { type ConsoleStatement, splitScript } from "./syntax/script";
import type { MysqlNode } from "./syntax/split";
import { splitFile } from "./syntax/split-file";
import { type Token, unquote } from "./syntax/tokens";

/** A table's key is the parts of its name, as JSON. */
/** As the SQL core reads them. */
export function coreTokens(tokens: Token[]): CoreToken[] {
  return tokens.map((token) => ({
    ...token,
    kind: token.kind === "sign" ? "symbol" : token.kind,
    text: token.kind === "name" ? unquote(token) : token.text,
  }));
}

function shapeOf(node: MysqlNode): QueryShape {
  return shapeOfTokens(coreTokens(node.tokens()), JSON.stringify);
}

/** It reads tokens, and leaves the whole grammar to the server. */
export const mysqlParser: Parser<MysqlNode, ConsoleStatement> = {
  splitFile,
  splitScript: async (text) => splitScript(text, {}),
  controlOf,
  isolationOf,
  modeOf,
  effectOf: async (node) => effectOf(node),
  mayChangeSchema,
  insertsRows,
  shapeOf,
};
