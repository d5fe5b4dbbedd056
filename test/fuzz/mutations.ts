import fc from "fast-check";

export type Text = fc.Arbitrary<string>;

export const oneOf = (...texts: string[]): Text => fc.constantFrom(...texts);

/** The words of a list that is written with spaces between them. */
export const words = (list: string): string[] => list.trim().split(/\s+/);

export const sequence = (...parts: (Text | string)[]): Text =>
  fc
    .tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part)))
    .map((texts) => texts.join(""));

export const listOf = (item: Text, separator: string, maxLength = 5, minLength = 0): Text =>
  fc.array(item, { minLength, maxLength }).map((items) => items.join(separator));

export const maybe = (text: Text | string): Text => fc.oneof(fc.constant(""), sequence(text));

/** What trips up any reader of text. */
const AWKWARD = [
  ...["\0", "\r", "\n", "\r\n", "\t", " ", "\x1a", "\uFEFF", "\uFFFD", "\u2028", "\uD800"],
  ...words(`é ß İ 😀 \\ ' " 0 1 a -1 1e999 99999999999999999999 __proto__ constructor toString`),
];

export const anyText: Text = fc.oneof(
  fc.string({ maxLength: 12 }),
  fc.string({ unit: "binary", maxLength: 6 }),
  oneOf(...AWKWARD),
);

/** A place in a text of any length, as a share of it. */
const place = fc.noBias(fc.nat(1000)).map((step) => step / 1000);

type Edit = (text: string) => string;

function replacing(share: number, length: number, change: (old: string) => string): Edit {
  return (text) => {
    const at = Math.floor(share * text.length);
    return text.slice(0, at) + change(text.slice(at, at + length)) + text.slice(at + length);
  };
}

/** With `counts`, a word in the piece is numbered, for lists whose names must differ. */
function stretched(piece: string, length: number, counts: boolean): string {
  const times = Math.ceil(length / (piece.length || 1));
  if (!counts) return piece.repeat(times);
  return Array.from({ length: times }, (_, n) => piece.replace(/\w\b/, `$&${n}`)).join("");
}

/** What may stand around a number in one format or another, any number of times. */
const AROUND = [
  ...words(`(|) [|] abs(|) {"a":|} <a>|</a> |+1 -| |::a |,1 1|`),
  "(SELECT |)",
  "NOT |",
];

function nesting(share: number, around: string, longest: number): Edit {
  const [before, after] = around.split("|").map((part) => part.repeat(longest / around.length));
  return (text) => {
    const numbers = [...text.matchAll(/\b\d+\b/g)];
    const { 0: number = "", index = 0 } = numbers[Math.floor(share * numbers.length)] ?? {};
    return text.slice(0, index) + before + number + after + text.slice(index + number.length);
  };
}

/**
 * Valid samples, as they are or with a few slips. `marks` are the pieces that mean something in the
 * format. Some samples get one piece over and over, up to `longest` characters, which is what shows
 * deep recursion and slow patterns.
 */
export function mutated(valid: Text, marks: string[], longest: number): Text {
  const mark = fc.oneof({ arbitrary: oneOf(...marks), weight: 3 }, oneOf(...AWKWARD));
  const slip = fc.oneof(
    fc.tuple(place, fc.nat(3), mark).map(([at, length, put]) => replacing(at, length, () => put)),
    fc.tuple(place, fc.nat(12)).map(([at, length]) => replacing(at, length, () => "")),
    fc.tuple(place, fc.nat(40)).map(([at, length]) => replacing(at, length, (old) => old + old)),
    place.map((at) => replacing(at, Infinity, () => "")),
  );
  const stretch = fc
    .tuple(place, fc.nat(20), listOf(mark, "", 2), fc.boolean(), maybe(mark))
    .map(([at, length, piece, counts, end]) =>
      replacing(at, length, (old) => stretched(piece || old, longest, counts) + end + old),
    );
  const nest = fc
    .tuple(place, oneOf(...AROUND), fc.constantFrom(1, 4, 30))
    .map(([at, around, part]) => nesting(at, around, longest / part));
  const edits = fc.oneof(
    { arbitrary: fc.array(slip, { maxLength: 3 }), weight: 24 },
    { arbitrary: fc.tuple(stretch), weight: 2 },
    fc.tuple(nest),
  );
  return fc
    .tuple(valid, edits)
    .map(([sample, changes]) => changes.reduce((text, change) => change(text), sample));
}

/** The same slips, in bytes. */
export function mutatedBytes(valid: fc.Arbitrary<Buffer>, longest: number): fc.Arbitrary<Buffer> {
  const marks = [0, 1, 2, 8, 10, 18, 0x7f, 0x80, 0xfe, 0xff].map((code) =>
    String.fromCharCode(code),
  );
  return mutated(
    valid.map((bytes) => bytes.toString("latin1")),
    marks,
    longest,
  ).map((text) => Buffer.from(text, "latin1"));
}
