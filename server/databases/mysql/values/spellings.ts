import type { Spellings } from "../../../../contracts/spellings";
import type { BinaryType, BooleanType } from "../../../../contracts/value-types";
import { HEX_PREFIX } from "../connection/fields";
import { CONDITION_SYNTAX } from "../sql";

export const BOOLEAN: BooleanType = { form: "boolean", true: "1", false: "0", holdsIntegers: true };

export const BINARY: BinaryType = { form: "binary", hexPrefix: HEX_PREFIX };

/** Those of MySQL and of MariaDB together. */
const RESERVED_WORDS = `
  accessible add all alter analyze and as asc asensitive before between bigint binary blob both by
  call cascade case change char character check collate column condition constraint continue
  convert create cross cube cume_dist current_date current_role current_time current_timestamp
  current_user cursor database databases day_hour day_microsecond day_minute day_second dec decimal
  declare default delayed delete dense_rank desc describe deterministic distinct distinctrow div
  double drop dual each else elseif empty enclosed escaped except exists exit explain false fetch
  first_value float float4 float8 for force foreign from fulltext function generated get grant group
  grouping groups having high_priority hour_microsecond hour_minute hour_second if ignore in index
  infile inner inout insensitive insert int int1 int2 int3 int4 int8 integer intersect interval into
  is iterate join json_table key keys kill lag last_value lateral lead leading leave left like limit
  linear lines load localtime localtimestamp lock long longblob longtext loop low_priority manual
  match maxvalue mediumblob mediumint mediumtext middleint minute_microsecond minute_second mod
  modifies natural no_write_to_binlog not nth_value ntile null numeric of offset on optimize option
  optionally or order out outer outfile over parallel partition percent_rank precision primary
  procedure purge qualify range rank read read_write reads real recursive references regexp release
  rename repeat replace require resignal restrict return returning revoke right rlike row row_number
  rows schema schemas second_microsecond select sensitive separator set show signal smallint spatial
  specific sql sqlexception sqlstate sqlwarning ssl starting stored straight_join system table
  tablesample terminated then tinyblob tinyint tinytext to trailing trigger true undo union unique
  unlock unsigned update usage use using utc_date utc_time utc_timestamp values varbinary varchar
  varcharacter varying virtual when where while window with write xor year_month zerofill`;

export const SPELLINGS: Spellings = {
  textHoldsNul: true,
  valueTypes: { boolean: BOOLEAN, binary: BINARY },
  shortTypes: [
    ["^(enum|set)\\([\\s\\S]*", "$1"],
    ["^timestamp(\\(\\d\\))?$", "$& UTC"],
    // MariaDB still writes the display widths that MySQL has dropped.
    ["^(smallint|mediumint|int|bigint)\\(\\d+\\)", "$1"],
  ],
  sql: {
    grammar: "mysql",
    quote: "`",
    condition: CONDITION_SYNTAX,
    foldsNames: false,
    reservedWords: RESERVED_WORDS.trim().split(/\s+/),
  },
};
