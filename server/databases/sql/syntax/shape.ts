// What the lints need, read from tokens. It knows the outline of a statement, not its grammar.
import type { Joins, QueryShape, RowChange, Selection, TableUse } from "../query-shape";
import { columnsOf, conditionOf, dottedName, whereOf } from "./conditions";
import {
  afterWith,
  type Item,
  isGroup,
  keywordOf,
  nameOf,
  nest,
  splitAtCommas,
  splitItems,
  symbolOf,
  type Token,
} from "./tokens";

/** Makes `TableUse.key` from the parts of a table's name. */
export type KeyOf = (parts: string[]) => string;

type KeyOrNone = (parts: string[]) => string | undefined;

const words = (text: string): Set<string> => new Set(text.split(" "));

const CLAUSES = words("FROM WHERE GROUP HAVING WINDOW ORDER LIMIT SET RETURNING INTO FOR");
const SET_OPERATORS = words("UNION INTERSECT EXCEPT");
const JOINS = words("JOIN STRAIGHT_JOIN");
const JOIN_KINDS = words("NATURAL LEFT RIGHT FULL INNER OUTER CROSS");
const NOT_ALIASES = words("ON USING INDEXED NOT USE FORCE IGNORE PARTITION");
export const MODIFIERS = words("OR ROLLBACK ABORT REPLACE FAIL IGNORE LOW_PRIORITY QUICK");
const AGGREGATE = /^(COUNT|SUM|TOTAL|AVG|MIN|MAX|GROUP_CONCAT|\w+AGG|JSONB?_GROUP_\w+|STD\w*)$/;

/** By their first word. What stands between the verb and the first clause is under "". */
export function clausesOf(items: Item[]): Map<string, Item[]> {
  let current: Item[] = [];
  const clauses = new Map([["", current]]);
  for (const [index, item] of items.entries()) {
    const word = keywordOf(item);
    const before = items[index - 1];
    const isInExpression = symbolOf(before) === "." || keywordOf(before) === "DISTINCT";
    if (CLAUSES.has(word) && !isInExpression && !clauses.has(word)) {
      current = [];
      clauses.set(word, current);
    } else if (index > 0) current.push(item);
  }
  return clauses;
}

export function sourcesOf(from: Item[]): Item[][] {
  const items = from.filter((item) => !JOIN_KINDS.has(keywordOf(item)));
  return splitItems(items, (item) => symbolOf(item) === "," || JOINS.has(keywordOf(item)));
}

export function tableIn(source: Item[], keyOf: KeyOrNone): TableUse[] {
  const parts = dottedName(source);
  const [first] = source;
  const name = parts.at(-1);
  const [next, afterNext] = source.slice(2 * parts.length - 1);
  if (!first || name === undefined || isGroup(next)) return [];
  const alias = keywordOf(next) === "AS" ? afterNext : next;
  return [
    {
      key: keyOf(parts),
      name,
      alias: NOT_ALIASES.has(keywordOf(alias)) ? undefined : nameOf(alias),
      at: first.from,
    },
  ];
}

function joinsOf(sources: Item[][]): Joins {
  const after = (word: string): Item[][] =>
    sources.flatMap((source) => splitItems(source, (item) => keywordOf(item) === word).slice(1));
  return {
    columns: after("ON").flatMap((condition) => columnsOf(conditionOf(condition))),
    using: after("USING").flatMap(([list]) =>
      isGroup(list) ? list.items.flatMap((item) => nameOf(item) ?? []) : [],
    ),
  };
}

function aggregates(items: Item[]): boolean {
  return items.some((item, index) => {
    if (!isGroup(item) || keywordOf(item.items[0]) === "SELECT") return false;
    const isAggregate = AGGREGATE.test(keywordOf(items[index - 1]));
    return isAggregate ? keywordOf(items[index + 1]) !== "OVER" : aggregates(item.items);
  });
}

