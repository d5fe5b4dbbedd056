// Checks an edit against its table, and writes the DDL that all SQL engines share.
import { createHash } from "node:crypto";
import type { Catalog } from "../../../../contracts/engine";
import type { TableStructure } from "../../../../contracts/structure";
import type {
  Ddl,
  EditOf,
  NewColumn,
  TableEdit,
  TableEditor,
} from "../../../../contracts/table-edits";
import type { TableName } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import { checkedDefault, checkedType, editError } from "./fragments";

type Column = TableStructure["columns"][number];
export type Index = TableStructure["indexes"][number];
export type Constraint = TableStructure["constraints"][number];

/** Checked, and with only what differs from the column as it is. */
export type ColumnChange = Pick<EditOf<"alter-column">, "type" | "nullable" | "default">;

/** Where engines differ. */
export interface DdlDialect {
  quoteName(name: string): string;
  quoteTable(name: TableName): string;
  fitsAsName(name: string): boolean;
  /** What follows the type of a key that the database numbers. */
  autoIncrement: string;
  /** That clause makes the column the primary key too. */
  autoIncrementIsKey?: boolean;
  addColumn?(table: TableStructure, definition: string, column: NewColumn): Ddl | undefined;
  changeColumn(table: TableStructure, column: Column, change: ColumnChange): Ddl | Promise<Ddl>;
  dropColumn(table: TableStructure, name: string): Ddl | Promise<Ddl>;
  dropIndexSql(table: TableName, name: string): string;
  dropIndex(table: TableStructure, index: Index): Ddl;
  renameIndex(table: TableStructure, index: Index, to: string): Ddl;
  /** `clause` starts at CONSTRAINT. */
  addForeignKey(table: TableStructure, name: string, clause: string): Ddl;
  dropForeignKey(table: TableStructure, key: Constraint): Ddl;
  renameForeignKey(table: TableStructure, key: Constraint, to: string): Ddl;
  typeFor: TableEditor["typeFor"];
}

const MAX_NAME_BYTES = 63;

export const reversible = (up: string, down: string): Ddl => ({ up: [up], down: [down] });

function find<T extends { name: string }>(all: T[], name: string, noun: string): T {
  const found = all.find((one) => one.name === name);
  if (found) return found;
  throw new StudioError({
    code: "not_found",
    message: `The table has no ${noun} "${name}".`,
    why: "It may have been renamed or dropped.",
    fix: all.length
      ? `Use one of: ${all.map((one) => one.name).join(", ")}.`
      : "Reload the table's structure.",
  });
}

/** A long one is cut, and ends in a hash so that it stays distinct. */
function madeName(parts: string[], suffix: string): string {
  const whole = [...parts, suffix].join("_");
  if (Buffer.byteLength(whole) <= MAX_NAME_BYTES) return whole;
  const end = `_${createHash("sha256").update(whole).digest("hex").slice(0, 6)}_${suffix}`;
  const start = [...whole];
  while (Buffer.byteLength(start.join("") + end) > MAX_NAME_BYTES) start.pop();
  return start.join("") + end;
}

function changeIn(edit: EditOf<"alter-column">, column: Column): ColumnChange {
  const change: ColumnChange = {};
  if (edit.type !== undefined && edit.type !== column.type) change.type = checkedType(edit.type);
  if (edit.nullable !== undefined && edit.nullable !== column.nullable)
    change.nullable = edit.nullable;
  if (edit.default !== undefined && edit.default !== column.default)
    change.default = edit.default && checkedDefault(edit.default);
  return change;
}

function inSequence(first: Ddl, second: Ddl): Ddl {
  const down = first.down && second.down && [...second.down, ...first.down];
  return { ...first, up: [...first.up, ...second.up], down };
}

class DdlWriter {
  private readonly alter: string;

  constructor(
    private readonly dialect: DdlDialect,
    private readonly name: TableName,
  ) {
    this.alter = `ALTER TABLE ${dialect.quoteTable(name)}`;
  }

