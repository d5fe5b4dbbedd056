const MONTHS =
  "january february march april may june july august september october november december".split(
    " ",
  );
const WEEKDAYS = "sunday monday tuesday wednesday thursday friday saturday".split(" ");

/** A date or a time, taken apart as it was written. */
export interface MomentParts {
  /** The year, month and day in their written order. A month may be a name. */
  date: string[];
  /**
   * A date in one piece that only the database works out: a Julian day, a day of the year, or
   * "today".
   */
  wholeDate?: string;
  /** From 0 for Sunday. */
  weekday?: number;
  era?: string;
  /** With colons. */
  clock?: string;
  half?: string;
  zone?: string;
  /** Follows a zone's abbreviation, and adds an hour. */
  daylight?: string;
}

const indexOfName = (names: string[], word: string): number =>
  word.length < 3 ? -1 : names.findIndex((name) => name.startsWith(word.toLowerCase()));

/** From 1. It is 0 for a word that names no month. */
export const monthOf = (word: string): number =>
  /^\d+$/.test(word) ? Number(word) : indexOfName(MONTHS, word) + 1;

/** Takes a piece of the text. False when there is no place for it. */
type Take = (parts: MomentParts, match: RegExpExecArray, isTime: boolean) => boolean;

function fill(
  parts: MomentParts,
  name: Exclude<keyof MomentParts, "date" | "weekday">,
  text: string,
): boolean {
  if (parts[name] !== undefined) return false;
  parts[name] = text;
  return true;
}

const addToDate = (parts: MomentParts, ...pieces: string[]): boolean =>
  parts.date.push(...pieces) <= 3;

function takeCompactClock(parts: MomentParts, digits: string): boolean {
  const [, hours, minutes, seconds = "00", fraction = ""] =
    /^(\d\d)(\d\d)(\d\d)?(\.\d+)?\.?$/.exec(digits) ?? [];
  return hours !== undefined && fill(parts, "clock", `${hours}:${minutes}:${seconds}${fraction}`);
}

const takeNumber: Take = (parts, [, digits = "", fraction = ""], isTime) => {
  const hasDate = parts.date.length === 3 || parts.wholeDate !== undefined;
  if (parts.date.length === 0 && !hasDate && digits.length === 8 && !fraction)
    return addToDate(parts, digits.slice(0, 4), digits.slice(4, 6), digits.slice(6));
  if (hasDate || isTime || (digits.length === 6 && parts.date.length > 0))
    return takeCompactClock(parts, digits + fraction);
  return !fraction && addToDate(parts, digits);
};

const takeWeekday: Take = (parts, [, word = ""]) => {
  parts.weekday = indexOfName(WEEKDAYS, word.slice(0, 3));
  return true;
};

const namesIn = (names: string[]): string =>
  names
    .flatMap((name) => [...name].map((_, cut) => name.slice(0, name.length - cut)).slice(0, -2))
    .join("|");

const MONTH = `(?:${namesIn(MONTHS)})(?![a-z])`;
const DATE_PIECE = `(\\d+|${MONTH})`;

const PIECES = (
  [
    [
      "t?(\\d+:\\d+(?::\\d+)?(?:\\.\\d+)?)\\.?",
      (parts, [, clock = ""]) => fill(parts, "clock", clock),
    ],
    [
      "t ?(\\d+(?:\\.\\d*)?)(?![\\d:])",
      (parts, [, digits = ""]) => takeCompactClock(parts, digits),
    ],
    [
      `${DATE_PIECE}[-/.]${DATE_PIECE}[-/.]${DATE_PIECE}`,
      (parts, [, ...pieces]) => addToDate(parts, ...pieces),
    ],
    [`(\\d\\d?)[-/.](${MONTH})`, (parts, [, ...pieces]) => addToDate(parts, ...pieces)],
    [
      "\\d{4}[-. ]\\d{3}(?![\\d:])|j(?:d|ulian)? ?\\d+|(?:today|tomorrow|yesterday)\\b",
      (parts, [date]) => fill(parts, "wholeDate", date),
    ],
    ["(\\d+)(?:st|nd|rd|th|(\\.\\d+))?", takeNumber],
    // JavaScript writes the zone's long name after its offset.
    [
      "((?:(?:utc?|gmt) ?)?[-+] ?\\d[\\d:]*)(?: \\([^()]*\\))?",
      (parts, [, zone = ""]) => fill(parts, "zone", zone),
    ],
    [MONTH, (parts, [month]) => addToDate(parts, month)],
    [`(${namesIn(WEEKDAYS)}|weds)(?![a-z])`, takeWeekday],
    ["([ap])\\.?m\\b", (parts, [, half]) => fill(parts, "half", `${half}m`.toUpperCase())],
    ["(?:bc|ad)\\b", (parts, [era]) => fill(parts, "era", era.toUpperCase())],
    ["allballs\\b", (parts) => fill(parts, "clock", "00:00:00") && fill(parts, "zone", "UTC")],
    ["dst\\b", (parts, [word]) => fill(parts, "daylight", word)],
    ["[\\s,./]+|(?:at|on|t)\\b", () => true],
    ["[a-z][\\w/+:.-]*", (parts, [zone]) => fill(parts, "zone", zone)],
  ] satisfies [string, Take][]
).map(([pattern, take]): [RegExp, Take] => [new RegExp(pattern, "iy"), take]);

/** Where the piece at a place ends. Undefined when nothing there belongs in a date or a time. */
function takePiece(
  parts: MomentParts,
  text: string,
  at: number,
  isTime: boolean,
): number | undefined {
  for (const [pattern, take] of PIECES) {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) return take(parts, match, isTime) ? pattern.lastIndex : undefined;
  }
  return undefined;
}

/** With `isTime`, digits such as 0405 are a time of day rather than a year. */
export function splitMoment(text: string, isTime = false): MomentParts | undefined {
  const parts: MomentParts = { date: [] };
  let at: number | undefined = 0;
  while (at !== undefined && at < text.length) at = takePiece(parts, text, at, isTime);
  return at === undefined ? undefined : parts;
}
