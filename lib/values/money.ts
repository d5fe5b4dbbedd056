import type { Conventions, MoneyFormat } from "../../contracts/value-types";
import { assertScale, spelledNumber } from "./numbers";
import { Unfit } from "./unfit";

/** The digits before the decimal mark in a sample. */
const WHOLE_DIGITS = 7;
const SIGNED = /^\((.*)\)$|^[-+]\s*(.*)$|^(.*?)\s*[-+]$/s;

/** Works out a locale's format from how it writes 1111111.111111111. */
export function moneyFormatOf(sample: string): MoneyFormat {
  const [, before = "", amount = "", after = ""] = /^(\D*)(.*\d)(\D*)$/s.exec(sample) ?? [];
  const scale = amount.replace(/\D/g, "").length - WHOLE_DIGITS;
  const marks = amount.match(/\D+/g) ?? [];
  const groupMark = marks[0] ?? ",";
  const usualMark = groupMark === "." ? "," : ".";
  return {
    symbol: (before || after).trim(),
    isSymbolFirst: before !== "",
    decimalMark: (scale > 0 && marks.at(-1)) || usualMark,
    groupMark,
    groupSize: amount.split(/\D+/)[1]?.length ?? 3,
    scale,
  };
}

export function withoutSymbol(text: string, { symbol }: MoneyFormat): string {
  const at = text.indexOf(symbol);
  if (at === -1) return text;
  const before = text.slice(0, at);
  const after = text.slice(at + symbol.length);
  // In 12$50 it is no sign of currency.
  return /\d/.test(before) && /\d/.test(after) ? text : before.trim() + after.trim();
}

/** The amount without its sign, if it has the locale's own marks in their right places. */
function localAmount(text: string, format: MoneyFormat): string | undefined {
  const unsigned = withoutSymbol(text, format).replace(SIGNED, "$1$2$3").trim();
  const [whole = "", fraction = "", ...more] = unsigned.split(format.decimalMark);
  const [first = "", ...groups] = whole.split(format.groupMark);
  const digits = [first, ...groups, fraction].join("");
  const startsWell = /^[1-9]/.test(first) && first.length <= format.groupSize;
  const isGroupedWell = groups.every((group) => startsWell && group.length === format.groupSize);
  return more.length === 0 && isGroupedWell && /^\d+$/.test(digits)
    ? `${first}${groups.join("")}.${fraction}`
    : undefined;
}

/** Whether the database wrote it, so that no convention of a file applies to it. */
export function isDatabaseAmount(text: string, format: MoneyFormat): boolean {
  const at = text.indexOf(format.symbol);
  const isFirst = at < text.search(/\d/);
  return at !== -1 && isFirst === format.isSymbolFirst && localAmount(text, format) !== undefined;
}

/**
 * PostgreSQL skips its locale's group mark wherever it stands, and so would store 12,50 as 1,250.
 */
export function readMoney(format: MoneyFormat, text: string, { decimal }: Conventions): string {
  const local = !decimal || isDatabaseAmount(text, format) ? localAmount(text, format) : undefined;
  const number = local ?? spelledNumber(withoutSymbol(text, format), decimal);
  if (/[a-z]/i.test(number))
    throw new Unfit("it is not an amount of money.", "Write it out in digits.");
  assertScale(number, format.scale);
  return local ? text : number.replace(/^\+/, "").replace(".", format.decimalMark);
}
