import { Unfit } from "./unfit";

const DAY_MS = 86_400_000;
const MAX_OFFSET_HOURS = 15;
const MAX_REMEMBERED_DAYS = 100_000;
const UTC_NAME = /^(z|zulu|utc?|uct|gmt0?|etc\/(utc|gmt0?))$/i;
const OFFSET = /^(?:utc?|gmt)? ?([-+]) ?(\d\d?)(?::(\d\d?)(?::(\d\d?))?|(\d\d)(\d\d)?)?$/i;
/** The time zone database keeps POSIX's sign in these names: Etc/GMT+2 is two hours behind UTC. */
const INVERTED_NAME = /^etc\/gmt([-+])(\d\d?)$/i;
const NAMES_WITH_DIGITS = /^(est5edt|cst6cdt|mst7mdt|pst8pdt)$/i;
/** The other short names are abbreviations, which name an offset rather than a place. */
const SHORT_NAMES = /^(cet|eet|met|wet|est|mst|hst|prc|roc|rok|nz|gb|cuba|eire|iran|w-su)$/i;
const SHARED_ABBREVIATIONS = new Map([
  ["IST", "India, Ireland or Israel"],
  ["CST", "North America, China or Cuba"],
  ["AST", "the Atlantic or Arabia"],
  ["GST", "the Gulf or South Georgia"],
  ["SST", "Samoa or Singapore"],
  ["AMT", "the Amazon or Armenia"],
]);
const ZONE_FIX = "Write an offset such as +02:00, or a name such as Europe/Berlin.";

const unknownZone = (zone: string): Unfit => new Unfit(`"${zone}" is not a time zone.`, ZONE_FIX);

/** As ±HH:MM, east of UTC being positive. Undefined for a zone that is not a fixed offset. */
export function fixedOffset(zone: string): string | undefined {
  if (UTC_NAME.test(zone)) return "+00:00";
  const [, inverted, behind] = INVERTED_NAME.exec(zone) ?? [];
  if (inverted) return fixedOffset(`${inverted === "+" ? "-" : "+"}${behind}`);
  const match = OFFSET.exec(zone);
  if (!match) return undefined;
  const [, sign, hours = ""] = match;
  const [minutes = "0", seconds] = match.slice(3).filter(Boolean);
  if (Number(hours) > MAX_OFFSET_HOURS || Number(minutes) > 59 || Number(seconds) > 59)
    throw unknownZone(zone);
  const parts = seconds ? [hours, minutes, seconds] : [hours, minutes];
  return sign + parts.map((part) => part.padStart(2, "0")).join(":");
}

export const isUtc = (zone: string): boolean => /^[-+][0:]+$/.test(fixedOffset(zone) ?? "");

/**
 * A value's zone, in a spelling that PostgreSQL reads as people do. It would take GMT-5 for five
 * hours ahead of UTC.
 */
export function readZone(zone: string): string {
  const offset = fixedOffset(zone);
  if (offset) return offset;
  const places = SHARED_ABBREVIATIONS.get(zone.toUpperCase());
  if (places) throw new Unfit(`${zone} can be the time of ${places}.`, ZONE_FIX);
  // PostgreSQL takes any letters before a number for a POSIX zone.
  if (/\d/.test(zone) && !NAMES_WITH_DIGITS.test(zone)) throw unknownZone(zone);
  return zone;
}

const formats = new Map<string, Intl.DateTimeFormat | undefined>();

function formatIn(timeZone: string): Intl.DateTimeFormat | undefined {
  if (formats.has(timeZone)) return formats.get(timeZone);
  try {
    const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    formats.set(timeZone.toLowerCase(), format);
    return format;
  } catch {
    return undefined;
  }
}

/** The zone that a user has chosen for times without an offset: ±HH:MM, or a place's name. */
export function readChosenZone(text: string): string {
  const zone = readZone(text.trim().replace(/^\d/, "+$&"));
  if (/^[-+]/.test(zone)) return zone;
  const isAbbreviation = zone.length <= 4 && !SHORT_NAMES.test(zone);
  if (isAbbreviation || !formatIn(zone.toLowerCase())) throw unknownZone(text);
  return zone;
}

function millisecondsOf(offset: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /([-+])(\d+):(\d+)(?::(\d+))?$/.exec(offset) ?? [];
  return (
    (sign === "-" ? -1000 : 1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds))
  );
}

const offsetsByDay = new Map<string, number[]>();

/**
 * The offsets that a place has around a day: two where its clocks change. Formatting is slow, so
 * they are remembered.
 */
function offsetsAround(day: number, zone: string, format: Intl.DateTimeFormat): number[] {
  const key = `${zone} ${day}`;
  const known = offsetsByDay.get(key);
  if (known) return known;
  if (offsetsByDay.size >= MAX_REMEMBERED_DAYS) offsetsByDay.clear();
  const offsets = [
    ...new Set([day - 1, day + 2].map((one) => millisecondsOf(format.format(one * DAY_MS)))),
  ];
  offsetsByDay.set(key, offsets);
  return offsets;
}

/**
 * A zone's offset, in milliseconds, at a time on its clocks that is given as if it were UTC. Of an
 * hour that comes twice it takes the second, as PostgreSQL does. Undefined for a zone that is not
 * known here.
 */
export function offsetAtWallTime(wall: number, zone: string): number | undefined {
  if (/^[-+]/.test(zone)) return millisecondsOf(zone);
  const format = formatIn(zone.toLowerCase());
  if (!format) return undefined;
  const offsets = offsetsAround(Math.floor(wall / DAY_MS), zone, format);
  if (offsets.length === 1) return offsets[0];
  const applies = offsets.findLast(
    (offset) => millisecondsOf(format.format(wall - offset)) === offset,
  );
  if (applies !== undefined) return applies;
  throw new Unfit(`the clocks in ${zone} skip that time.`, "Correct the time, or add its offset.");
}
