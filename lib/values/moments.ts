import type { Conventions, MomentType } from "../../contracts/value-types";
import { isRealDay, joinMoment, notADate, readDay } from "./dates";
import { type MomentParts, splitMoment } from "./moment-parts";
import { Unfit, wouldRound } from "./unfit";
import { isUtc, offsetAtWallTime, readZone } from "./zones";

/**
 * What the database and most programs write. It is taken apart in one step, since an import reads
 * millions.
 */
const ISO =
  /^((\d{4})-(\d\d)-(\d\d))(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+]\d\d(?::\d\d)?)?)?$/;
const ISO_WITH_ZONE = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d(?::\d\d)?)$/;
const RELATIVE = /^(now|today|tomorrow|yesterday)\b/i;

export function assertPrecision(fraction: string, precision: number): void {
  if (/[1-9]/.test(fraction.slice(precision)))
    throw wouldRound(`${precision || "no"} decimals of a second`);
}

function assertClock({ clock = "" }: MomentParts, precision: number): void {
  const point = clock.indexOf(".");
  if (point !== -1) assertPrecision(clock.slice(point + 1), precision);
  if (/:\d+:60/.test(clock))
    throw new Unfit(
      "the database has no leap seconds, so it would become the next minute.",
      "Write :59 instead.",
    );
}

/** Since midnight. */
function secondsOf({ clock = "0:0", half }: MomentParts): number {
  const [hours = 0, minutes = 0, seconds = 0] = clock.split(":").map(Number);
  const hour = half ? (hours % 12) + (half === "PM" ? 12 : 0) : hours;
  return hour * 3600 + minutes * 60 + seconds;
}

function assertNothingDropped({ form, hasZone, precision }: MomentType, parts: MomentParts): void {
  if (form === "date" && secondsOf(parts) !== 0)
    throw new Unfit(
      "the column holds only dates, so its time of day would be lost.",
      "Take the time out, or use a timestamp column.",
    );
  assertClock(parts, precision);
  if (!hasZone && parts.zone && (parts.daylight || !isUtc(parts.zone)))
    throw new Unfit(
      "the column has no time zone, so its offset would be ignored.",
      "Write the time in UTC or without an offset.",
    );
}

/** A database would move a time that the clocks skip by an hour. */
function assertExists(day: string, parts: MomentParts, usualZone: string | undefined): void {
  // An abbreviation is an offset, whatever the season.
  const zone = parts.zone ? parts.zone.includes("/") && parts.zone : usualZone;
  const midnight = zone && !parts.era ? Date.parse(`${day}T00:00Z`) : Number.NaN;
  // Before 1970, systems disagree about when clocks changed.
  if (zone && parts.clock && midnight >= 0)
    offsetAtWallTime(midnight + secondsOf(parts) * 1000, zone);
}

function readTime(type: MomentType, text: string, conventions: Conventions): string {
  const parts = splitMoment(text, true);
  if (!parts?.clock) throw new Unfit("it is not a time of day.", "Write it as 13:45:00.");
  assertNothingDropped(type, parts);
  const hasDate = parts.date.length > 0 || parts.wholeDate !== undefined;
  // With a place's name, the date says which of its offsets applies.
  if (hasDate && !parts.zone?.includes("/"))
    throw new Unfit(
      "the column holds only times of day, so its date would be lost.",
      "Take the date out, or use a timestamp column.",
    );
  const day = hasDate ? (parts.wholeDate ?? readDay(parts, conventions)) : undefined;
  return joinMoment(day, {
    ...parts,
    zone: type.hasZone ? parts.zone && readZone(parts.zone) : undefined,
  });
}

function readIso(type: MomentType, match: RegExpExecArray, usualZone: string | undefined): string {
  const [text, date = "", year, month, day, clock, zone] = match;
  if (!isRealDay(Number(year), Number(month), Number(day))) throw notADate();
  const parts = { date: [], clock, zone };
  assertNothingDropped(type, parts);
  if (type.hasZone) assertExists(date, parts, usualZone);
  return type.form === "date" ? date : text;
}

/** Whether it is a date or a time that names no zone of its own. */
export function lacksZone(text: string): boolean {
  if (ISO_WITH_ZONE.test(text)) return false;
  if (ISO.test(text)) return true;
  const parts = splitMoment(text);
  return parts !== undefined && parts.zone === undefined;
}

/** Reads a date, a time of day or both. */
export function readMoment(type: MomentType, text: string, conventions: Conventions): string {
  if (conventions.isFromFile && RELATIVE.test(text))
    throw new Unfit("it depends on when it was written.", "Write the date or the time out.");
  if (type.words?.includes(text.toLowerCase())) return text;
  if (type.form === "time") return readTime(type, text, conventions);
  const usualZone = conventions.timeZone ?? type.timeZone;
  const iso = ISO.exec(text);
  if (iso) return readIso(type, iso, usualZone);

  const parts = splitMoment(text);
  if (!parts || (parts.wholeDate && parts.date.length > 0)) throw notADate();
  const day = parts.wholeDate ?? readDay(parts, conventions);
  assertNothingDropped(type, parts);
  if (type.form === "date") return joinMoment(day, { date: [], era: parts.era });
  if (!type.hasZone) return joinMoment(day, { ...parts, zone: undefined });
  const zoned = { ...parts, zone: parts.zone && readZone(parts.zone) };
  if (!parts.wholeDate) assertExists(day, zoned, usualZone);
  return joinMoment(day, zoned);
}
