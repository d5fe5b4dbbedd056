/**
 * A stored byte that is not valid text travels as the lone surrogate U+DC80 to U+DCFF, as in
 * Python's surrogateescape. No real text holds one, so the mark is unambiguous, and a value to be
 * written is refused if it has one.
 */
const MARK_BASE = 0xdc00;
const MARK = /([\udc80-\udcff])/gu;

export function markOf(byte: number): string {
  return String.fromCharCode(MARK_BASE + byte);
}

export function hasMarkedBytes(text: string): boolean {
  return !text.isWellFormed() && text.search(MARK) >= 0;
}

/** The text in order, with each marked byte as a number. */
export function splitMarked(text: string): (string | number)[] {
  return text.split(MARK).map((part, index) => (index % 2 ? part.charCodeAt(0) - MARK_BASE : part));
}

export function spellByte(byte: number): string {
  return `\\x${byte.toString(16).toUpperCase()}`;
}

/** For names and messages, which are only shown. */
export function spellMarked(text: string): string {
  return text.replace(MARK, (mark) => spellByte(mark.charCodeAt(0) - MARK_BASE));
}
