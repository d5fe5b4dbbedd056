// What a row's key can hold besides its columns' values.

/**
 * Names the table that stores a row of an inheritance parent. Only an engine that allows no column
 * of this name uses it.
 */
export const ROW_TABLE = "tableoid";

/** A fingerprint stands for a long value. It starts with NUL, so that no ordinary text is one. */
export const FINGERPRINT_PREFIX = "\0sha256:";

/** The SHA-256 in hexadecimal, if this is a fingerprint. */
export function digestIn(value: string | null): string | undefined {
  if (!value?.startsWith(FINGERPRINT_PREFIX)) return undefined;
  const digest = value.slice(FINGERPRINT_PREFIX.length);
  return /^[0-9a-f]{64}$/.test(digest) ? digest : undefined;
}