function selectionOf(items: Item[], hasLimit: boolean, keyOf: KeyOrNone): Selection {
  const clauses = clausesOf(items);
  const list = clauses.get("") ?? [];
  const sources = sourcesOf(clauses.get("FROM") ?? []);
  return {
    stars: splitAtCommas(list).flatMap((output) => {
      const last = output.at(-1);
      return last && symbolOf(last) === "*" ? last.from : [];
    }),
    tables: sources.flatMap((source) => tableIn(source, keyOf)),
    where: whereOf(clauses.get("WHERE")),
    joins: joinsOf(sources),
    isBounded:
      hasLimit ||
      ["WHERE", "GROUP", "INTO"].some((word) => clauses.has(word)) ||
      keywordOf(list[0]) === "DISTINCT" ||
      aggregates(list),
  };
}

/** A LIMIT on a UNION holds for each of its branches. */
function selectionsOf(items: Item[], isLimited: boolean, keyOf: KeyOrNone): Selection[] {
  const hasLimit = isLimited || items.some((item) => keywordOf(item) === "LIMIT");
  return splitItems(items, (item) => SET_OPERATORS.has(keywordOf(item))).flatMap((part) => {
    const branch = ["ALL", "DISTINCT"].includes(keywordOf(part[0])) ? part.slice(1) : part;
    const [first] = branch;
    if (isGroup(first)) return selectionsOf(first.items, hasLimit, keyOf);
    return keywordOf(first) === "SELECT" ? selectionOf(branch, hasLimit, keyOf) : [];
  });
}

function changesOf(items: Item[], keyOf: KeyOrNone): RowChange[] {
  const verb = keywordOf(items[0]);
  if (verb !== "UPDATE" && verb !== "DELETE") return [];
  const clauses = clausesOf(items);
  const targets = clauses.get(verb === "DELETE" ? "FROM" : "") ?? [];
  const start = targets.findIndex((item) => !MODIFIERS.has(keywordOf(item)));
  const sources = sourcesOf(targets.slice(start));
  const where = whereOf(clauses.get("WHERE"));
  // A join's condition narrows the change as a WHERE does.
  if (!where && joinsOf(sources).columns.length > 0) return [];
  return tableIn(sources[0] ?? [], keyOf).map((table) => ({ verb, table, where }));
}

function namesOfWithQueries(clause: Item[]): string[] {
  const list = clause.slice(keywordOf(clause[1]) === "RECURSIVE" ? 2 : 1);
  return splitAtCommas(list).flatMap(([name]) => nameOf(name)?.toLowerCase() ?? []);
}

/** The tokens are one statement's, without comments, and count from its start. */
export function shapeOfTokens(tokens: Token[], keyOfTable: KeyOf): QueryShape {
  const all = nest(tokens);
  const main = afterWith(all);
  const ownNames = namesOfWithQueries(all.slice(0, all.length - main.length));
  const keyOf: KeyOrNone = (parts) =>
    ownNames.includes(parts.join(".").toLowerCase()) ? undefined : keyOfTable(parts);
  const isQuery = keywordOf(main[0]) === "SELECT" || isGroup(main[0]);
  return {
    changes: changesOf(main, keyOf),
    selections: isQuery ? selectionsOf(main, false, keyOf) : [],
    wordAt(at) {
      const first = tokens.findIndex(({ from }) => from >= at);
      let last = first;
      while (symbolOf(tokens[last + 1]) === "." && tokens[last + 2]) last += 2;
      return { from: tokens[first]?.from ?? 0, to: tokens[last]?.to ?? 0 };
    },
  };
}

/** The keys of the tables whose facts the lints would use. */
export function tableKeysOf({ changes, selections }: QueryShape): string[] {
  const tables = [...changes.map(({ table }) => table), ...selections.flatMap((one) => one.tables)];
  return tables.flatMap(({ key }) => key ?? []);
}
