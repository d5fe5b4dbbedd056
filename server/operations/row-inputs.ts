import { z } from "zod";
import type {
  CellMap,
  CellMapInput,
  Change,
  ChangeInput,
  Filter,
  FilterTerm,
} from "../../contracts/tables";
import { formatCount } from "../../lib/format";
import { hasMarkedBytes, spellMarked } from "../../lib/stored-bytes";
import {
  filtersIn,
  MAX_FILTERS,
  MAX_GROUP_DEPTH,
  MAX_IN_VALUES,
  parseSort,
} from "../../lib/table-view";
import { databaseInput, exactText, valueText } from "./operation";

export const MAX_PAGE_ROWS = 10_000;
const MAX_CHANGES = 10_000;

export const tableInput = databaseInput.extend({ schema: exactText, table: exactText });

/**
 * A value as a page gave it, which may have marked bytes. It can be compared with, but not written.
 */
const storedText = z.custom<string>().superRefine((text, context) => {
  const { error } = valueText.safeParse(typeof text === "string" ? spellMarked(text) : text);
  if (error) context.addIssue({ code: "custom", message: error.issues[0]?.message });
});

const writtenText = z
  .custom<string>(
    (text) => typeof text !== "string" || !hasMarkedBytes(text),
    "the text holds marked bytes that are not valid Unicode; replace them to save it",
  )
  .pipe(valueText);

/** An object, or a list of pairs. Not z.record, which drops a column named "__proto__". */
function mapOf(text: z.ZodType<string>): z.ZodType<CellMap, CellMapInput> {
  const textOrNull = text.nullable();
  return z
    .custom<CellMapInput>(
      (value) => typeof value === "object" && value !== null,
      "expected a map from column to text or null",
    )
    .transform((input, context): CellMap => {
      const map: CellMap = new Map();
      for (const entry of Array.isArray(input) ? input : Object.entries(input)) {
        const [name, value] = Array.isArray(entry) ? entry : [];
        const cell = textOrNull.safeParse(value);
        if (cell.success) map.set(String(name), cell.data);
        else
          context.addIssue({
            code: "custom",
            path: [String(name)],
            message: cell.error.issues[0]?.message,
          });
      }
      return map;
    });
}

export const cellMap = mapOf(writtenText);
export const keyMap = mapOf(storedText);
export const settingMap = mapOf(exactText);

const orEmpty = (map: CellMap | null | undefined): CellMap => map ?? new Map();

const change = z
  .strictObject({
    op: z.enum(["insert", "update", "delete"]),
    key: keyMap.nullish().transform(orEmpty),
    values: cellMap.nullish().transform(orEmpty),
    expected: mapOf(storedText).nullish().transform(orEmpty),
    defaults: z.array(exactText).default([]),
  })
  .refine(({ op, values, defaults }) => op !== "update" || values.size + defaults.length > 0, {
    path: ["values"],
    message: "an update must set at least one column",
  }) satisfies z.ZodType<Change, ChangeInput>;

export const changes = z
  .array(z.unknown())
  .max(MAX_CHANGES, `at most ${MAX_CHANGES} changes a commit`)
  .pipe(z.array(change));

const COMPARISONS = ["eq", "neq", "lt", "lte", "gt", "gte"] as const;
const PATTERNS = ["contains", "not-contains", "starts", "ends", "has"] as const;
const NULL_TESTS = ["null", "not-null"] as const;

const inValues = z
  .array(storedText, '"in" takes a list of texts')
  .max(
    MAX_IN_VALUES,
    `an "in" filter takes at most ${formatCount(MAX_IN_VALUES)} values; for more, use the console`,
  );

const filter = z.discriminatedUnion(
  "op",
  [
    z.strictObject({ column: exactText, op: z.enum(NULL_TESTS) }),
    z.strictObject({ column: exactText, op: z.literal("in"), value: inValues }),
    z.strictObject({ column: exactText, op: z.enum(COMPARISONS), value: storedText }),
    z.strictObject({ column: exactText, op: z.enum(PATTERNS), value: valueText }),
  ],
  {
    error: `expected a filter such as {"column":"id","op":"eq","value":"5"}, whose op is one of: ${[...COMPARISONS, "in", ...PATTERNS, ...NULL_TESTS].join(", ")}`,
  },
) satisfies z.ZodType<Filter>;

/** Chosen by its key, since a union's error would not say what is wrong inside a group. */
function termAt(depth: number): z.ZodType<FilterTerm> {
  const members =
    depth < MAX_GROUP_DEPTH
      ? z
          .array(termAt(depth + 1), "a group takes a list of filters")
          .min(1, "a group needs at least one filter")
      : z.never(`groups nest at most ${MAX_GROUP_DEPTH} deep`);
  const groups = { or: z.strictObject({ or: members }), and: z.strictObject({ and: members }) };
  return z.unknown().transform((term, context): FilterTerm => {
    const kind = (["or", "and"] as const).find((name) => Object.hasOwn(term ?? {}, name));
    const { data, error } = (kind ? groups[kind] : filter).safeParse(term);
    for (const issue of error?.issues ?? []) context.addIssue({ ...issue });
    return data ?? z.NEVER;
  });
}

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
    .pipe(
      z
        .array(termAt(0), "expected a JSON list of filters")
        .max(MAX_FILTERS, `at most ${MAX_FILTERS} filters`),
    )
    .pipe(
      z.custom<FilterTerm[]>(
        (terms) => filtersIn(terms as FilterTerm[]).length <= MAX_FILTERS,
        `at most ${MAX_FILTERS} filters, counting those in groups`,
      ),
    ),
  search: valueText.default(""),
  where: queryText,
};

export const pageInput = {
  ...selectionInput,
  project: queryText,
  sort: exactText.default("").transform(parseSort),
  limit: z.coerce
    .number()
    .int()
    .min(1)
    .max(MAX_PAGE_ROWS, `at most ${MAX_PAGE_ROWS} rows a page`)
    .default(100),
  preview: z.coerce.number().int().min(1).max(1_000_000).optional(),
  cursor: z.string().optional(),
};
