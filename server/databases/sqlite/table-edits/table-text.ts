// Edits the text of a CREATE TABLE in place, so that all else in it stays as it was typed.
import type { Span } from "../../../../contracts/console";
import { isGroup, keywordOf, nest, splitAtCommas, symbolOf } from "../../sql/syntax/tokens";
import type { ColumnChange } from "../../sql/table-edits/editor";
import { clausesOf, TABLE_CONSTRAINTS } from "../schema/table-definition";
import { itemsOf, type Part, textOf } from "../schema/wording";
import { foldName } from "../sql";
import { tokenize } from "../syntax/tokens";

/** A constraint or an attribute. Its span includes its name. */
export interface Clause extends Span {
  word: string;
  name: string | undefined;
  /** Where it starts after its name. */
  bodyFrom: number;
  columns: string[];
  parts: Part[];
  inColumn: string | undefined;
}

interface Replacement extends Span {
  text: string;
}

const spanOf = (parts: Part[]): Span => ({ from: parts[0]?.from ?? 0, to: parts.at(-1)?.to ?? 0 });
const isColumn = ([first]: Part[]): boolean => !TABLE_CONSTRAINTS.includes(keywordOf(first));

/** Whether these parts use the column. A word before a bracket is a function's name. */
export function mentions(parts: Part[], column: string): boolean {
  return parts.some((part, index) => {
    if (isGroup(part)) return mentions(part.items, column);
    const isName = part.kind === "name" || (part.kind === "word" && !isGroup(parts[index + 1]));
    return isName && foldName(part.text) === foldName(column);
  });
}

function clausesIn(item: Part[]): Clause[] {
  const inColumn = isColumn(item) ? textOf(item[0]) : undefined;
  const all = clausesOf(inColumn === undefined ? item : item.slice(1)).slice(1);
  return all.flatMap((parts, index) => {
    const word = keywordOf(parts[0]);
    if (word === "CONSTRAINT") return [];
    const label = keywordOf(all[index - 1]?.[0]) === "CONSTRAINT" ? all[index - 1] : undefined;
    const listed = splitAtCommas(itemsOf(parts.find(isGroup))).map(([first]) => textOf(first));
    return {
      ...spanOf([...(label ?? []), ...parts]),
      word,
      name: label && textOf(label[1]),
      bodyFrom: spanOf(parts).from,
      columns: inColumn === undefined ? listed : [inColumn],
      parts,
      inColumn,
    };
  });
}

export class TableText {
  readonly sql: string;
  readonly clauses: Clause[];
  private readonly items: Part[][];

  /** `ddl` may go on with other statements. */
  constructor(ddl: string) {
    const parts = nest(tokenize(ddl));
    const end = parts.findIndex((part) => symbolOf(part) === ";");
    this.sql = ddl.slice(0, parts.at(end === -1 ? -1 : end - 1)?.to);
    this.items = splitAtCommas(itemsOf(parts.find(isGroup)));
    this.clauses = this.items.flatMap(clausesIn);
  }

  private replaced(replacements: Replacement[]): string {
    let { sql } = this;
    for (const { from, to, text } of replacements.toSorted(
      (a, b) => b.from - a.from || b.to - a.to,
    ))
      sql = sql.slice(0, from) + text + sql.slice(to);
    return sql;
  }

  private withAfter(item: Part[] | undefined, text: string): string {
    const { to } = spanOf(item ?? []);
    return this.replaced([{ from: to, to, text: `,\n  ${text}` }]);
  }

  withColumn(definition: string): string {
    return this.withAfter(this.items.findLast(isColumn), definition);
  }

  withConstraint(clause: string): string {
    return this.withAfter(this.items.at(-1), clause);
  }

  withName({ from, bodyFrom }: Clause, quotedName: string): string {
    return this.replaced([{ from, to: bodyFrom, text: `CONSTRAINT ${quotedName} ` }]);
  }

  without(gone: Clause[]): string {
    const removals = this.items.flatMap((item, index): Span[] => {
      const { from, to } = spanOf(item);
      const own = this.clauses.filter((clause) => clause.from >= from && clause.to <= to);
      const removed = own.filter((clause) => gone.includes(clause));
      if (isColumn(item) || removed.length < own.length) return removed;
      // With the comma before it.
      return [{ from: spanOf(this.items[index - 1] ?? []).to, to }];
    });
    return this.replaced(removals.map(({ from, to }) => ({ from, to, text: "" })));
  }

  withChange(column: string, change: ColumnChange): string {
    const item = this.items.find((one) => isColumn(one) && textOf(one[0]) === column) ?? [];
    const replacements: Replacement[] = [];
    const remove = (...words: string[]): void => {
      for (const { from, to, word, inColumn } of this.clauses)
        if (inColumn === column && words.includes(word)) replacements.push({ from, to, text: "" });
    };
    if (change.nullable !== undefined) remove("NOT", "NULL");
    if (change.default !== undefined) remove("DEFAULT");
    const [oldType = []] = clausesOf(item.slice(1));
    const from = item[0]?.to ?? 0;
    const to = oldType.at(-1)?.to ?? from;
    const text = [
      change.type ? ` ${change.type}` : this.sql.slice(from, to),
      change.nullable === false ? " NOT NULL" : "",
      change.default ? ` DEFAULT ${change.default}` : "",
      // The next clause may follow a bracket or a quote without a space.
      /[\s,)]/.test(this.sql.charAt(to)) ? "" : " ",
    ].join("");
    return this.replaced([...replacements, { from, to, text }]);
  }
}
