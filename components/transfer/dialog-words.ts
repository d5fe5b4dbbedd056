const MENU = "in the menu under its heading";

const WORDS: [flag: RegExp, control: string][] = [
  [
    /^Say where it goes with --map .*\.(?= If the file has no header)|^Say where it goes with --map .*/s,
    `Say where it goes, or leave it out, ${MENU}.`,
  ],
  [/ with --skip, or rename it/, ", or rename it,"],
  [/(?:as )?with --(?:map|skip)(?: _id| 2)?/, MENU],
  [/^Correct the name in --map or --skip/, `Choose again where each column goes, ${MENU}`],
  [/ by its number,/, ""],
  [/add --no-header/, 'untick "The file has a header"'],
  [/with --on-conflict skip/, 'with "Skip it"'],
  [/--on-conflict skip or update/, "to skip or update it"],
  [/--delimiter/, '"Separator"'],
  [/--encoding/, '"Encoding"'],
  [/--null/, '"Text for NULL"'],
  [/--decimal/, '"Decimal sign"'],
  [/--date-order/, '"Dates"'],
  [/--time-zone/, '"Time zone"'],
  [/--sheet/, '"Sheet"'],
  [/--from-table/, '"Table in the file"'],
  [/--key/, '"Match rows by"'],
];

/** An import's errors name the command's flags. In the dialog they must name its controls. */
export function inDialogWords(fix: string): string {
  return WORDS.reduce((text, [flag, control]) => text.replace(flag, control), fix);
}