  /** PostgreSQL would cut a long name without an error. */
  private checked(name: string): string {
    if (this.dialect.fitsAsName(name)) return name;
    throw editError(
      `The name "${name}" is too long.`,
      "The database would refuse it, or cut it short.",
      "Choose a shorter one.",
    );
  }

  private newName(name: string): string {
    return this.dialect.quoteName(this.checked(name));
  }

  private list(names: string[]): string {
    return `(${names.map(this.dialect.quoteName).join(", ")})`;
  }

  private columnsOf({ columns }: { columns: { name: string }[] }, names: string[]): string {
    return this.list(names.map((name) => find(columns, name, "column").name));
  }

  private definitionOf(column: NewColumn): string {
    return [
      this.newName(column.name),
      checkedType(column.type),
      column.nullable === false && "NOT NULL",
      column.default && `DEFAULT ${checkedDefault(column.default)}`,
      column.autoIncrement && this.dialect.autoIncrement,
    ]
      .filter(Boolean)
      .join(" ");
  }

  createTable(edit: EditOf<"create-table">): Ddl {
    const { columns, primaryKey = [] } = edit;
    const numbered = columns.filter(({ autoIncrement }) => autoIncrement);
    if (numbered.some(({ name }) => primaryKey.length !== 1 || primaryKey[0] !== name))
      throw editError(
        "Only a primary key of one column can be numbered automatically.",
        "Not every engine can number another column.",
        "Make that column the whole primary key, or turn its numbering off.",
      );
    const lines = columns.map((column) =>
      this.definitionOf(primaryKey.includes(column.name) ? { ...column, nullable: false } : column),
    );
    const hasKey = numbered.length > 0 && this.dialect.autoIncrementIsKey;
    if (primaryKey.length > 0 && !hasKey)
      lines.push(`PRIMARY KEY ${this.columnsOf(edit, primaryKey)}`);
    this.checked(this.name.table);
    const table = this.dialect.quoteTable(this.name);
    return reversible(
      `CREATE TABLE ${table} (\n  ${lines.join(",\n  ")}\n)`,
      `DROP TABLE ${table}`,
    );
  }

  renameTable(to: string, renameSql: RenameSql): Ddl {
    const renamed = { ...this.name, table: this.checked(to) };
    return reversible(renameSql(this.name, renamed), renameSql(renamed, this.name));
  }

  private addColumn(table: TableStructure, column: NewColumn): Ddl {
    const definition = this.definitionOf(column);
    return (
      this.dialect.addColumn?.(table, definition, column) ??
      reversible(
        `${this.alter} ADD COLUMN ${definition}`,
        `${this.alter} DROP COLUMN ${this.dialect.quoteName(column.name)}`,
      )
    );
  }

  private async alterColumn(table: TableStructure, edit: EditOf<"alter-column">): Promise<Ddl> {
    const column = find(table.columns, edit.name, "column");
    const change = changeIn(edit, column);
    const changed = Object.keys(change).length
      ? await this.dialect.changeColumn(table, column, change)
      : undefined;
    if (edit.to === undefined || edit.to === edit.name) {
      if (changed) return changed;
      throw editError(
        `The edit changes nothing in "${edit.name}".`,
        "The column is like that already.",
        "Give a new name, type, nullability or default.",
      );
    }
    const before = this.dialect.quoteName(edit.name);
    const after = this.newName(edit.to);
    const renamed = reversible(
      `${this.alter} RENAME COLUMN ${before} TO ${after}`,
      `${this.alter} RENAME COLUMN ${after} TO ${before}`,
    );
    return changed ? inSequence(changed, renamed) : renamed;
  }

  private addIndex(table: TableStructure, edit: EditOf<"add-index">): Ddl {
    const { columns, unique } = edit;
    const name = edit.name ?? madeName([table.table, ...columns], unique ? "key" : "idx");
    const place = `${this.dialect.quoteTable(table)} ${this.columnsOf(table, columns)}`;
    const ddl = reversible(
      `CREATE ${unique ? "UNIQUE " : ""}INDEX ${this.newName(name)} ON ${place}`,
      this.dialect.dropIndexSql(table, name),
    );
    return { ...ddl, createdName: name };
  }

