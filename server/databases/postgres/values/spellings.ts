import type { Spellings } from "../../../../contracts/spellings";
import type { BinaryType, BooleanType } from "../../../../contracts/value-types";
import { readChosenZone } from "../../../../lib/values/zones";
import { CONDITION_SYNTAX } from "../sql";

export const BOOLEAN: BooleanType = {
  form: "boolean",
  true: "t",
  false: "f",
  otherWords: "true tru tr yes ye y on 1 false fals fal fa no n off of 0".split(" "),
};

/** Without the prefix, bytea is read in its older escape format. */
export const BINARY: BinaryType = { form: "binary", hexPrefix: "\\x", readsOtherText: true };

export const ARRAY_BRACKETS = { open: "{", close: "}" };

export const TIME_WORDS = ["now"];
export const DATE_WORDS = [...TIME_WORDS, "epoch", "infinity", "+infinity", "-infinity"];

const RESERVED_WORDS = `
  all analyse analyze and any array as asc asymmetric authorization binary both case cast check
  collate collation column concurrently constraint create cross current_catalog current_date
  current_role current_schema current_time current_timestamp current_user default deferrable desc
  distinct do else end except false fetch for foreign freeze from full grant group having ilike in
  initially inner intersect into is isnull join lateral leading left like limit localtime
  localtimestamp natural not notnull null offset on only or order outer overlaps placing primary
  references returning right select session_user similar some symmetric system_user table
  tablesample then to trailing true union unique user using variadic verbose when where window with`;

export const SPELLINGS: Spellings = {
  textHoldsNul: false,
  valueTypes: { boolean: BOOLEAN, binary: BINARY },
  shortTypes: [
    ["(\\(\\d\\))? with time zone", "tz$1"],
    [" without time zone", ""],
    ["character varying", "varchar"],
    ["^character\\b", "char"],
  ],
  sql: {
    grammar: "postgresql",
    quote: '"',
    condition: CONDITION_SYNTAX,
    foldsNames: true,
    reservedWords: RESERVED_WORDS.trim().split(/\s+/),
  },
};

/** A chosen zone as the TimeZone setting, where an offset has POSIX's sign. */
export function postgresZone(text: string): string {
  const zone = readChosenZone(text);
  if (!/^[-+]/.test(zone)) return zone;
  return `<${zone}>${zone.startsWith("+") ? "-" : "+"}${zone.slice(1)}`;
}
