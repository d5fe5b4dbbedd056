/** The most digits that `toExponential` writes. */
const MAX_DIGITS = 101;

/** The digits that carry a number's precision: those of 0.0120e5 are 12. */
export function significantDigits(number: string): string {
  const digits = number.replace(/e.*|\D/gi, "");
  const start = digits.search(/[1-9]/);
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return start === -1 ? "" : digits.slice(start, end);
}

/** Whether the nearest float, written with as many digits as the text has, is that text again. */
export function fitsFloat(text: string, bits: 32 | 64): boolean {
  const digits = significantDigits(text);
  if (digits === "") return true;
  const toFloat = (number: string): number =>
    bits === 32 ? Math.fround(Number(number)) : Number(number);
  const stored = toFloat(text);
  if (stored === 0 || !Number.isFinite(stored)) return false;
  const nearest = stored.toExponential(Math.min(digits.length, MAX_DIGITS) - 1);
  if (significantDigits(nearest) === digits) return true;
  // At a power of two the nearest spelling can belong to the float below, so the next one up is the
  // shortest.
  if (toFloat(nearest) !== stored) return true;
  // Halfway between two spellings, JavaScript writes the upper one and PostgreSQL the even one.
  return (
    significantDigits(stored.toExponential(MAX_DIGITS - 1)) === `${digits}5` &&
    /[2468]$/.test(digits)
  );
}
