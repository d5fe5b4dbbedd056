// Reads a plan for the columns by which it filters, joins or sorts a table that it scans whole.

import type { Node } from "libpg-query";
import type { IndexSuggestion } from "../../../../contracts/statements";
import type { TableName } from "../../../../contracts/tables";
import { parseExpression, wordsOf } from "../review/syntax";
import type { GenericPlan, RawNode } from "./generic-plan";

export type Key = IndexSuggestion["keys"][number];

export interface Wanted extends TableName {
  /** Each is a possible index. */
  keyLists: Key[][];
}

interface Use extends Key {
  alias: string | undefined;
  isEquality: boolean;
}

const MAX_KEYS = 3;
const COMPARISONS = ["=", "<", "<=", ">", ">="];
const INDEXABLE_CALLS = ["lower", "upper"];
const JOIN_CONDITIONS = ["Hash Cond", "Merge Cond", "Join Filter"];
/** EXPLAIN's own notation, which is not SQL. */
const SUBPLAN = /\((?:hashed )?(?:Sub|Init)Plan \w+\)(?:\.col\d+)?|(?:hashed )?SubPlan \d+/g;

function keyIn(node: Node | undefined): Omit<Use, "isEquality"> | undefined {
  if (!node) return undefined;
  // A varchar is compared as text.
  if ("TypeCast" in node) return keyIn(node.TypeCast.arg);
  if ("ColumnRef" in node) {
    const [column, alias] = wordsOf(node.ColumnRef.fields).reverse();
    return column === undefined ? undefined : { column, alias };
  }
  if (!("FuncCall" in node)) return undefined;
  const call = wordsOf(node.FuncCall.funcname).at(-1) ?? "";
  const inner = INDEXABLE_CALLS.includes(call) ? keyIn(node.FuncCall.args?.[0]) : undefined;
  return inner && { ...inner, call };
}

function usesIn(node: Node): Use[] {
  if ("BoolExpr" in node) return (node.BoolExpr.args ?? []).flatMap(usesIn);
  if ("NullTest" in node) {
    const key = node.NullTest.nulltesttype === "IS_NULL" && keyIn(node.NullTest.arg);
    return key ? [{ ...key, isEquality: true }] : [];
  }
  if (!("A_Expr" in node)) return [];
  const { name, lexpr, rexpr } = node.A_Expr;
  const operator = wordsOf(name).at(-1) ?? "";
  if (!COMPARISONS.includes(operator)) return [];
  const keys = [keyIn(lexpr), keyIn(rexpr)].filter((key) => key !== undefined);
  return keys.map((key) => ({ ...key, isEquality: operator === "=" }));
}

function parsed(text: unknown): Promise<Node | undefined> {
  if (typeof text !== "string") return Promise.resolve(undefined);
  return parseExpression(text.replace(SUBPLAN, "NULL")).catch(() => undefined);
}

async function usesOf(conditions: unknown[]): Promise<Use[]> {
  const nodes = await Promise.all(conditions.map(parsed));
  return nodes.flatMap((node) => (node ? usesIn(node) : []));
}

async function sortsOf(nodes: RawNode[]): Promise<Use[][]> {
  const sorts: Use[][] = [];
  for (const node of nodes) {
    const terms = ((node["Sort Key"] ?? []) as string[]).map((term) =>
      parsed(term.replace(/( DESC)?( NULLS (FIRST|LAST))?$/, "")),
    );
    const keys = (await Promise.all(terms)).map(keyIn);
    if (keys.length > 0 && keys.every((key) => key !== undefined))
      sorts.push(keys.map((key) => ({ ...key, isEquality: false })));
  }
  return sorts;
}

export const labelOf = ({ column, call }: Key): string => (call ? `${call}(${column})` : column);

function distinctKeys(uses: Key[]): Key[] {
  const keys = new Map(
    uses.map(({ column, call }) => [labelOf({ column, call }), { column, call }]),
  );
  return [...keys.values()].slice(0, MAX_KEYS);
}

function keyListsOf(filters: Use[], joins: Use[], sorts: Use[][]): Key[][] {
  const equal = filters.filter(({ isEquality }) => isEquality);
  const ranges = filters.filter(({ isEquality }) => !isEquality);
  return [
    ...[...equal, ...ranges, ...joins].map((use) => [use]),
    equal,
    ...ranges.map((range) => [...equal, range]),
    ...sorts.flatMap((sort) => [[...equal, ...sort], sort]),
  ]
    .map(distinctKeys)
    .filter((keys) => keys.length > 0);
}

/** Where an index narrows the scan down, the table is served already. */
const readsWhole = (node: RawNode): boolean =>
  /^(Seq|Index|Index Only) Scan$/.test(String(node["Node Type"])) && !node["Index Cond"];

export async function wantedIn({ nodes }: GenericPlan): Promise<Wanted[]> {
  const joins = await usesOf(nodes.flatMap((node) => JOIN_CONDITIONS.map((name) => node[name])));
  const sorts = await sortsOf(nodes);
  const wanted: Wanted[] = [];
  for (const scan of nodes.filter(readsWhole)) {
    // A partition's alias is its parent's with a number.
    const aliases = [undefined, scan.Alias, String(scan.Alias).replace(/_\d+$/, "")];
    const isOwn = ({ alias }: Use): boolean => aliases.includes(alias);
    wanted.push({
      schema: String(scan.Schema),
      table: String(scan["Relation Name"]),
      keyLists: keyListsOf(
        (await usesOf([scan.Filter])).filter(isOwn),
        joins.filter(isOwn),
        sorts.filter((sort) => sort.every(isOwn)),
      ),
    });
  }
  return wanted;
}
