import type { Scalar } from "../../../contracts/documents";
import { READERS } from "../../../lib/documents/scalars";
import { scalar } from "../../../lib/documents/value";
import { Unfit } from "../../../lib/values/unfit";
import { fixedOffset, offsetAtWallTime, readChosenZone, readZone } from "../../../lib/values/zones";

const TIME = /^(\S+?)[ T](\d\d?):(\d\d(?::\d\d(?:\.\d+)?)?) ?([ap]m)? ?([-+a-z][\w/+: -]*)?$/i;

export const hasOffset = (text: string): boolean => TIME.exec(text)?.[5] !== undefined;

function ownZone(written: string): string {
  const zone = readZone(written);
  if (fixedOffset(zone) || zone.includes("/")) return zone;
  throw new Unfit(
    `the offset of "${zone}" is not known.`,
    "Write an offset such as +02:00 in its place.",
  );
}

/**
 * An ISO date, with a time of day as people write it. Without an offset it is in `timeZone`, or
 * else UTC.
 */
export function readInstant(text: string, timeZone: string | undefined): Scalar {
  const [, day, hour, rest, half, written] = TIME.exec(text) ?? [];
  if (half && Number(hour) > 12)
    throw new Unfit(`there is no hour ${hour} ${half}.`, "Take AM or PM out.");
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const wall = READERS.date(day ? `${day}T${String(hours).padStart(2, "0")}:${rest}Z` : text);
  const zone = written ? ownZone(written) : timeZone && readChosenZone(timeZone);
  if (!zone) return wall;
  const offset = offsetAtWallTime(Number(wall.text), zone);
  if (offset === undefined)
    throw new Unfit(`"${zone}" is not a time zone.`, "Use a name such as Europe/Berlin.");
  return scalar("date", String(Number(wall.text) - offset));
}
