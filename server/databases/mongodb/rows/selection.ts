import type { MongoClient } from "mongodb";
import type { DocumentValue, Value } from "../../../../contracts/documents";
import type {
  Filter,
  FilterTerm,
  ReadWarning,
  RowSelection,
  Sort,
  TableName,
} from "../../../../contracts/tables";
import { parseDocument, parseValue } from "../../../../lib/documents/parse";
import { READERS, regex } from "../../../../lib/documents/scalars";
import { documentOf, findField, scalar } from "../../../../lib/documents/value";
import { StudioError } from "../../../base/errors";
import { reading } from "../bson";
import { inferFields, sampleDocuments } from "../catalog/sample";
import type { ReadOptions } from "../connection/connection";
import { assertFilterUnmasked, maskedAt } from "../masking/fields";

/** Operators that run JavaScript on the server. */
export const SCRIPT_OPERATORS = ["$where", "$function", "$accumulator"];

const SEARCH_SAMPLE = 100;
const MAX_SEARCHED_FIELDS = 100;

const PARTIAL_SEARCH: ReadWarning = {
  kind: "partial-search",
  message: `The search looks in up to ${MAX_SEARCHED_FIELDS} fields, taken from the first ${SEARCH_SAMPLE} documents. To look in another field, filter on it.`,
};

type Warn = (warning: ReadWarning) => void;

export const where = (name: string, value: Value): DocumentValue => documentOf([[name, value]]);
export const list = (items: Value[]): Value => ({ type: "array", items });

export function combine(operator: "$and" | "$or", conditions: DocumentValue[]): DocumentValue {
  const given = conditions.filter(({ fields }) => fields.length > 0);
  return given.length > 1 ? where(operator, list(given)) : (given[0] ?? documentOf([]));
}

function attempt(read: () => Value): Value[] {
  try {
    return [read()];
  } catch {
    return [];
  }
}

/** The values that typed text may mean, the likeliest first. Quoted text is only ever a string. */
function meaningsOf(text: string): Value[] {
  const [literal] = attempt(() => parseValue(text));
  if (literal?.type === "string") return [literal];
  const typed = [READERS.objectId, READERS.uuid, READERS.date].flatMap((read) =>
    attempt(() => read(text)),
  );
  const exact = literal?.type === "double" && literal.bare ? [READERS.decimal(literal.bare)] : [];
  return [...(literal ? [literal] : []), ...exact, ...typed, scalar("string", text)];
}

const pattern = (text: string, before = "", after = ""): Value =>
  regex(before + text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&") + after, "i");

function condition({ column, op, value = "" }: Filter): DocumentValue {
  if (column.startsWith("$"))
    throw new StudioError({
      code: "invalid_input",
      message: `A filter cannot name the field "${column}".`,
      why: "MongoDB reads a leading $ as an operator.",
      fix: "Use $expr with $getField in the filter box.",
    });
  const test = (operator: string, operand: Value): DocumentValue =>
    where(column, where(operator, operand));
  const text = String(value);
  // Not $in, which would run a regular expression instead of comparing with it.
  const anyOf = (): DocumentValue[] =>
    [value]
      .flat()
      .flatMap(meaningsOf)
      .map((meaning) => test("$eq", meaning));
  switch (op) {
    case "null":
      return test("$eq", scalar("null"));
    case "not-null":
      return test("$ne", scalar("null"));
    case "eq":
    case "has":
    case "in":
      return Array.isArray(value) && value.length === 0
        ? test("$in", list([]))
        : combine("$or", anyOf());
    case "neq":
      return where("$nor", list(anyOf()));
    case "contains":
      return where(column, pattern(text));
    case "not-contains":
      return test("$not", pattern(text));
    case "starts":
      return where(column, pattern(text, "^"));
    case "ends":
      return where(column, pattern(text, "", "$"));
    default:
      return test(`$${op}`, meaningsOf(text)[0] as Value);
  }
}

function termCondition(term: FilterTerm): DocumentValue {
  if ("or" in term) return combine("$or", term.or.map(termCondition));
  return "and" in term ? combine("$and", term.and.map(termCondition)) : condition(term);
}

/** A filter or a projection, in shell syntax. */
export function readQuery(subject: string, text: string | undefined): DocumentValue {
  const query = reading(subject, () => parseDocument(text ?? ""));
  const script = findField(query, SCRIPT_OPERATORS);
  if (!script) return query;
  throw new StudioError({
    code: "forbidden",
    message: `${subject} holds ${script}.`,
    why: "Browsing never runs JavaScript on the server.",
    fix: "Say it with query operators, or with $expr.",
  });
}

/**
 * Searches the fields of the collection's first documents, for strings that contain the text and
 * other values that equal it.
 */
async function searching(
  client: MongoClient,
  name: TableName,
  search: string,
  options: ReadOptions,
  warn: Warn | undefined,
): Promise<DocumentValue> {
  const sample = await sampleDocuments(client, name, SEARCH_SAMPLE, false, options);
  const fields = inferFields(sample).filter(
    ({ path }) => !/(^|\.)(\$|\.|$)/.test(path) && !maskedAt(path, name),
  );
  if (sample.length === SEARCH_SAMPLE || fields.length > MAX_SEARCHED_FIELDS)
    warn?.(PARTIAL_SEARCH);
  const values = meaningsOf(search).filter(
    ({ type }) => !["string", "object", "array", "regex", "legacy", "null"].includes(type),
  );
  const paths = [
    ...new Set(["_id", ...fields.sort((a, b) => a.depth - b.depth).map(({ path }) => path)]),
  ].slice(0, MAX_SEARCHED_FIELDS);
  return combine(
    "$or",
    paths.flatMap((path) => [
      where(path, pattern(search)),
      ...values.map((value) => where(path, where("$eq", value))),
    ]),
  );
}

export async function filterOf(
  client: MongoClient,
  name: TableName,
  selection: RowSelection,
  options: ReadOptions,
  warn?: Warn,
): Promise<DocumentValue> {
  const search = selection.search.trim();
  const given = [readQuery("The filter", selection.where), ...selection.filters.map(termCondition)];
  for (const filter of given) assertFilterUnmasked(filter, name);
  return combine("$and", [
    ...given,
    ...(search ? [await searching(client, name, search, options, warn)] : []),
  ]);
}

/** Such a filter gives the nearest documents first. */
export const isByDistance = (filter: DocumentValue): boolean =>
  findField(filter, ["$near", "$nearSphere"]) !== undefined;

export function sortOf(sort: Sort[]): Map<string, 1 | -1> {
  return new Map(sort.map(({ column, descending }) => [column, descending ? -1 : 1]));
}

/** Ends in `_id`, so that equal documents have the same order on every page. */
export function withTieBreak(sort: Sort[]): Sort[] {
  const place = sort.findIndex(({ column }) => column === "_id");
  if (place >= 0) return sort.slice(0, place + 1);
  return [...sort, { column: "_id", descending: sort.at(-1)?.descending ?? false }];
}
