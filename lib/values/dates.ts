import type { Century, Conventions, DateOrder } from "../../contracts/value-types";
import { type MomentParts, monthOf, splitMoment } from "./moment-parts";
import { Unfit } from "./unfit";

export interface DateConventions {
  order: DateOrder;
  century: Century;
}

const ISO = /^\d{4,7}-\d\d-\d\d(?=$|[ T])/;
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** The calendar, with its weekdays, repeats after this many years. */
const CYCLE = 400;
const DATE_FIX = "Write it as 2024-12-31.";

const isWord = (piece: string | undefined): boolean => /^[a-z]/i.test(piece ?? "");
const isLongYear = (piece: string): boolean => /^\d{3,}$/.test(piece);

export const notADate = (): Unfit => new Unfit("it is not a date.", DATE_FIX, "order");

function fullYear(year: string, century: Century): number {
  const isLastCentury =
    century === "1900s" || (century === "past" && 2000 + Number(year) > new Date().getFullYear());
  return (isLastCentury ? 1900 : 2000) + Number(year);
}

/** A long year and a month's name speak for themselves. The order settles the rest. */
function arrange(pieces: string[], order: DateOrder): { year: string; month: string; day: string } {
  const usualPlace = order === "ymd" && !isWord(pieces[0]) ? 0 : 2;
  const yearAt = pieces.some(isLongYear) ? pieces.findIndex(isLongYear) : usualPlace;
  const [first = "", second = ""] = pieces.toSpliced(yearAt, 1);
  const isMonthFirst = isWord(first) || (!isWord(second) && (yearAt === 0 || order === "mdy"));
  const year = pieces[yearAt] ?? "";
  return isMonthFirst ? { year, month: first, day: second } : { year, month: second, day: first };
}

/** A year near our own with the same calendar. There is no year 0, so 1 BC stands in its place. */
const likeYear = (year: number, era: string | undefined): number =>
  2000 + ((era === "BC" ? 1 - year : year) % CYCLE);

export function isRealDay(year: number, month: number, day: number, era?: string): boolean {
  const like = likeYear(year, era);
  const isLeap = like % 4 === 0 && (like % 100 !== 0 || like % CYCLE === 0);
  const length = month === 2 && isLeap ? 29 : (DAYS_IN_MONTH[month - 1] ?? 0);
  return year >= 1 && day >= 1 && day <= length;
}

/** In ISO form. Undefined when it is no date under these conventions. */
function dayUnder(
  { date, era }: MomentParts,
  { order, century }: DateConventions,
): string | undefined {
  if (date.length !== 3) return undefined;
  const written = arrange(date, order);
  const isWrittenOut = written.year.length > 2 || era !== undefined;
  const year = isWrittenOut ? Number(written.year) : fullYear(written.year, century);
  const month = monthOf(written.month);
  const day = Number(written.day);
  if (!(isWrittenOut || written.year.length === 2) || !isRealDay(year, month, day, era))
    return undefined;
  return `${String(year).padStart(4, "0")}-${String(month).padStart(2, "0")}-${String(day).padStart(2, "0")}`;
}

function assertWeekday(day: string, { weekday, era }: MomentParts): void {
  if (weekday === undefined) return;
  const [year = 0, month = 0, date] = day.split("-").map(Number);
  if (new Date(Date.UTC(likeYear(year, era), month - 1, date)).getUTCDay() === weekday) return;
  throw new Unfit(
    `${day} is not on that day of the week.`,
    "Correct the date, or take the weekday out.",
  );
}

const isYearShort = ({ date, era }: MomentParts): boolean =>
  date.length === 3 && !date.some(isLongYear) && !era;

/**
 * The date among the parts, in ISO form. It is refused if it depends on a convention that is not
 * known.
 */
export function readDay(parts: MomentParts, { order, century }: Conventions): string {
  if (!century && isYearShort(parts))
    throw new Unfit("its year does not say which century it is in.", DATE_FIX);
  const orders: DateOrder[] = order ? [order] : ["dmy", "mdy"];
  const readings = orders.flatMap(
    (one) => dayUnder(parts, { order: one, century: century ?? "2000s" }) ?? [],
  );
  const [day, other] = new Set(readings);
  if (day === undefined) throw notADate();
  if (other) throw new Unfit(`it could be ${day} or ${other}.`, "Write the one that you mean.");
  assertWeekday(day, parts);
  return day;
}

/** A day with the rest of its parts, in the order that the database writes them. */
export function joinMoment(
  day: string | undefined,
  { clock, half, zone, daylight, era }: MomentParts,
): string {
  const time = [clock, half].filter(Boolean).join(" ");
  const isAttached = clock !== undefined && !half && /^[-+]/.test(zone ?? "");
  return [day, ...(isAttached ? [time + zone] : [time, zone]), daylight, era]
    .filter(Boolean)
    .join(" ");
}

export const startsAsIso = (text: string): boolean => ISO.test(text);

/**
 * In ISO form, with whatever time follows it. Undefined when it is no date under these conventions.
 */
export function readDate(text: string, conventions: DateConventions): string | undefined {
  if (ISO.test(text)) return text;
  const parts = splitMoment(text);
  const day = parts && dayUnder(parts, conventions);
  return day && joinMoment(day, parts);
}

export function hasShortYear(text: string): boolean {
  const parts = ISO.test(text) ? undefined : splitMoment(text);
  return parts !== undefined && isYearShort(parts);
}
