import { expect, test } from "vitest";
import { inDialogWords } from "./dialog-words";

test.each([
  [
    'Say where it goes with --map "a.\n--null=COLUMN", or leave it out with --skip "a.\n--null".',
    "Say where it goes, or leave it out, in the menu under its heading.",
  ],
  [
    'Say where it goes with --map "a=COLUMN", or leave it out with --skip "a". If the file has no header, add --no-header.',
    'Say where it goes, or leave it out, in the menu under its heading. If the file has no header, untick "The file has a header".',
  ],
  ["Leave one out by its number, as with --skip 2.", "Leave one out in the menu under its heading."],
  ["Leave it out with --skip, or rename it with --map.", "Leave it out, or rename it, in the menu under its heading."],
  [
    "Choose --on-conflict skip or update, or leave the field out with --skip _id.",
    "Choose to skip or update it, or leave the field out in the menu under its heading.",
  ],
  ["Name the right --delimiter.", 'Name the right "Separator".'],
])("%j names the dialog's controls", (fix, expected) => expect(inDialogWords(fix)).toBe(expected));
