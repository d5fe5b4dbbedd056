import { READERS } from "../../../lib/documents/scalars";
import { type Scalar, scalar } from "../../../lib/documents/value";
import { Unfit } from "./convert";

const TIME = /^(\S+?)[ T](\d\d?):(\d\d(?::\d\d(?:\.\d+)?)?) ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$/i;
const DAY_MS = 86_400_000;

const formats = new Map<string, Intl.DateTimeFormat>();

function offsetAt(milliseconds: number, timeZone: string): number {
  try {
    const format = formats.get(timeZone) ?? new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    formats.set(timeZone, format);
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+])(\d+):(\d+)(?::(\d+))?/.exec(format.format(milliseconds)) ?? [];
    return (sign === "-" ? -1000 : 1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  } catch {
    throw new Unfit(`"${timeZone}" is not a time zone.`, "Give --time-zone a name such as Europe/Berlin.");
  }
}

export const hasOffset = (text: string): boolean => TIME.exec(text)?.[5] !== undefined;

/** An ISO date, with a time of day as people write it. Without an offset it is in `timeZone`, or else UTC. */
export function readInstant(text: string, timeZone: string | undefined): Scalar {
  const [, day, hour, rest, half, zone] = TIME.exec(text) ?? [];
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const offset = zone && /\d/.test(zone) ? zone.padEnd(5, "0") : "Z";
  const date = READERS.date(day ? `${day}T${String(hours).padStart(2, "0")}:${rest}${offset}` : text);
  if (zone || !timeZone) return date;
  const wall = Number(date.text);
  // Where clocks change, the offset of the day before may not be the one that applies.
  const [before, after] = [offsetAt(wall - DAY_MS, timeZone), offsetAt(wall + DAY_MS, timeZone)];
  const applies = [before, after].find((one) => offsetAt(wall - one, timeZone) === one) ?? before;
  return scalar("date", String(wall - applies));
}
