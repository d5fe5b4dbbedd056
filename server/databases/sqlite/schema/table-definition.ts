// Reads a CREATE TABLE that SQLite has accepted. Its pragmas do not tell checks, collations,
// generated expressions or conflict clauses.
import type { SchemaObject } from "../../sql/schema/model";
import { isGroup, keywordOf, nest, splitAtCommas } from "../../sql/syntax/tokens";
import { foldName, quoteValue } from "../sql";
import { tokenize } from "../syntax/tokens";
import { itemsOf, type Part, plainName, sourceOf, textOf, unwrapped, wordingOf } from "./wording";

export interface SqliteObject extends SchemaObject {
  /** For a constraint that is written in a column's definition: that column. */
  inColumn?: string | undefined;
}

export const TABLE_CONSTRAINTS = ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"];
const CLAUSES = [...TABLE_CONSTRAINTS, "NOT", "NULL", "DEFAULT", "COLLATE", "REFERENCES", "AS"];
/** After these, a word that could start a clause belongs to the same one. */
const TAKES_A_WORD = ["SET", "NOT", "DEFAULT", "CONSTRAINT", "COLLATE"];
const LITERALS = /^(NULL|TRUE|FALSE|CURRENT_(TIME|DATE|TIMESTAMP))$/;

function startsClause(parts: Part[], index: number, clause: Part[]): boolean {
  const word = keywordOf(parts[index]);
  const previous = keywordOf(parts[index - 1]);
  const first = keywordOf(clause[0]);
  if (word === "GENERATED") return keywordOf(parts[index + 1]) === "ALWAYS";
  if (!CLAUSES.includes(word) || previous === "ALWAYS") return false;
  if (word === "NOT" && keywordOf(parts[index + 1]) === "DEFERRABLE") return false;
  if (word === "REFERENCES" && first === "FOREIGN") return false;
  const isAfterAction = previous === "DEFAULT" && first !== "DEFAULT";
  return isAfterAction || !TAKES_A_WORD.includes(previous);
}

/** The first holds what comes before any clause: a column's type. */
export function clausesOf(parts: Part[]): Part[][] {
  const clauses: Part[][] = [[]];
  for (const [index, part] of parts.entries()) {
    if (startsClause(parts, index, clauses.at(-1) ?? [])) clauses.push([]);
    clauses.at(-1)?.push(part);
  }
  return clauses;
}

const wordsOf = (parts: Part[]): string => parts.map(keywordOf).join(" ");

function conflictOf(clause: Part[]): string {
  const action = /ON CONFLICT (\w+)/.exec(wordsOf(clause))?.[1] ?? "ABORT";
  return action === "ABORT" ? "" : ` on conflict ${action.toLowerCase()}`;
}

/** As in `a, b desc`. A column's name may be written as a string. */
export function keyWording(list: Part[]): string {
  return splitAtCommas(list)
    .map((key) => key.filter((part) => !["ASC", "AUTOINCREMENT"].includes(keywordOf(part))))
    .map(([first, ...rest]) => {
      const isString = first && !isGroup(first) && first.kind === "string";
      if (!first || !isString) return wordingOf(first ? [first, ...rest] : []);
      return wordingOf([{ ...first, kind: "name" }, ...rest]);
    })
    .join(", ");
}

function defaultOf(clause: Part[] | undefined): string | null {
  if (!clause) return null;
  const value = unwrapped(clause.slice(1));
  const [only] = value;
  const isBare = value.length === 1 && only && !isGroup(only) && /word|name/.test(only.kind);
  if (isBare && !LITERALS.test(keywordOf(only))) return quoteValue(only.text);
  return keywordOf(only) === "NULL" && value.length === 1 ? null : wordingOf(value);
}

class TableReader {
  readonly columns: SqliteObject[] = [];
  readonly constraints = new Map<string, SqliteObject>();
  primaryKey: string | null = null;

  constructor(
    private readonly table: string,
    private readonly sql: string,
    private readonly columnNames: Set<string>,
  ) {}

  private add(
    { kind, name, attributes = {} }: Pick<SqliteObject, "kind" | "name"> & Partial<SqliteObject>,
    clause: Part[],
    inColumn: string | undefined,
  ): void {
    const { table } = this;
    const sql = sourceOf(this.sql, clause);
    this.constraints.set(`${kind} ${name}`, { kind, name, table, attributes, sql, inColumn });
  }

