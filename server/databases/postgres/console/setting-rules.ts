import type { Settings } from "../../../../contracts/console";
import { StudioError } from "../../../base/errors";
import { quoteName, quoteValue } from "../sql";

/** Whose settings these are, and the time limit that they must stay within. */
export interface SettingLimits {
  readOnly: boolean;
  timeoutMs: number;
}

/**
 * They change only how a transaction's own queries are planned, or their results written. Anyone
 * may set them.
 */
export const HARMLESS_SETTING =
  /^(search_path|timezone|datestyle|intervalstyle|work_mem|jit|enable_\w+|\w+_cost|plan_cache_mode|\w+_collapse_limit|lock_timeout|statement_timeout)$/;

/**
 * For those who may write. A name with a dot is an extension's or an application's, and a row
 * policy may read it.
 */
const WRITER_SETTING = new RegExp(
  `^(${[
    "check_function_bodies|client_min_messages|row_security|xmloption|xmlbinary|lc_(monetary|numeric|time)",
    "default_(tablespace|table_access_method|toast_compression|text_search_config|statistics_target)",
    "maintenance_work_mem|hash_mem_multiplier|effective_cache_size|constraint_exclusion|max_parallel_\\w+|jit_\\w+",
    "timezone_abbreviations|\\w+(\\.\\w+)+",
  ].join("|")})$`,
);

const OUTPUT_FORMAT = /^(intervalstyle|extra_float_digits|bytea_output|array_nulls)$/;

/** The studio's parser and the driver both depend on these values. */
export const FIXED_SETTINGS = new Map([
  ["client_encoding", /^(utf-?8|unicode)$/i],
  ["standard_conforming_strings", /^(on|true)$/i],
]);

const UNIT_MS: Record<string, number> = {
  "": 1,
  ms: 1,
  s: 1000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

function isWithin(duration: string, limitMs: number): boolean {
  const [, count, unit = ""] = /^([1-9]\d*) ?(ms|s|min|h|d)?$/.exec(duration) ?? [];
  return Number(count) * (UNIT_MS[unit] ?? 1) <= limitMs;
}

export const isOrdinarySetting = (name: string): boolean =>
  HARMLESS_SETTING.test(name) || WRITER_SETTING.test(name);

/** Undefined for a setting that a tab may keep. What is not known to be harmless is not kept. */
export function whyNotKept(
  name: string,
  value: string,
  { readOnly, timeoutMs }: SettingLimits,
): string | undefined {
  if (name === "role" || name === "session_authorization")
    return "Each transaction starts as the studio's own role.";
  if (
    OUTPUT_FORMAT.test(name) ||
    (name === "datestyle" && !/^ISO(, ?(DMY|MDY|YMD))?$/i.test(value))
  )
    return "The studio fixes the output formats, so that every value reads back exactly.";
  if (name === "statement_timeout" && !isWithin(value, timeoutMs))
    return "A tab keeps only a time limit within the console's own, console.timeoutMs.";
  if (/^(default_)?transaction_(isolation|read_only|deferrable)$/.test(name))
    return "The console decides how each transaction begins.";
  if (!isOrdinarySetting(name))
    return "It is not among the settings that are known to be safe to keep.";
  return readOnly && !HARMLESS_SETTING.test(name)
    ? "Only those who may write can use it."
    : undefined;
}

/** A request's settings come from the browser or a script, so they are checked each time. */
export function assertKeepable(settings: Settings, limits: SettingLimits): void {
  for (const [name, value] of settings) {
    const why = whyNotKept(name, value, limits);
    if (!why) continue;
    throw new StudioError({
      code: "invalid_input",
      message: `The setting ${name} cannot be used here.`,
      why,
      fix: `Clear it from the tab, or leave out the SET. Scripts take it out of "settings".`,
    });
  }
}

/** As the server reads the list: a name outside quotes is folded to lower case. */
function schemasIn(searchPath: string): string[] {
  return [...searchPath.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
    ([bare, quoted]) =>
      quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
}

/**
 * SET rather than set_config(), since a query would fix the snapshot of a transaction that has yet
 * to take its locks.
 */
export function setStatements(
  settings: Iterable<[string, string]>,
  scope: "LOCAL" | "SESSION" = "LOCAL",
): string {
  return [...settings]
    .map(([name, value]) => {
      const values = name === "search_path" ? schemasIn(value) : [value];
      return `SET ${scope} ${quoteName(name)} = ${values.map(quoteValue).join(", ") || "''"}`;
    })
    .join("; ");
}
