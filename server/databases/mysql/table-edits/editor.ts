import type { TableStructure } from "../../../../contracts/structure";
import type { TableEditor, ValueProfile } from "../../../../contracts/table-edits";
import type { TableName } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import { createTableEditor, reversible } from "../../sql/table-edits/editor";
import { createCatalog } from "../catalog/catalog";
import type { ConnectionPool } from "../connection/pool";
import { quoteTable as quoteInFull, quoteName } from "../sql";
import { definitionsIn } from "../structure/definitions";
import { changedDefinition } from "./column-definition";

export const TYPES = [
  "bigint",
  "int",
  "smallint",
  "decimal(12, 2)",
  "double",
  "varchar(255)",
  "text",
  "boolean",
  "date",
  "datetime",
  "timestamp",
  "time",
  "json",
  "blob",
];

const QUESTION_MARKS =
  "The column's definition holds a question mark, which is also how the server prints an emoji there. Check it in the DDL.";
/** More columns of varchar(255) than this could pass the limit on a row's size. */
const MAX_VARCHARS = 30;
const MAX_TEXT_LENGTH = 16_000;

function textType({ maxLength, isAscii }: ValueProfile, width: number): string {
  const charset = isAscii ? "" : " CHARACTER SET utf8mb4";
  if (maxLength <= 255 && width <= MAX_VARCHARS) return `varchar(255)${charset}`;
  return `${maxLength <= MAX_TEXT_LENGTH ? "text" : "longtext"}${charset}`;
}

function typeFor(profile: ValueProfile, width: number): string {
  const { form, wholeDigits, scale, zerosMatter } = profile;
  if (form === "integer") return "int";
  if (form === "bigint" || form === "date") return form;
  if (form === "timestamp") return scale ? `datetime(${scale})` : "datetime";
  const fits = scale <= 30 && wholeDigits + scale <= 65 && !zerosMatter;
  if (form !== "decimal" || !fits) return textType(profile, width);
  return `decimal(${Math.max(wholeDigits + scale, 12)}, ${scale})`;
}

function definitionOf({ ddl, table }: TableStructure, column: string): string {
  const found = definitionsIn(ddl).find(({ kind, name }) => kind === "column" && name === column);
  if (found) return found.text;
  throw new StudioError({
    code: "missing_privilege",
    message: `The definition of ${table} cannot be read.`,
    why: "Without it, changing a column would drop the column's other attributes.",
    fix: "Connect as a user with a privilege on the whole table.",
  });
}

export function createEditor(pool: ConnectionPool): TableEditor {
  const catalog = createCatalog(pool);
  // A migration also runs on databases with other names.
  const quoteTable = (name: TableName): string =>
    name.schema === pool.endpoint.database ? quoteName(name.table) : quoteInFull(name);
  const alter = (table: TableName): string => `ALTER TABLE ${quoteTable(table)}`;
  const dropKey = (name: string): string => `DROP FOREIGN KEY ${quoteName(name)}`;
  const dropIndexSql = (table: TableName, name: string): string =>
    `${alter(table)} DROP ${name === "PRIMARY" ? "PRIMARY KEY" : `INDEX ${quoteName(name)}`}`;

  return createTableEditor(catalog, {
    quoteName,
    quoteTable,
    fitsAsName: (name) => [...name].length <= 64,
    autoIncrement: "AUTO_INCREMENT",
    renameTableSql: (from, to) => `RENAME TABLE ${quoteTable(from)} TO ${quoteTable(to)}`,
    changeColumn(table, { name }, change) {
      const before = definitionOf(table, name);
      const after = changedDefinition(before, change);
      const modify = `${alter(table)} MODIFY COLUMN`;
      return {
        ...reversible(`${modify} ${after}`, `${modify} ${before}`),
        restates: true,
        notes: before.includes("?") && after.includes("?") ? [QUESTION_MARKS] : [],
      };
    },
    async dropColumn(table, name) {
      const { references } = await catalog.describeTable(table);
      const keys = references.filter(({ from }) => from.columns.includes(name));
      const actions = [...keys.map((key) => dropKey(key.name)), `DROP COLUMN ${quoteName(name)}`];
      return { up: [`${alter(table)} ${actions.join(", ")}`], down: null };
    },
    dropIndexSql,
    dropIndex: (table, { name, definition }) =>
      reversible(dropIndexSql(table, name), `${alter(table)} ADD ${definition}`),
    renameIndex: (table, { name }, to) =>
      reversible(
        `${alter(table)} RENAME INDEX ${quoteName(name)} TO ${quoteName(to)}`,
        `${alter(table)} RENAME INDEX ${quoteName(to)} TO ${quoteName(name)}`,
      ),
    addForeignKey: (table, name, clause) =>
      reversible(`${alter(table)} ADD ${clause}`, `${alter(table)} ${dropKey(name)}`),
    dropForeignKey: (table, { name, definition }) =>
      reversible(`${alter(table)} ${dropKey(name)}`, `${alter(table)} ADD ${definition}`),
    renameForeignKey(table, { name, definition }, to) {
      const renamed = definition.replace(quoteName(name), () => quoteName(to));
      return {
        ...reversible(
          `${alter(table)} ${dropKey(name)}, ADD ${renamed}`,
          `${alter(table)} ${dropKey(to)}, ADD ${definition}`,
        ),
        restates: true,
      };
    },
    typeFor,
  });
}
