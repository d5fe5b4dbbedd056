import type { Reading } from "./spellings";

export type Decimal = "point" | "comma";

const PLAIN = /^[-+]?\d+$/;
const SPECIAL = /^[-+]?(nan|inf(inity)?)$/i;
const GROUP_SPACES = /[ \u00a0\u202f\u2009'’]/g;
/** Groups of three, or India's groups of two before the last. */
const forms = (decimal: string, group: string): RegExp =>
  new RegExp(
    `^(\\d*|[1-9]\\d{0,2}(?:(?:[${group}_]\\d{3})+|(?:[${group}_]\\d{2})+[${group}_]\\d{3}))(?:[${decimal}](\\d*))?(e[-+]?\\d{1,6})?$`,
    "i",
  );
const FORMS = { point: forms(".", ","), comma: forms(",", ".") };

/** The number as the database writes it, under one convention. Undefined when it is no number under that one. */
export function readNumber(text: string, decimal: Decimal): string | undefined {
  if (PLAIN.test(text) || SPECIAL.test(text)) return text;
  // Accountants put a negative amount in brackets, or its sign last.
  const signed = text.replace(/^\((.*)\)$|^(\d.*)-$/, "-$1$2").replace(/^[−–]/, "-");
  const [, whole, fraction, exponent = ""] =
    FORMS[decimal].exec(signed.replace(/^[-+] ?/, "").replace(GROUP_SPACES, "_")) ?? [];
  if (whole === undefined || (!whole && !fraction)) return undefined;
  return `${signed.startsWith("-") ? "-" : ""}${whole.replace(/\D/g, "") || "0"}${fraction ? `.${fraction}` : ""}${exponent}`;
}

export function numberReadings(text: string): Reading<Decimal>[] {
  return PLAIN.test(text) ? [] : (["point", "comma"] as const).map((decimal) => [decimal, readNumber(text, decimal)]);
}

/** The decimal places that matter. */
export function decimalsOf(number: string): number {
  const [, whole = "", fraction = "", exponent = "0"] = /^[-+]?(\d*)\.?(\d*)(?:e(.+))?$/i.exec(number) ?? [];
  const digits = (whole + fraction).replace(/0+$/, "");
  return digits ? digits.length - whole.length - Number(exponent) : -Infinity;
}
