import { z } from "zod";
import { parseSort } from "../../lib/table-view";
import type { Cell, CellMap, Change, Filter } from "../databases/table-types";
import { databaseInput, exactText } from "./operation";

export const MAX_PAGE_ROWS = 10_000;
const MAX_CHANGES = 10_000;

export const tableInput = databaseInput.extend({ schema: exactText, table: exactText });

type CellMapInput = Record<string, Cell> | [string, Cell][];

/** An object, or a list of pairs. Not z.record, which drops a column named "__proto__". */
export const cellMap = z
  .custom<CellMapInput>(
    (value) => typeof value === "object" && value !== null,
    "expected a map from column to text or null",
  )
  .transform((input, context): CellMap => {
    const map: CellMap = new Map();
    for (const entry of Array.isArray(input) ? input : Object.entries(input)) {
      const [name, value] = Array.isArray(entry) ? entry : [];
      const cell = exactText.nullable().safeParse(value);
      if (cell.success) map.set(String(name), cell.data);
      else context.addIssue({ code: "custom", path: [String(name)], message: cell.error.issues[0]?.message });
    }
    return map;
  });

const optionalMap = cellMap.nullish().transform((map): CellMap => map ?? new Map());

const change = z
  .strictObject({
    op: z.enum(["insert", "update", "delete"]),
    key: optionalMap,
    values: optionalMap,
    expected: optionalMap,
    defaults: z.array(exactText).default([]),
  })
  .refine(({ op, values, defaults }) => op !== "update" || values.size + defaults.length > 0, {
    path: ["values"],
    message: "an update must set at least one column",
  }) satisfies z.ZodType<Change>;

export type ChangeInput = z.input<typeof change>;

export const changes = z
  .array(z.unknown())
  .max(MAX_CHANGES, `at most ${MAX_CHANGES} changes a commit`)
  .pipe(z.array(change));

const filter = z.union(
  [
    z.strictObject({ column: exactText, op: z.enum(["null", "not-null"]) }),
    z.strictObject({ column: exactText, op: z.literal("in"), value: z.array(exactText).max(1000) }),
    z.strictObject({
      column: exactText,
      op: z.enum(["eq", "neq", "lt", "lte", "gt", "gte", "contains", "not-contains", "starts", "ends", "has"]),
      value: exactText,
    }),
  ],
  {
    error:
      'expected { column, op, value } with a known op and a text value, such as {"column":"id","op":"eq","value":"5"}',
  },
) satisfies z.ZodType<Filter>;

const queryText = exactText.max(100_000).optional();

/** A table's view, in the text form that URLs carry. */
export const selectionInput = {
  filter: z
    .string()
    .default("")
    .transform((text, context): unknown => {
      try {
        return JSON.parse(text || "[]");
      } catch {
        context.addIssue({ code: "custom", message: "expected a JSON list of filters" });
        return z.NEVER;
      }
    })
    .pipe(z.array(filter).max(50)),
  search: exactText.default(""),
  where: queryText,
};

export const pageInput = {
  ...selectionInput,
  project: queryText,
  sort: exactText.default("").transform(parseSort),
  limit: z.coerce.number().int().min(1).max(MAX_PAGE_ROWS, `at most ${MAX_PAGE_ROWS} rows a page`).default(100),
  preview: z.coerce.number().int().min(1).max(1_000_000).optional(),
  cursor: z.string().optional(),
};
