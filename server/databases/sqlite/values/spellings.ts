import type { Spellings } from "../../../../contracts/spellings";
import { CONDITION_SYNTAX } from "../sql";
import { HEX_PREFIX } from "./cells";

const KEYWORDS = `
  add all alter and as autoincrement between case check collate commit constraint create cross
  current_date current_time current_timestamp default deferrable delete distinct drop else escape
  except exists filter foreign from full group having in index indexed inner insert intersect into
  is isnull join left limit natural not nothing notnull null on or order outer over primary
  references returning right select set table then to transaction union unique update using values
  when where window`;

export const SPELLINGS: Spellings = {
  textHoldsNul: true,
  valueTypes: { binary: { form: "binary", hexPrefix: HEX_PREFIX } },
  shortTypes: [],
  sql: {
    grammar: "sqlite",
    quote: '"',
    condition: CONDITION_SYNTAX,
    foldsNames: false,
    reservedWords: KEYWORDS.trim().split(/\s+/),
  },
};
