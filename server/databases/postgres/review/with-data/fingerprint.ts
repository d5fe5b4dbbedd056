// Digests of a scratch database's schema and rows, to tell whether two scripts end alike.
import { createHash } from "node:crypto";
import type { Session } from "../../connection/session";
import { keyOf } from "../../schema/delta";
import { readScratchSchema } from "../../schema/read-schema";
import type { TargetCopy } from "../../scratch/target-copy";
import { quoteTable } from "../../sql";
import { readCatalog, type TableShape } from "../rehearsal/shapes";
import { readingAsText } from "./compare";
import { rowsOf, textOf } from "./pairs";

type Entry = [what: string, digest: string];

const SEQUENCES = `
  SELECT n.nspname AS schema, c.relname AS table FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind = 'S' AND c.relpersistence <> 't'`;

const HOLDS_ROWS = `
  SELECT oid AS id FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'm') AND relispopulated AND relpersistence <> 't'`;

/** A sum does not depend on the order of the rows. */
const sumOf = (text: string): string => `coalesce(sum(hashtextextended(${text}, 0)), 0)`;

function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex");
}

async function schemaEntries(copy: TargetCopy): Promise<Entry[]> {
  const { facts, unmodeled } = await readScratchSchema({ ...copy, session: copy.admin });
  // A stand-in's name has the name of its scratch database in it.
  const neutral = (text: string): string => text.replace(/sluice_scratch_[0-9a-f]{16}/g, "");
  const modeled = facts.map(({ id, payload }): Entry => {
    // A column's number counts dropped columns too. Their order is an entry of its own.
    const own = Object.entries(payload).filter(([name]) => !name.startsWith("_"));
    return [neutral(keyOf(id).replace(/\0+/g, " ").trim()), digestOf(neutral(JSON.stringify(own)))];
  });
  const others = unmodeled.map((one): Entry => [`${one.kind} ${one.object}`, digestOf(one)]);
  return [...modeled, ...others];
}

async function rowEntries(admin: Session, table: TableShape): Promise<Entry[]> {
  const name = `${table.schema}.${table.table}`;
  const texts = table.columns.map((column) => textOf(column));
  const measures: Entry[] = [
    [`row count of ${name}`, "count(*)"],
    [`rows of ${name}`, sumOf(`ARRAY[${texts}]::text[]::text`)],
    ...table.columns.flatMap((column): Entry[] => [
      [`values of ${name}.${column.name}`, sumOf(textOf(column))],
      [`NULLs of ${name}.${column.name}`, `count(*) - count(${textOf(column)})`],
    ]),
  ];
  const list = measures.map(([, sql]) => `(${sql})::text`);
  const [row] = await admin.select<{ digests: string[] }>(
    `SELECT ARRAY[${list}] AS digests FROM ${rowsOf(table)} t`,
  );
  return [
    [`column order of ${name}`, digestOf(table.columns.map((column) => column.name))],
    ...measures.map(([what], index): Entry => [what, row?.digests[index] ?? ""]),
  ];
}

export async function fingerprintOf(copy: TargetCopy): Promise<Record<string, string>> {
  const { admin } = copy;
  const entries = await schemaEntries(copy);
  await readingAsText(admin, async () => {
    const { tables } = await readCatalog(admin, undefined, () => true);
    for (const { id } of await admin.select<{ id: string }>(HOLDS_ROWS)) {
      const table = tables.get(id);
      if (table) entries.push(...(await rowEntries(admin, table)));
    }
    for (const one of await admin.select<Pick<TableShape, "schema" | "table">>(SEQUENCES)) {
      const sql = `SELECT concat(last_value, ' ', is_called) FROM ${quoteTable(one)}`;
      entries.push([`position of ${one.schema}.${one.table}`, (await admin.value(sql)) ?? ""]);
    }
  });
  return Object.fromEntries(entries);
}
