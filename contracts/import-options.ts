import { z } from "zod";

export const IMPORT_FORMATS = ["csv", "tsv", "json", "ndjson", "xlsx", "sql"] as const;

export const importOptions = z.strictObject({
  format: z.enum(IMPORT_FORMATS).optional(),
  encoding: z.string().max(40).optional(),
  delimiter: z
    .string()
    .regex(/^[^"\r\n]$/, "expected one character")
    .optional(),
  sheet: z.string().optional(),
  /** The table of a SQL file whose rows are imported, if its name is another. */
  fromTable: z.string().optional(),
  header: z.boolean().default(true),
  /** A file's heading, or its number from 1, with the column that it fills. Null leaves it out. */
  map: z
    .array(z.tuple([z.string(), z.string().nullable()]))
    .max(2000)
    .default([]),
  dateOrder: z.enum(["dmy", "mdy", "ymd"]).optional(),
  century: z.enum(["1900s", "2000s", "past"]).optional(),
  decimal: z.enum(["point", "comma"]).optional(),
  timeZone: z.string().max(100).optional(),
  /** Unquoted text that stands for NULL. */
  null: z.string().optional(),
  /** Keep an apostrophe that guards a formula. */
  raw: z.boolean().default(false),
  onConflict: z.enum(["fail", "skip", "update"]).default("fail"),
  key: z.array(z.string()).min(1).optional(),
  /** Go ahead where the file cannot be stored in one transaction. */
  allowPartial: z.boolean().default(false),
});

export type ImportOptions = z.output<typeof importOptions>;

export type ImportOptionsInput = z.input<typeof importOptions>;
