import type { Catalog } from "../../../../contracts/engine";
import type { TableStructure } from "../../../../contracts/structure";
import type { Ddl, TableEditor, ValueProfile } from "../../../../contracts/table-edits";
import { isGroup, keywordOf, nest } from "../../sql/syntax/tokens";
import {
  type Constraint,
  createTableEditor,
  type Index,
  reversible,
} from "../../sql/table-edits/editor";
import { checkedDefault, editError } from "../../sql/table-edits/fragments";
import { readTableDefinition } from "../schema/table-definition";
import { rebuildSteps } from "../schema/table-steps";
import { foldName, quoteName, quoteTable } from "../sql";
import { tokenize } from "../syntax/tokens";
import { type Clause, mentions, TableText } from "./table-text";

export const TYPES = ["INTEGER", "TEXT", "REAL", "NUMERIC", "BLOB"];

const KEYS_OFF = "PRAGMA foreign_keys = OFF";
const KEYS_ON = "PRAGMA foreign_keys = ON";
/** A double holds any number of this many digits. */
const MAX_REAL_DIGITS = 15;

const isCreated = ({ definition }: Index): boolean => /^CREATE\s/i.test(definition);
const dropIndexSql = (name: string): string => `DROP INDEX ${quoteName(name)}`;
/** A comment at the end would swallow the semicolon. */
const withoutTail = (sql: string): string => sql.slice(0, tokenize(sql).at(-1)?.to);

function rebuildSql(table: TableStructure, from: string, to: string): string[] {
  const [before, ...partsBefore] = readTableDefinition(table.table, from);
  const [after, ...partsAfter] = readTableDefinition(table.table, to);
  if (!before || !after) throw new Error("A table's definition starts with the table.");
  const change = {
    before,
    after,
    columnsBefore: partsBefore.filter(({ kind }) => kind === "column"),
    columnsAfter: partsAfter.filter(({ kind }) => kind === "column"),
    differences: [],
  };
  const steps = rebuildSteps(change, `new_${table.table}`).map(({ sql }) => sql);
  const attached = [...table.indexes.filter(isCreated), ...table.triggers];
  return [
    ...steps.slice(0, -1),
    // Otherwise the rename fails on each view and trigger that names the table, which is gone just then.
    "PRAGMA legacy_alter_table = ON",
    ...steps.slice(-1),
    "PRAGMA legacy_alter_table = OFF",
    ...attached.map(({ definition }) => withoutTail(definition)),
  ];
}

/** With foreign keys on, dropping the old table would delete its children's rows. */
function withKeysOff({ up, down, ...rest }: Ddl): Ddl {
  const around = (steps: string[]): string[] => [KEYS_OFF, ...steps, KEYS_ON];
  const alone = (steps: string[]): string[] => around(["BEGIN", ...steps, "COMMIT"]);
  return {
    ...rest,
    up: around(up),
    down: down && around(down),
    alone: { up: alone(up), down: down && alone(down) },
  };
}

function rebuild(table: TableStructure, edit: (text: TableText) => string): Ddl {
  const text = new TableText(table.ddl);
  const changed = edit(text);
  return {
    up: rebuildSql(table, text.sql, changed),
    down: rebuildSql(table, changed, text.sql),
    restates: true,
    notes: [
      "SQLite has no ALTER for this, so the table is rebuilt. Its rows, indexes and triggers are carried over.",
    ],
  };
}

function theOnly(clauses: Clause[], name: string): Clause {
  const [only, another] = clauses;
  if (only && !another) return only;
  throw editError(
    `${name} cannot be changed from here.`,
    "It is the primary key, or the table's definition has several constraints like it.",
    "Write a migration that rebuilds the table.",
  );
}

function clauseOfKey({ clauses }: TableText, { name }: Constraint): Clause {
  const keys = clauses.filter(({ word }) => word === "FOREIGN" || word === "REFERENCES");
  const labelOf = (key: Clause): string => foldName(key.name ?? `(${key.columns.join(", ")})`);
  return theOnly(
    keys.filter((key) => labelOf(key) === foldName(name)),
    name,
  );
}