  private addForeignKey(clause: Part[], columns: string, inColumn: string | undefined): void {
    const [parent, ...rest] = clause.slice(clause.map(keywordOf).indexOf("REFERENCES") + 1);
    const words = wordsOf(rest);
    const actionOn = (event: string): string =>
      new RegExp(`ON ${event} (SET \\w+|CASCADE|RESTRICT)`).exec(words)?.[1]?.toLowerCase() ??
      "no action";
    const attributes = {
      parent: foldName(textOf(parent)),
      "parent columns": isGroup(rest[0]) ? keyWording(rest[0].items) : null,
      "on delete": actionOn("DELETE"),
      "on update": actionOn("UPDATE"),
      deferred: /(?<!NOT )DEFERRABLE INITIALLY DEFERRED/.test(words) ? "yes" : "no",
    };
    const name = `(${columns}) → ${plainName(textOf(parent))}`;
    this.add({ kind: "foreign key", name, attributes }, clause, inColumn);
  }

  readConstraint(clause: Part[], inColumn?: string): void {
    const list = itemsOf(clause.find(isGroup));
    const columns = inColumn === undefined ? keyWording(list) : plainName(inColumn);
    switch (keywordOf(clause[0])) {
      case "PRIMARY": {
        const order = clause.some((part) => keywordOf(part) === "DESC") ? " desc" : "";
        const counts = wordsOf([...clause, ...list]).includes("AUTOINCREMENT");
        this.primaryKey = `(${columns}${order})${counts ? " autoincrement" : ""}${conflictOf(clause)}`;
        return;
      }
      case "UNIQUE": {
        const attributes = { "conflict rule": conflictOf(clause).trim() || null };
        const unique = { kind: "unique constraint", name: `(${columns})`, attributes };
        return this.add(unique, clause, inColumn);
      }
      case "CHECK": {
        const names = new Set([...this.columnNames, foldName(this.table)]);
        const name = `(${wordingOf(unwrapped(list), names)})`;
        return this.add({ kind: "check", name }, clause, inColumn);
      }
      case "FOREIGN":
      case "REFERENCES":
        return this.addForeignKey(clause, columns, inColumn);
    }
  }

  readColumn(parts: Part[]): void {
    const name = textOf(parts[0]);
    const [typeParts = [], ...clauses] = clausesOf(parts.slice(1));
    const find = (...words: string[]): Part[] | undefined =>
      clauses.findLast(([first]) => words.includes(keywordOf(first)));
    const notNull = find("NOT");
    const generated = find("AS", "GENERATED");
    const collation = foldName(textOf(find("COLLATE")?.[1]));
    const storage = keywordOf(generated?.at(-1)) === "STORED" ? "stored" : "virtual";
    const expression = unwrapped(itemsOf(generated?.find(isGroup)));
    const type = wordingOf(typeParts);
    const attributes = {
      type: type || null,
      "not null": notNull ? `yes${conflictOf(notNull)}` : "no",
      default: defaultOf(find("DEFAULT")),
      collation: collation === "binary" ? null : collation || null,
      expression: generated ? `(${wordingOf(expression)}) ${storage}` : null,
    };
    const summary = `${type}${notNull ? " not null" : ""}`.trim();
    const sql = sourceOf(this.sql, parts);
    this.columns.push({ kind: "column", name, table: this.table, attributes, summary, sql });
    for (const clause of clauses) this.readConstraint(clause, name);
  }
}

/** Everything after the table's name: its columns and options. */
export function bodyOf(sql: string): string {
  return sql.slice(nest(tokenize(sql)).find(isGroup)?.from);
}

/** The table itself, then its columns, and then its constraints. */
export function readTableDefinition(name: string, sql: string): SqliteObject[] {
  const parts = nest(tokenize(sql));
  if (keywordOf(parts[1]) === "VIRTUAL") {
    const module = wordingOf(parts.slice(parts.map(keywordOf).indexOf("USING") + 1));
    return [{ kind: "table", name, attributes: { module }, summary: module, sql }];
  }
  const at = parts.findIndex(isGroup);
  const items = splitAtCommas(itemsOf(parts[at]));
  const columns = items.filter(([first]) => !TABLE_CONSTRAINTS.includes(keywordOf(first)));
  const names = new Set(columns.map(([first]) => foldName(textOf(first))));
  const reader = new TableReader(name, sql, names);
  for (const item of items) {
    if (columns.includes(item)) reader.readColumn(item);
    else for (const clause of clausesOf(item)) reader.readConstraint(clause);
  }
  const options = parts.slice(at + 1).map(keywordOf);
  const attributes = {
    "primary key": reader.primaryKey,
    strict: options.includes("STRICT") ? "yes" : "no",
    "without rowid": options.includes("WITHOUT") ? "yes" : "no",
  };
  const table = { kind: "table", name, attributes, sql };
  return [table, ...reader.columns, ...reader.constraints.values()];
}
