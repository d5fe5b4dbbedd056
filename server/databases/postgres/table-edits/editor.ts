import type { TableStructure } from "../../../../contracts/structure";
import type { Ddl, TableEditor, ValueProfile } from "../../../../contracts/table-edits";
import type { TableName } from "../../../../contracts/tables";
import { type ColumnChange, createTableEditor, reversible } from "../../sql/table-edits/editor";
import { editError } from "../../sql/table-edits/fragments";
import { createCatalog } from "../catalog/catalog";
import { selectMarking } from "../catalog/encoding";
import type { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import { OWN_QUERY, quoteName, quoteTable } from "../sql";

type Column = TableStructure["columns"][number];

export const TYPES = [
  "bigint",
  "integer",
  "smallint",
  "numeric(12, 2)",
  "double precision",
  "text",
  "varchar(255)",
  "boolean",
  "date",
  "timestamptz",
  "timestamp",
  "time",
  "uuid",
  "jsonb",
  "bytea",
  "text[]",
];

const INFERRED: Record<ValueProfile["form"], string> = {
  text: "text",
  integer: "integer",
  bigint: "bigint",
  // Without a scale it keeps each value's own.
  decimal: "numeric",
  boolean: "boolean",
  date: "date",
  timestamp: "timestamp",
  instant: "timestamptz",
  uuid: "uuid",
  // jsonb would reorder keys, and drop repeated ones.
  json: "json",
};

interface Retyping {
  category: string;
  oldCategory: string;
  isCollatable: boolean;
  collation: string | null;
  sequence: string | null;
  /** The new type's usual name, without its length. */
  plainType: string;
}

const RETYPING = `SELECT ${OWN_QUERY} new.typcategory::text AS category, old.typcategory::text AS "oldCategory",
    new.typcollation <> 0 AS "isCollatable", format_type(new.oid, NULL) AS "plainType",
    CASE WHEN a.attcollation <> old.typcollation THEN a.attcollation::regcollation::text END AS collation,
    CASE WHEN a.attidentity = '' THEN pg_get_serial_sequence($1::text, $2::text) END AS sequence
  FROM pg_attribute a JOIN pg_type old ON old.oid = a.atttypid, pg_type new
  WHERE a.attrelid = $1::text::regclass AND a.attname::text = $2::text AND new.oid = to_regtype($3::text)`;

const INTEGERS = ["smallint", "integer", "bigint"];
/** A default as the catalog prints a literal. */
const CAST_LITERAL = /^('(?:[^']|'')*'|[\d.]+|true|false)(?:::[\w ."]+(?:\[\])?)?$/;

const alter = (table: TableName): string => `ALTER TABLE ${quoteTable(table)}`;
const inSchema = ({ schema }: TableName, name: string): string =>
  quoteTable({ schema, table: name });
const dropIndexSql = (table: TableName, name: string): string =>
  `DROP INDEX ${inSchema(table, name)}`;
const dropConstraintSql = (table: TableName, name: string): string =>
  `${alter(table)} DROP CONSTRAINT ${quoteName(name)}`;

function dropConstraint(table: TableName, key: { name: string; definition: string }): Ddl {
  return reversible(
    dropConstraintSql(table, key.name),
    `${alter(table)} ADD CONSTRAINT ${quoteName(key.name)} ${key.definition}`,
  );
}

/** An explicit cast cuts a value to its new length, where an assignment refuses it. */
function usingClause(column: string, type: string, facts: Retyping): string {
  const { category, oldCategory, plainType } = facts;
  const isAssignable = category === oldCategory && ["N", "D", "V"].includes(category);
  if (category === "S" || isAssignable) return "";
  if (category === "V") return ` USING ${column}::varbit`;
  if (/^character.*\[\]$/.test(plainType)) return ` USING ${column}::text[]`;
  const throughText = [category, oldCategory].includes("E") ? "::text" : "";
  return ` USING ${column}${throughText}::${type}`;
}

