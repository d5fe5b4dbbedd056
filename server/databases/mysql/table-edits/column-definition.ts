// MODIFY drops whatever it does not repeat, so it starts from the server's own text for the column.
import type { ColumnChange } from "../../sql/table-edits/editor";
import { allTokens, type Token } from "../syntax/tokens";

interface Clause {
  key: string;
  text: string;
}

/** These follow the nullability and the default. */
const LATE = ["ON", "AUTO_INCREMENT", "COMMENT", "CHECK", "WITH", "WITHOUT", "REF_SYSTEM_ID"];
const CHARSET = ["CHARACTER", "COLLATE"];
const STARTS = [...LATE, ...CHARSET, "NOT", "NULL", "DEFAULT", "GENERATED", "INVISIBLE"];
const HOLDS_TEXT = /^((var)?char(acter)?|(tiny|medium|long)?text|enum|set)\b/i;

function startsClause(token: Token, previous: Token | undefined): boolean {
  if (token.kind === "marker" || token.kind === "comment") return token.text.startsWith("/*");
  if (previous?.kind === "marker" && previous.text !== "*/") return false;
  const isOperand = token.key === "NULL" && ["NOT", "DEFAULT"].includes(previous?.key ?? "");
  return STARTS.includes(token.key) && !isOperand;
}

/** The name, the type, and then each attribute. */
function clausesOf(definition: string): Clause[] {
  const tokens = allTokens(definition);
  const starts: Token[] = [];
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    if (index < 2 || (depth === 0 && startsClause(token, tokens[index - 1]))) starts.push(token);
    if (token.key === "(") depth++;
    if (token.key === ")") depth--;
  }
  return starts.map(({ key, from }, index) => ({
    key: index < 2 ? "" : key,
    text: definition.slice(from, starts[index + 1]?.from).trim(),
  }));
}

function inserted(clauses: Clause[], clause: Clause, before: string[]): Clause[] {
  const at = clauses.findIndex(({ key }) => before.includes(key));
  return clauses.toSpliced(at === -1 ? clauses.length : at, 0, clause);
}

export function changedDefinition(definition: string, change: ColumnChange): string {
  let clauses = clausesOf(definition);
  const without = (...keys: string[]): Clause[] => clauses.filter(({ key }) => !keys.includes(key));
  if (change.type) {
    clauses = clauses.with(1, { key: "", text: change.type });
    const hasOwnCharset = /\s(character\s+set|charset)\s+\w+$/i.test(change.type);
    if (hasOwnCharset || !HOLDS_TEXT.test(change.type)) clauses = without(...CHARSET);
  }
  if (change.nullable !== undefined) {
    const clause = { key: "NULL", text: change.nullable ? "NULL" : "NOT NULL" };
    clauses = inserted(without("NOT", "NULL"), clause, ["DEFAULT", ...LATE]);
    if (!change.nullable) clauses = clauses.filter(({ text }) => text !== "DEFAULT NULL");
  }
  if (change.default !== undefined) clauses = without("DEFAULT");
  if (change.default)
    clauses = inserted(clauses, { key: "DEFAULT", text: `DEFAULT ${change.default}` }, LATE);
  return clauses.map(({ text }) => text).join(" ");
}
