// The objects of the target that a copy lacks or only imitates, and the steps that they concern.
import type { TableName } from "../../../../contracts/tables";
import { mentions } from "../migrations/invalid-indexes";
import type { ParsedStatement } from "../migrations/parse-script";
import { type Facts, keyOf, type StableId } from "../schema/delta";
import { kindOf } from "./replay";

export interface Gap {
  /** As in "index public.items_embedding". */
  label: string;
  /** A step touches the gap if it has all the words of one of these lists. */
  names: string[][];
  /** In the same form, what the object depends on. That cannot be dropped or retyped as freely. */
  needs: string[][];
  /** The table whose writes the object would check or change. */
  guards?: TableName | undefined;
}

const REMOVES_OR_RETYPES = /\b(drop|type)\b/i;
const WRITES = /\b(insert|update|delete|merge|truncate)\b/i;
const DEFINITIONS =
  /^(CreateFunction|CreateTrig|CreatePolicy|Grant|Comment|Create|AlterTable)Stmt$/;

function wordsFor(id: StableId): string[] {
  if ("target" in id || !("name" in id)) return [];
  return id.kind === "column" ? [id.table, id.name] : [id.name];
}

function labelOf(id: StableId): string {
  const { schema, table, name } = id as Partial<Record<string, string>>;
  const kind = id.kind.replace(/[A-Z]/, (letter) => ` ${letter.toLowerCase()}`);
  return `${kind} ${[schema, table, name].filter(Boolean).join(".")}`;
}

/** A plain index changes nothing about which writes succeed. */
function guardedBy(id: StableId, { facts }: Facts): TableName | undefined {
  if ("table" in id) return { schema: id.schema, table: id.table };
  const { parent, payload } = facts.find((fact) => keyOf(fact.id) === keyOf(id)) ?? {};
  const canRefuse = /^CREATE UNIQUE| USING \w+ \([^)]*\(/.test(String(payload?.def));
  return id.kind === "index" && canRefuse && parent?.kind === "table"
    ? { schema: parent.schema, table: parent.name }
    : undefined;
}

export function gapFor(id: StableId, live: Facts): Gap {
  const used = live.edges.filter(({ from }) => keyOf(from) === keyOf(id)).map(({ to }) => to);
  // These go with their table, and without a word.
  const isPartOfTable = id.kind === "index" || "table" in id;
  const needed = used.filter(
    ({ kind }) => kind !== "schema" && !(isPartOfTable && kind === "table"),
  );
  return {
    label: labelOf(id),
    names: [wordsFor(id)],
    needs: needed.map(wordsFor),
    guards: guardedBy(id, live),
  };
}

/** For an object of which only a description is known, such as "cast (a AS b)". */
export function gapNamed(label: string, identity: string, definition = ""): Gap {
  const wordsIn = (text: string): string[][] =>
    (text.replace(/(\w+|"[^"]*")\./g, "").match(/[\p{L}\d_$]+/gu) ?? [])
      .filter((word) => !/^(\d+|as|of|using|on|from|create)$/i.test(word))
      .map((word) => [word]);
  return { label, names: wordsIn(identity), needs: wordsIn(definition) };
}

export function touches(gap: Gap, { sql, node }: ParsedStatement, written: TableName[]): boolean {
  const hasAll = (words: string[]): boolean =>
    words.length > 0 && words.every((word) => mentions(sql, word));
  if (gap.names.some(hasAll)) return true;
  if (REMOVES_OR_RETYPES.test(sql) && gap.needs.some(hasAll)) return true;
  const { guards } = gap;
  if (!guards) return false;
  if (written.some(({ schema, table }) => schema === guards.schema && table === guards.table))
    return true;
  return WRITES.test(sql) && !DEFINITIONS.test(kindOf(node)) && mentions(sql, guards.table);
}