function literalIn(expression: string): string | undefined {
  return CAST_LITERAL.exec(expression)?.[1]?.replace(/^[^'].*/, "'$&'");
}

function actionsFor(column: Column, change: ColumnChange, facts: Retyping | undefined): string[] {
  const name = quoteName(column.name);
  const using = change.type && facts ? usingClause(name, change.type, facts) : "";
  // USING does not apply to the default, so a literal is set again for the new type to read.
  const literal = using ? literalIn(column.default ?? "") : undefined;
  const { type, nullable, default: value = literal } = change;
  // Left out, the collation would go back to the type's own.
  const collate = facts?.isCollatable && facts.collation ? ` COLLATE ${facts.collation}` : "";
  const actions = [
    (value === null || (type && value && column.default !== null)) && "DROP DEFAULT",
    type && `TYPE ${type}${collate}${using}`,
    value && `SET DEFAULT ${value}`,
    nullable !== undefined && `${nullable ? "DROP" : "SET"} NOT NULL`,
  ];
  return actions.filter(Boolean).map((action) => `ALTER COLUMN ${name} ${action}`);
}

export function createEditor(pool: ConnectionPool): TableEditor {
  async function readRetyping(table: TableName, column: string, type: string): Promise<Retyping> {
    const [facts] = await readTransaction(pool, {}, (session) =>
      selectMarking<Retyping>(session, RETYPING, [quoteTable(table), column, type]),
    );
    if (facts) return facts;
    throw editError(
      `The database has no type ${type}.`,
      "It may be misspelled, or in a schema that is not on the search path.",
      "Choose another type, or name its schema.",
    );
  }

  async function changeColumn(
    table: TableName,
    column: Column,
    change: ColumnChange,
  ): Promise<Ddl> {
    const facts = change.type ? await readRetyping(table, column.name, change.type) : undefined;
    const back: ColumnChange = {
      ...(change.type && { type: column.type }),
      ...(change.nullable !== undefined && { nullable: column.nullable }),
      ...(change.default !== undefined && { default: column.default }),
    };
    const backFacts = facts && {
      ...facts,
      category: facts.oldCategory,
      oldCategory: facts.category,
      isCollatable: true,
      plainType: column.type,
    };
    const changed = { ...column, default: change.default ?? column.default };
    const statement = (actions: string[]): string => `${alter(table)}\n  ${actions.join(",\n  ")}`;
    const up = [statement(actionsFor(column, change, facts))];
    const down = [statement(actionsFor(changed, back, backFacts))];
    // A serial's sequence has a type of its own, at whose end it would still stop.
    if (facts?.sequence && [facts.plainType, column.type].every((one) => INTEGERS.includes(one))) {
      up.push(`ALTER SEQUENCE ${facts.sequence} AS ${facts.plainType}`);
      down.push(`ALTER SEQUENCE ${facts.sequence} AS ${column.type}`);
    }
    return { up, down };
  }

  return createTableEditor(createCatalog(pool), {
    quoteName,
    quoteTable,
    fitsAsName: (name) => Buffer.byteLength(name) <= 63,
    autoIncrement: "GENERATED BY DEFAULT AS IDENTITY",
    changeColumn,
    dropColumn: (table, name) => ({
      up: [`${alter(table)} DROP COLUMN ${quoteName(name)}`],
      down: null,
    }),
    dropIndexSql,
    dropIndex(table, { name, definition }) {
      const owner = table.constraints.find(
        (one) => one.name === name && !["Foreign key", "Check"].includes(one.kind),
      );
      if (owner) return dropConstraint(table, owner);
      return reversible(dropIndexSql(table, name), definition.replace(" ON ONLY ", " ON "));
    },
    renameIndex: (table, { name }, to) =>
      reversible(
        `ALTER INDEX ${inSchema(table, name)} RENAME TO ${quoteName(to)}`,
        `ALTER INDEX ${inSchema(table, to)} RENAME TO ${quoteName(name)}`,
      ),
    addForeignKey: (table, name, clause) =>
      reversible(`${alter(table)} ADD ${clause}`, dropConstraintSql(table, name)),
    dropForeignKey: dropConstraint,
    renameForeignKey: (table, { name }, to) =>
      reversible(
        `${alter(table)} RENAME CONSTRAINT ${quoteName(name)} TO ${quoteName(to)}`,
        `${alter(table)} RENAME CONSTRAINT ${quoteName(to)} TO ${quoteName(name)}`,
      ),
    typeFor: ({ form }) => INFERRED[form],
  });
}
