import type { AuditedChange, Cells } from "../../contracts/audit";
import type { Database } from "../../contracts/engine";
import type { Cell, Change, TableName } from "../../contracts/tables";
import { hidePasswords } from "../base/errors";

const PASSWORD_LEAD = String.raw`\b(?:password|pwd)\b"?(?:\s|/\*.*?\*/|--[^\n]*\n)*`;
/** A statement that does not parse is recorded too, so a literal may lack its end. */
const LITERAL = String.raw`E'(?:[^'\\]|\\.|'')*'?|(?:U&)?'(?:[^']|'')*'?|(\$\w*\$).*?(?:\2|$)`;
/**
 * A literal that ends in the word "password" is matched too, and kept. Otherwise its closing quote
 * would look like the start of a password, and hide the SQL after it.
 */
const SQL_PASSWORD = new RegExp(
  String.raw`(${PASSWORD_LEAD}(?:=\s*)?)(?:${LITERAL})|'[\w ]*\b(?:password|pwd)'(?![\w'])`,
  "gis",
);
const SHELL_PASSWORD = new RegExp(
  String.raw`(${PASSWORD_LEAD}'?:\s*)(["'])(?:(?!\2)[^\\]|\\.)*\2?`,
  "gis",
);

const GAP = String.raw`(?:\s|/\*[^*]*\*/|(?:--|#)[^\n]*\n)*`;
const MYSQL_LITERAL = String.raw`'(?:[^'\\]|\\.|'')*'?|"(?:[^"\\]|\\.|"")*"?|0x[\da-f]+`;
/** What stands before a password in MySQL's and MariaDB's statements about accounts and replication. */
const MYSQL_LEAD = `(?:${[
  String.raw`\bidentified\b${GAP}(?:(?:with|via)\b${GAP}\S{1,80}?${GAP})?\b(?:by|as|using)\b${GAP}(?:password\b${GAP})?`,
  String.raw`\bset\b${GAP}password\b(?:[^=;]{0,400})=${GAP}(?:(?:old_)?password\b${GAP})?`,
  String.raw`\b(?:source|master)_password\b${GAP}=${GAP}`,
].join("|")})(?:\\(${GAP})?`;
/** The password that is being replaced may follow. */
const MYSQL_PASSWORD = new RegExp(
  String.raw`(${MYSQL_LEAD})(?:${MYSQL_LITERAL})(?:(${GAP}replace\b${GAP})(?:${MYSQL_LITERAL}))?`,
  "gis",
);
const PASSWORD_PARAMETER = new RegExp(
  String.raw`(?:${PASSWORD_LEAD}(?:=\s*)?|${MYSQL_LEAD}):(\w+)`,
  "gis",
);

/** The log is read by more people than should know a role's password. */
export function withoutPasswords(statement: string): string {
  return statement
    .replace(
      MYSQL_PASSWORD,
      (_, lead, replaced) => `${lead}'***'${replaced ? `${replaced}'***'` : ""}`,
    )
    .replace(SQL_PASSWORD, (all, lead?: string) => (lead ? `${lead}'***'` : all))
    .replace(SHELL_PASSWORD, "$1$2***$2")
    .replace(/\S+/g, hidePasswords);
}

export function parametersWithoutPasswords(
  statement: string,
  parameters: Map<string, Cell>,
): Cells {
  const secret = [...statement.matchAll(PASSWORD_PARAMETER)].map(([, name]) => name);
  return Object.fromEntries(
    [...parameters].map(([name, value]) => [
      name,
      secret.includes(name) || /^(password|pwd)$/i.test(name) ? "***" : value,
    ]),
  );
}

/** Details are searched as JSON, where quotes and backslashes are escaped. */
export const spellingsOf = (text: string): string[] => [
  ...new Set([text, JSON.stringify(text).slice(1, -1)]),
];

/**
 * The values before and after each change. The old values are the expected ones, since the change
 * fails if they differ. Any others are read first, or left out if reading is not allowed.
 */
export async function describeChanges(
  { rows }: Database,
  table: TableName,
  changes: Change[],
): Promise<AuditedChange[]> {
  const touched = ({ values, defaults }: Change): string[] => [...values.keys(), ...defaults];
  const unknown = changes.filter(
    (change) =>
      change.op === "delete" ||
      (change.op === "update" && touched(change).some((name) => !change.expected.has(name))),
  );
  const found = unknown.length
    ? await rows
        .readByKeys(
          table,
          unknown.map(({ key }) => key),
        )
        .catch(() => undefined)
    : undefined;
  const stored = new Map(
    unknown.map((change, index) => [
      change,
      found?.rows[index]?.map((cell, at): [string, Cell] => [found.columns[at]?.name ?? "", cell]),
    ]),
  );
  return changes.map((change) => {
    const { op, key, values, expected, defaults } = change;
    const read = new Map(stored.get(change));
    // What was read comes first, since a masked value is expected as NULL.
    const before = [...read, ...[...expected].filter(([name]) => !read.has(name))].filter(
      ([name]) => op === "delete" || touched(change).includes(name),
    );
    return {
      op,
      key: Object.fromEntries(key),
      before: op === "insert" ? null : Object.fromEntries(before),
      after: op === "delete" ? null : Object.fromEntries(values),
      ...(defaults.length && { defaults }),
    };
  });
}
