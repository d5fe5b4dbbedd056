import type { ImportOptions } from "./import-options";

/** The options of an import. "skip" is an entry of `map` that leaves a column out. */
export type OptionId = keyof ImportOptions | "skip";

/** An option inside a sentence. The command words it as its flag, and the dialog as its control. */
export interface OptionMention {
  option: OptionId;
  /** What to set it to. Several values are alternatives. */
  values?: string[];
  /** For "map" and "skip": the file's column that is meant. */
  column?: { place?: number; name: string };
}

/** A text for the user, which may mention options. */
export type Phrase = string | (string | OptionMention)[];
