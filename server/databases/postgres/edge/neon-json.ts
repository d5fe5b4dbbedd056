// The JSON of Neon's SQL over HTTP.
import pg, { type DatabaseError, type QueryArrayResult } from "pg";
import { z } from "zod";
import type { Cell } from "../../../../contracts/tables";
import { describeIssues } from "../../../base/validation";
import { badEdgeRequest } from "../../shared/edge";

const MAX_BATCH = 10_000;

function arrayText(value: unknown): string {
  if (value === null) return "NULL";
  if (Array.isArray(value)) return `{${value.map(arrayText).join(",")}}`;
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/** Reading the JSON has already rounded such a number. */
function hasLostDigits(value: unknown): boolean {
  if (typeof value === "number") return Number.isInteger(value) && !Number.isSafeInteger(value);
  return typeof value === "object" && value !== null && Object.values(value).some(hasLostDigits);
}

/** The drivers send text. Other clients may send any JSON. */
const parameter = z
  .unknown()
  .refine((value) => !hasLostDigits(value), "send a number this large as text, to keep its digits")
  .refine((value) => typeof value !== "string" || value.isWellFormed(), "not valid Unicode")
  .transform((value): Cell => {
    if (value === null || typeof value === "string") return value;
    return Array.isArray(value) ? arrayText(value) : JSON.stringify(value);
  });

const query = z.strictObject({
  query: z.string().refine((sql) => !sql.includes("\0"), "SQL cannot hold the NUL character"),
  params: z.array(parameter).max(65_535).default([]),
  arrayMode: z.boolean().optional(),
});
const batch = z.strictObject({ queries: z.array(query).max(MAX_BATCH) });

export type NeonQuery = z.output<typeof query>;

export function readQueries(body: unknown): { queries: NeonQuery[]; isBatch: boolean } {
  const isBatch = typeof body === "object" && body !== null && "queries" in body;
  const { data, error } = (isBatch ? batch : query).safeParse(body);
  if (error) throw badEdgeRequest(describeIssues(error));
  return { queries: "queries" in data ? data.queries : [data], isBatch };
}

type Spell = (text: string) => string;

const asString: Spell = (text) => JSON.stringify(text);
const asIs: Spell = (text) => text;
const asBoolean: Spell = (text) => String(text === "t");
const asNumber: Spell = (text) => (Number.isFinite(Number(text)) ? text : asString(text));

const TEXT_ARRAY = 1009;
const parseArray = pg.types.getTypeParser(TEXT_ARRAY as never) as (text: string) => unknown;

function asArrayOf(spell: Spell): Spell {
  const spellItem = (item: unknown): string => {
    if (Array.isArray(item)) return `[${item.map(spellItem).join(",")}]`;
    return item === null ? "null" : spell(String(item));
  };
  return (text) => spellItem(parseArray(text));
}

/** By the ids of built-in types, for a client that does not ask for raw text. */
const SPELLINGS = new Map<number, Spell>(
  (
    [
      [asBoolean, [16], [1000]],
      [asNumber, [21, 23, 700, 701], [1005, 1007, 1021, 1022]],
      [asIs, [114, 3802], [199, 3807]],
      [
        asString,
        [],
        [1001, 1003, 1009, 1014, 1015, 1016, 1041, 1115, 1182, 1183, 1185, 1187, 1231, 2951],
      ],
    ] as const
  ).flatMap(([spell, types, arrays]) => [
    ...types.map((id): [number, Spell] => [id, spell]),
    ...arrays.map((id): [number, Spell] => [id, asArrayOf(spell)]),
  ]),
);

/** Written by hand, so that no value passes through a JS number and no name is special. */
export function resultJson(
  result: QueryArrayResult<Cell[]>,
  isRaw: boolean,
  isArrays: boolean,
): string {
  const { fields, command, rowCount } = result;
  const spellers = fields.map(({ name, dataTypeID }) => {
    const spell = (!isRaw && SPELLINGS.get(dataTypeID)) || asString;
    const label = isArrays ? "" : `${JSON.stringify(name)}:`;
    return (cell: Cell | undefined) => label + (typeof cell === "string" ? spell(cell) : "null");
  });
  const rows = result.rows.map((row) => {
    const cells = spellers.map((spell, place) => spell(row[place])).join(",");
    return isArrays ? `[${cells}]` : `{${cells}}`;
  });
  const head = JSON.stringify({ command: command ?? "", rowCount, fields, rowAsArray: isArrays });
  return `${head.slice(0, -1)},"rows":[${rows.join(",")}]}`;
}

const ERROR_FIELDS = `severity code detail hint position internalPosition internalQuery where schema
  table column dataType constraint file line routine`.split(/\s+/) as (keyof DatabaseError)[];

export function errorJson(error: DatabaseError): string {
  const fields = ERROR_FIELDS.map((name) => [name, error[name] ?? null]);
  return JSON.stringify({ message: error.message, ...Object.fromEntries(fields) });
}
