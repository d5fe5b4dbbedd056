import type { Conventions, MomentType, ValueType } from "../../../contracts/value-types";

type Test = (text: string) => boolean;

/** Every real day from the year 1000 on, but for 29 February. */
const DAY =
  "[1-9]\\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)";
const CLOCK = "(?:[01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d";
const OFFSET = "(?:Z|[-+]\\d\\d(?::\\d\\d)?)";

function matches(pattern: string): Test {
  const whole = new RegExp(`^${pattern}$`);
  return (text) => whole.test(text);
}

const fractionOf = (digits: number | undefined): string =>
  digits === 0 ? "" : `(?:\\.\\d{1,${digits ?? ""}})?`;

function momentTest({ form, precision, hasZone, readsOnlyPlain }: MomentType): Test | undefined {
  if (readsOnlyPlain) return undefined;
  if (form === "date") return matches(DAY);
  return matches(`${DAY}[ T]${CLOCK}${fractionOf(precision)}${hasZone ? OFFSET : ""}`);
}

/**
 * A quick test for the spellings that `readValue` gives back as they are, which in most files is
 * nearly all of them. It may pass over any text, but must accept none that would be changed or
 * refused.
 */
export function storedAsIs(
  type: ValueType | undefined,
  { decimal }: Conventions,
): Test | undefined {
  switch (type?.form) {
    case "integer":
      return matches("-?\\d+");
    case "numeric":
      if (decimal !== "point" || (type.scale ?? 0) < 0) return undefined;
      return matches(`-?\\d+${fractionOf(type.scale)}`);
    case "date":
    case "timestamp":
      return momentTest(type);
    case "text": {
      const { maxLength = Infinity, countsBytes, dropsTrailingSpaces } = type;
      if (countsBytes || dropsTrailingSpaces) return undefined;
      // An apostrophe may be an export's formula guard.
      return (text) =>
        text.length <= maxLength && text[0] !== "'" && !text.includes("\0") && text.isWellFormed();
    }
    default:
      return undefined;
  }
}
