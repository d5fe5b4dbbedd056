import type { DateOrder, Decimal, ValueType } from "../../contracts/value-types";
import { readDate, startsAsIso } from "./dates";
import { isDatabaseAmount, withoutSymbol } from "./money";
import { readNumber } from "./numbers";

/** What a text means under one convention. Undefined when it means nothing under that one. */
type Reading<Convention> = [Convention, string | undefined];

export interface Example {
  line: number;
  text: string;
}

/** What one column's values say about one convention. */
export class Evidence<Convention> {
  /** By the first value that can be read in only one way. */
  proven: Convention | undefined;
  /** The first value that can be read in two. */
  doubt: Example | undefined;

  constructor(private readonly readingsOf: (text: string) => Reading<Convention>[]) {}

  add(line: number, text: string): void {
    const [first, second] = this.proven ? [] : this.readingsOf(text);
    if (!first || !second || first[1] === second[1]) return;
    if (first[1] !== undefined && second[1] !== undefined) this.doubt ??= { line, text };
    else this.proven = first[1] === undefined ? second[0] : first[0];
  }
}

function numberReadings(text: string): Reading<Decimal>[] {
  if (/^[-+]?\d*$/.test(text)) return [];
  return (["point", "comma"] as const).map((decimal) => [decimal, readNumber(text, decimal)]);
}

function orderReadings(text: string): Reading<DateOrder>[] {
  if (startsAsIso(text)) return [];
  return (["dmy", "mdy"] as const).map((order) => [
    order,
    readDate(text, { order, century: "2000s" }),
  ]);
}

/**
 * Works out how a column of a file or a paste spells its numbers and dates, from the values that
 * leave no doubt.
 */
export class ColumnEvidence {
  readonly decimal = new Evidence(numberReadings);
  readonly order = new Evidence(orderReadings);

  seeNumber(type: ValueType | undefined, text: string, line: number): void {
    if (type?.form !== "money") this.decimal.add(line, text);
    else if (!isDatabaseAmount(text, type.format))
      this.decimal.add(line, withoutSymbol(text, type.format));
  }
}

/** A column's own proof, or else that of the others if they agree. */
export function provenConvention<Convention>(
  own: Evidence<Convention>,
  all: Evidence<Convention>[],
): Convention | undefined {
  const proofs = new Set(all.map(({ proven }) => proven).filter((proven) => proven !== undefined));
  return own.proven ?? (proofs.size === 1 ? [...proofs][0] : undefined);
}

interface Typed {
  kind: string;
  valueType?: ValueType | undefined;
}

export const isNumber = ({ kind, valueType }: Typed): boolean =>
  kind === "integer" || kind === "decimal" || valueType?.form === "money";

export const isDate = ({ kind }: Typed): boolean => kind === "date" || kind === "timestamp";
