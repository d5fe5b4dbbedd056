import type { OptionId, OptionMention, Phrase } from "@/contracts/phrases";
import type { OnConflict } from "@/contracts/transfer";
import { partsOf } from "@/lib/phrases";

/** What the import dialog calls the control of each option. */
export const LABELS = {
  encoding: "Encoding",
  delimiter: "Separator",
  sheet: "Sheet",
  fromTable: "Table in the file",
  header: "The file has a header",
  dateOrder: "Dates",
  century: "Years of two digits",
  decimal: "Decimal sign",
  timeZone: "Time zone",
  null: "Text for NULL",
  raw: "Keep an apostrophe that stands before a formula",
  key: "Match rows by",
  allowPartial: "Import it anyway",
} satisfies Partial<Record<OptionId, string>>;

export const CONFLICTS: Record<OnConflict, string> = {
  fail: "Stop, and import nothing",
  skip: "Skip it",
  update: "Update it from the file",
};

export interface Words {
  text: string;
  /** Set where the text names a control. */
  control?: OptionMention;
}

const isMenu = (part: string | OptionMention): boolean =>
  typeof part !== "string" && (part.option === "map" || part.option === "skip");

function wordsFor(control: OptionMention): Words[] {
  const named = (label: string): Words => ({ text: `"${label}"`, control });
  switch (control.option) {
    case "map":
    case "skip":
      return [{ text: " in " }, { text: "the menu under its heading", control }];
    case "onConflict":
      return (control.values ?? Object.keys(CONFLICTS)).flatMap((value, index) => [
        { text: index > 0 ? " or " : "" },
        named(CONFLICTS[value as OnConflict]),
      ]);
    case "header":
      return [{ text: "untick " }, named(LABELS.header)];
    case "allowPartial":
      return [{ text: "tick " }, named(LABELS.allowPartial)];
    case "format":
      // The dialog always goes by the file's content.
      return [{ text: "the format" }];
    default:
      return [named(LABELS[control.option])];
  }
}

/** One menu both places a column and leaves it out, so a phrase names it only the last time. */
export function withControls(phrase: Phrase): Words[] {
  const parts = partsOf(phrase);
  const lastMenu = parts.findLastIndex(isMenu);
  const joinsMenus = parts.findIndex(isMenu) < lastMenu;
  return parts.flatMap((part, index): Words[] => {
    if (typeof part === "string") return [{ text: part }];
    if (!joinsMenus || !isMenu(part)) return wordsFor(part);
    return index === lastMenu ? [{ text: "," }, ...wordsFor(part)] : [];
  });
}
