import { expect, test } from "vitest";
import { DIFF_MARKS, diffLines } from "./line-diff";

const shown = (before: string, after: string) =>
  diffLines([...before].join("\n"), [...after].join("\r\n"))
    .map(({ kind, text }) => DIFF_MARKS[kind].trim() + text)
    .join(" ");

test.each([
  ["", "ab", "+a +b"],
  ["ab", "", "-a -b"],
  ["abc", "aXYc", "a -b +X +Y c"],
  ["aab", "ab", "a -a b"],
  ["abcdefghijklmno", "abcdeXghijklmnoY", "… c d e -f +X g h i … m n o +Y"],
])("the diff from %j to %j", (before, after, expected) => {
  expect(shown(before, after)).toBe(expected);
});