function dropIndex(table: TableStructure, index: Index): Ddl {
  if (isCreated(index)) return reversible(dropIndexSql(index.name), withoutTail(index.definition));
  const isIt = ({ word, columns }: Clause): boolean =>
    foldName(`${word} (${columns.map(quoteName).join(", ")})`) === foldName(index.definition);
  return rebuild(table, (text) => text.without([theOnly(text.clauses.filter(isIt), index.name)]));
}

function renameIndex(index: Index, to: string): Ddl {
  if (!isCreated(index))
    throw editError(
      `${index.name} cannot be renamed.`,
      "SQLite names the index of a key or a UNIQUE constraint itself.",
      "Drop it, and add a unique index with the name that you want.",
    );
  const sql = withoutTail(index.definition);
  const on = tokenize(sql).find((token) => keywordOf(token) === "ON");
  const unique = /^CREATE\s+UNIQUE/i.test(sql) ? "UNIQUE " : "";
  return {
    up: [dropIndexSql(index.name), `CREATE ${unique}INDEX ${quoteName(to)} ${sql.slice(on?.from)}`],
    down: [dropIndexSql(to), sql],
  };
}

/** SQLite refuses while an index or a constraint uses the column, so those go first. */
function dropColumn(table: TableStructure, column: string): Ddl {
  const indexes = table.indexes.filter(isCreated).filter(({ definition }) => {
    const parts = nest(tokenize(definition));
    return mentions(parts.slice(parts.findIndex(isGroup)), column);
  });
  const text = new TableText(table.ddl);
  const blocking = text.clauses.filter(({ word, columns, parts, inColumn }) => {
    if (word === "CHECK") return inColumn !== column && mentions(parts.slice(1), column);
    return ["UNIQUE", "FOREIGN"].includes(word) && columns.map(foldName).includes(foldName(column));
  });
  const drop = `ALTER TABLE ${quoteTable(table)} DROP COLUMN ${quoteName(column)}`;
  const gone = [
    ...indexes.map(({ name }) => name),
    ...blocking.map(({ from, to }) => text.sql.slice(from, to)),
  ];
  const notes = gone.length ? [`These use the column, and go with it: ${gone.join("; ")}.`] : [];
  if (blocking.length === 0)
    return { up: [...indexes.map(({ name }) => dropIndexSql(name)), drop], down: null, notes };
  const kept = { ...table, indexes: table.indexes.filter((index) => !indexes.includes(index)) };
  const up = [...rebuildSql(kept, text.sql, text.without(blocking)), drop];
  return { up, down: null, restates: true, notes };
}

function typeFor({ form, wholeDigits, scale, zerosMatter }: ValueProfile): string {
  if (form === "integer" || form === "bigint") return "INTEGER";
  const fits = wholeDigits + scale <= MAX_REAL_DIGITS && !zerosMatter;
  return form === "decimal" && fits ? "REAL" : "TEXT";
}

export function createEditor(catalog: Catalog): TableEditor {
  const editor = createTableEditor(catalog, {
    quoteName,
    quoteTable,
    fitsAsName: () => true,
    autoIncrement: "PRIMARY KEY AUTOINCREMENT",
    autoIncrementIsKey: true,
    addColumn(table, definition, column) {
      const isComputed = /^(\(|current_)/i.test(checkedDefault(column.default ?? "NULL"));
      const isRequired = column.nullable === false && !column.default;
      if (!isComputed && !isRequired) return undefined;
      return rebuild(table, (text) => text.withColumn(definition));
    },
    changeColumn: (table, { name }, change) =>
      rebuild(table, (text) => text.withChange(name, change)),
    dropColumn,
    dropIndexSql: (_, name) => dropIndexSql(name),
    dropIndex,
    renameIndex: (_, index, to) => renameIndex(index, to),
    addForeignKey: (table, _, clause) => rebuild(table, (text) => text.withConstraint(clause)),
    dropForeignKey: (table, key) =>
      rebuild(table, (text) => text.without([clauseOfKey(text, key)])),
    renameForeignKey: (table, key, to) =>
      rebuild(table, (text) => text.withName(clauseOfKey(text, key), quoteName(to))),
    typeFor,
  });
  return {
    ...editor,
    async write(name, edit, signal) {
      const ddl = await editor.write(name, edit, signal);
      return ddl.restates || edit.kind === "drop-table" ? withKeysOff(ddl) : ddl;
    },
  };
}