  addForeignKey(
    table: TableStructure,
    parent: TableStructure,
    edit: EditOf<"add-foreign-key">,
  ): Ddl {
    const { columns, references, onDelete, onUpdate } = edit;
    if (columns.length !== references.columns.length)
      throw editError(
        "The two sides of the foreign key have different numbers of columns.",
        "Each column refers to one column of the other table.",
        "List as many on each side.",
      );
    const name = edit.name ?? madeName([table.table, ...columns], "fkey");
    const clause = [
      `CONSTRAINT ${this.newName(name)} FOREIGN KEY ${this.columnsOf(table, columns)}`,
      `REFERENCES ${this.dialect.quoteTable(parent)} ${this.columnsOf(parent, references.columns)}`,
      onDelete && `ON DELETE ${onDelete.toUpperCase()}`,
      onUpdate && `ON UPDATE ${onUpdate.toUpperCase()}`,
    ];
    const ddl = this.dialect.addForeignKey(table, name, clause.filter(Boolean).join(" "));
    return { ...ddl, createdName: name };
  }

  change(table: TableStructure, edit: PartEdit): Ddl | Promise<Ddl> {
    const { dialect } = this;
    const index = (name: string): Index => find(table.indexes, name, "index");
    const keys = table.constraints.filter(({ kind }) => kind.toLowerCase() === "foreign key");
    const key = (name: string): Constraint => find(keys, name, "foreign key");
    switch (edit.kind) {
      case "drop-table":
        return { up: [`DROP TABLE ${dialect.quoteTable(table)}`], down: null };
      case "add-column":
        return this.addColumn(table, edit.column);
      case "alter-column":
        return this.alterColumn(table, edit);
      case "drop-column":
        return dialect.dropColumn(table, find(table.columns, edit.name, "column").name);
      case "add-index":
        return this.addIndex(table, edit);
      case "rename-index":
        return dialect.renameIndex(table, index(edit.name), this.checked(edit.to));
      case "drop-index":
        return dialect.dropIndex(table, index(edit.name));
      case "rename-foreign-key":
        return dialect.renameForeignKey(table, key(edit.name), this.checked(edit.to));
      case "drop-foreign-key":
        return dialect.dropForeignKey(table, key(edit.name));
    }
  }
}

type PartEdit = Exclude<TableEdit, EditOf<"create-table" | "rename-table" | "add-foreign-key">>;
type RenameSql = (from: TableName, to: TableName) => string;

export function createTableEditor(
  catalog: Catalog,
  dialect: DdlDialect & { renameTableSql?: RenameSql },
): TableEditor {
  const renameSql: RenameSql =
    dialect.renameTableSql ??
    ((from, to) =>
      `ALTER TABLE ${dialect.quoteTable(from)} RENAME TO ${dialect.quoteName(to.table)}`);

  async function readTable(name: TableName, signal?: AbortSignal): Promise<TableStructure> {
    const table = await catalog.readStructure(name, signal);
    if (["table", "partitioned", "partition"].includes(table.kind)) return table;
    throw editError(
      `${name.table} is not an ordinary table.`,
      "Views, and foreign and virtual tables, are defined in other ways.",
      "Change it in the console, or write a migration.",
    );
  }

  return {
    typeFor: dialect.typeFor,
    async write(name, edit, signal) {
      const writer = new DdlWriter(dialect, name);
      if (edit.kind === "create-table") return writer.createTable(edit);
      const table = await readTable(name, signal);
      if (edit.kind === "rename-table") return writer.renameTable(edit.to, renameSql);
      if (edit.kind !== "add-foreign-key") return writer.change(table, edit);
      const { schema = name.schema, table: parent } = edit.references;
      return writer.addForeignKey(table, await readTable({ schema, table: parent }, signal), edit);
    },
  };
}
