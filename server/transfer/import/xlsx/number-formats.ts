/** What a cell's number format says that its number means. */
export type NumberFormat =
  | { kind: "plain" | "percent" | "date" | "time" | "duration" | "unknown" }
  /** Shown with leading zeros, as a postal code is. */
  | { kind: "padded"; digits: number };

const range = (from: number, to: number): number[] =>
  Array.from({ length: to - from + 1 }, (_, step) => from + step);

/**
 * The formats that a workbook uses by number alone. Those from 27 to 36 and from 50 on are East
 * Asian and Thai.
 */
const BUILT_IN: [NumberFormat, ids: number[]][] = [
  [{ kind: "percent" }, [9, 10, 67, 68]],
  [{ kind: "time" }, [...range(18, 21), 32, 33, 45, 47, 75, 76, 78, 80]],
  [{ kind: "duration" }, [46, 79]],
  [
    { kind: "date" },
    [...range(14, 17), 22, ...range(27, 36), ...range(50, 58), ...range(71, 74), 77, 81],
  ],
  [{ kind: "plain" }, [...range(0, 13), ...range(37, 44), 48, 49, ...range(59, 62), 69, 70]],
];

/** Quoted words, escaped characters, padding, colours, conditions and locales. */
const DECORATION = /"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|General/gi;

/** Excel allows 255 characters. */
const MAX_CODE_LENGTH = 1000;

export function builtInFormat(id: number): NumberFormat {
  return BUILT_IN.find(([, ids]) => ids.includes(id))?.[0] ?? { kind: "unknown" };
}

export function customFormat(formatCode: string): NumberFormat {
  if (formatCode.length > MAX_CODE_LENGTH) return { kind: "unknown" };
  const [code = ""] = formatCode.replace(DECORATION, "").toLowerCase().split(";");
  // A date has no places for digits, other than the decimals of a second.
  const hasDigits = /[0#?]/.test(code.replace(/(s\]?)[.,]0+/, "$1"));
  if (hasDigits && code.includes("%")) return { kind: "percent" };
  if (/^0[-0 ]*0$/.test(code)) return { kind: "padded", digits: code.replace(/\D/g, "").length };
  if (hasDigits || !/[ymdhs]/.test(code)) return { kind: "plain" };
  if (code.includes("[")) return { kind: "duration" };
  return { kind: /[yd]|mmm/.test(code) || !/[hs]/.test(code) ? "date" : "time" };
}
