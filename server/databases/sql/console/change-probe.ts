// Turns an UPDATE, a DELETE or an INSERT ... SELECT into a query for the rows that it writes. Only
// the samples of a request depend on it: whether a change needs approval never does.
import type { ChangeProbe } from "../../../../contracts/console";
import { dottedName } from "../syntax/conditions";
import { clausesOf, MODIFIERS, sourcesOf, tableIn } from "../syntax/shape";
import {
  afterWith,
  type Item,
  isGroup,
  keywordOf,
  nest,
  symbolOf,
  type Token,
} from "../syntax/tokens";

type TextOf = (items: Item[] | undefined) => string;

interface Statement {
  /** From its verb on. */
  main: Item[];
  /** The WITH clause before that, if any. */
  lead: string;
  textOf: TextOf;
  quoteName(name: string): string;
  /** Those to read, if not all. */
  columns: string[] | undefined;
}

const isModifier = (item: Item): boolean =>
  MODIFIERS.has(keywordOf(item)) || keywordOf(item) === "ONLY";

function withoutModifiers(items: Item[] = []): Item[] {
  const start = items.findIndex((item) => !isModifier(item));
  return start < 0 ? [] : items.slice(start);
}

/** The table that is written, with whatever the statement joins to it. */
function tablesOf(verb: string, clauses: Map<string, Item[]>): Item[][] {
  const head = withoutModifiers(clauses.get(""));
  const from = clauses.get("FROM") ?? [];
  if (verb === "UPDATE") return [head, from];
  const using = head.length ? -1 : from.findIndex((item) => keywordOf(item) === "USING");
  if (using < 0) return [withoutModifiers(from)];
  return [withoutModifiers(from.slice(0, using)), from.slice(using + 1)];
}

function probeOfChange(verb: string, statement: Statement, limit: number): ChangeProbe | undefined {
  const { main, lead, textOf, quoteName, columns } = statement;
  const outputs = columns?.map(quoteName) ?? ["*"];
  const clauses = clausesOf(main);
  const tables = tablesOf(verb, clauses).filter((items) => items.length > 0);
  const [target = []] = sourcesOf(tables[0] ?? []);
  const [use] = tableIn(target, () => undefined);
  if (!use) return undefined;
  const parts = dottedName(target);
  const named = target.slice(0, 2 * parts.length - 1);
  const alias = target.slice(named.length).filter((item) => keywordOf(item) !== "AS");
  const own = textOf(use.alias ? alias.slice(0, 1) : named.slice(-1));
  const tail = ["WHERE", "ORDER", "LIMIT"].flatMap((word) =>
    clauses.has(word) ? `${word} ${textOf(clauses.get(word))}` : [],
  );
  if (!clauses.has("LIMIT")) tail.push(`LIMIT ${limit}`);
  return {
    table: { schema: parts.at(-2), table: use.name },
    query: `${lead} SELECT ${outputs.map((one) => `${own}.${one}`).join(", ")} FROM ${tables.map(textOf).join(", ")} ${tail.join(" ")}`,
    deletes: verb === "DELETE",
    lookUp(key) {
      const tests = key.map(([name], index) => `${quoteName(name)} = :key${index}`);
      return {
        sql: `SELECT ${outputs.join(", ")} FROM ${textOf(named)} WHERE ${tests.join(" AND ")}`,
        parameters: new Map(key.map(([, value], index) => [`key${index}`, value])),
      };
    },
  };
}

function probeOfInsert({ main, lead, textOf }: Statement): ChangeProbe | undefined {
  const into = main.findIndex((item) => keywordOf(item) === "INTO");
  const start = main.findIndex((item) => ["SELECT", "WITH"].includes(keywordOf(item)));
  const parts = dottedName(main.slice(into + 1));
  const table = parts.at(-1);
  if (into < 0 || start < 0 || table === undefined) return undefined;
  const end = main.findIndex(
    (item, index) =>
      keywordOf(item) === "RETURNING" ||
      (keywordOf(item) === "ON" && ["CONFLICT", "DUPLICATE"].includes(keywordOf(main[index + 1]))),
  );
  const query = textOf(main.slice(start, end < 0 ? undefined : end));
  const list = main.slice(into, start).find(isGroup)?.items ?? [];
  return {
    table: { schema: parts.at(-2), table },
    query: `${lead} ${query}`,
    deletes: false,
    insertsInto: list.flatMap((item) => dottedName([item])),
  };
}

/** The tokens are those of `sql`, which is one statement, without its comments. */
export function probeOfTokens(
  sql: string,
  tokens: Token[],
  quoteName: (name: string) => string,
  limit: number,
  columns?: string[],
): ChangeProbe | undefined {
  const all = nest(tokens).filter((item) => symbolOf(item) !== ";");
  const main = afterWith(all);
  const textOf: TextOf = (items = []) => sql.slice(items[0]?.from ?? 0, items.at(-1)?.to ?? 0);
  const lead = textOf(all.slice(0, all.length - main.length));
  const statement = { main, lead, textOf, quoteName, columns };
  const verb = keywordOf(main[0]);
  if (verb === "UPDATE" || verb === "DELETE") return probeOfChange(verb, statement, limit);
  return verb === "INSERT" || verb === "REPLACE" ? probeOfInsert(statement) : undefined;
}
