import type { Reading } from "./spellings";
import type { ImportOptions } from "./types";

export type DateOrder = NonNullable<ImportOptions["dateOrder"]>;

export interface DateConventions {
  order: DateOrder;
  century: NonNullable<ImportOptions["century"]>;
}

const MONTHS = [
  "january",
  "february",
  "march",
  "april",
  "may",
  "june",
  "july",
  "august",
  "september",
  "october",
  "november",
  "december",
];
const ISO = /^\d{4,7}-\d\d-\d\d(?=$|[ T])/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const PART = "(\\d{1,4}(?:st|nd|rd|th)?|[a-z]{3,9})";
const PARTS = new RegExp(`^${PART}([-/., ]+)${PART}[-/., ]+(\\d{1,4})\\.?(?=$|[ T,])`, "i");
const COMPACT = /^(\d{4})()(\d\d)(\d\d)(?=$|[ T])/;

function monthOf(word: string): number {
  return /^\d+$/.test(word) ? Number(word) : MONTHS.findIndex((month) => month.startsWith(word.toLowerCase())) + 1;
}

function fullYear(year: string, century: DateConventions["century"]): number {
  if (year.length > 2) return Number(year);
  const isLastCentury = century === "1900s" || (century === "past" && 2000 + Number(year) > new Date().getFullYear());
  return (isLastCentury ? 1900 : 2000) + Number(year);
}

/** The year, month and day as they are written, and what follows them. */
function partsOf(text: string, order: DateOrder): [year: string, month: string, day: string, rest: string] | undefined {
  const bare = text.replace(WEEKDAY, "");
  const [date, first = "", , second = "", third = ""] = PARTS.exec(bare) ?? COMPACT.exec(bare) ?? [];
  if (!date) return undefined;
  const rest = bare.slice(date.length).replace(/^(,? +(at +)?|T)/, " ");
  const isWord = (part: string): boolean => /^[a-z]/i.test(part);
  if (/^\d{4}$/.test(first)) return [first, second, third, rest];
  if (isWord(first) || (order === "mdy" && !isWord(second))) return [third, first, second, rest];
  return order === "ymd" && third.length <= 2 ? [first, second, third, rest] : [third, second, first, rest];
}

/** In ISO form, with whatever time follows it. Undefined when it is no date under these conventions. */
export function readDate(text: string, { order, century }: DateConventions): string | undefined {
  if (ISO.test(text) || /^-?infinity$/.test(text)) return text;
  const [yearText = "", monthText = "", dayText = "", rest] = partsOf(text, order) ?? [];
  const [year, month, day] = [fullYear(yearText, century), monthOf(monthText), Number.parseInt(dayText, 10)];
  const isReal =
    [2, 4].includes(yearText.length) &&
    month >= 1 &&
    month <= 12 &&
    day >= 1 &&
    day <= new Date(Date.UTC(year, month, 0)).getUTCDate();
  const two = (number: number): string => String(number).padStart(2, "0");
  return isReal ? `${String(year).padStart(4, "0")}-${two(month)}-${two(day)}${rest}` : undefined;
}

export function orderReadings(text: string): Reading<DateOrder>[] {
  return ISO.test(text)
    ? []
    : (["dmy", "mdy"] as const).map((order) => [order, readDate(text, { order, century: "2000s" })]);
}

export function hasShortYear(text: string): boolean {
  return !ISO.test(text) && partsOf(text, "dmy")?.[0].length === 2;
}
