import { z } from "zod";
import type { TableName } from "./tables";

export const KEY_RULES = ["no action", "restrict", "cascade", "set null", "set default"] as const;

const text = z
  .string()
  .refine((one) => one.isWellFormed(), "the text is not valid Unicode")
  .refine((one) => !one.includes("\0"), "the text cannot hold the NUL character");
const name = text.min(1).max(255);
const names = z.array(name).min(1).max(32);
/** A type or an expression, in the engine's own SQL. */
const fragment = text.trim().min(1).max(10_000);

const newColumn = z.strictObject({
  name,
  type: fragment,
  nullable: z.boolean().optional(),
  default: fragment.nullable().optional(),
});

export const tableEdit = z.discriminatedUnion("kind", [
  z.strictObject({
    kind: z.literal("create-table"),
    columns: z
      .array(newColumn.extend({ autoIncrement: z.boolean().optional() }))
      .min(1)
      .max(2000),
    primaryKey: z.array(name).max(32).optional(),
  }),
  z.strictObject({ kind: z.literal("rename-table"), to: name }),
  z.strictObject({ kind: z.literal("drop-table") }),
  z.strictObject({ kind: z.literal("add-column"), column: newColumn }),
  z.strictObject({
    kind: z.literal("alter-column"),
    name,
    // What is left out stays as it is.
    to: name.optional(),
    type: fragment.optional(),
    nullable: z.boolean().optional(),
    default: fragment.nullable().optional(),
  }),
  z.strictObject({ kind: z.literal("drop-column"), name }),
  z.strictObject({
    kind: z.literal("add-index"),
    name: name.optional(),
    columns: names,
    unique: z.boolean().optional(),
  }),
  z.strictObject({ kind: z.literal("rename-index"), name, to: name }),
  z.strictObject({ kind: z.literal("drop-index"), name }),
  z.strictObject({
    kind: z.literal("add-foreign-key"),
    name: name.optional(),
    columns: names,
    references: z.strictObject({ schema: name.optional(), table: name, columns: names }),
    onDelete: z.enum(KEY_RULES).optional(),
    onUpdate: z.enum(KEY_RULES).optional(),
  }),
  z.strictObject({ kind: z.literal("rename-foreign-key"), name, to: name }),
  z.strictObject({ kind: z.literal("drop-foreign-key"), name }),
]);

/** One change to one table. Each engine turns it into its own DDL. */
export type TableEdit = z.output<typeof tableEdit>;
export type EditOf<Kind extends TableEdit["kind"]> = Extract<TableEdit, { kind: Kind }>;
export type NewColumn = EditOf<"create-table">["columns"][number];

/** Without their semicolons. `down` is null where nothing could bring back what is lost. */
export interface Statements {
  up: string[];
  down: string[] | null;
}

export interface Ddl extends Statements {
  /** Where it must start outside a transaction: the same, with a BEGIN and COMMIT of its own. */
  alone?: Statements;
  /** It repeats the present definition, so it would undo a change that ran in between. */
  restates?: boolean;
  /** The name of the index or foreign key that it adds. */
  createdName?: string;
  notes?: string[];
}

/** What every value in a column of a file has in common. */
export interface ValueProfile {
  form:
    | "text"
    | "integer"
    | "bigint"
    | "decimal"
    | "boolean"
    | "date"
    | "timestamp"
    | "instant"
    | "uuid"
    | "json";
  maxLength: number;
  isAscii: boolean;
  wholeDigits: number;
  /** Of a number, or of a second. */
  scale: number;
  /** As in 1.1 and 1.10, which a type with one scale could not tell apart. */
  zerosMatter: boolean;
}

export interface TableEditor {
  /** Only reads the catalog. Throws if the edit does not fit the table. */
  write(name: TableName, edit: TableEdit, signal?: AbortSignal): Promise<Ddl>;
  /** A type that holds all such values, in a table that has `width` columns. */
  typeFor(profile: ValueProfile, width: number): string;
}
