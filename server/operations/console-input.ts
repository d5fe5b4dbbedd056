import { z } from "zod";
import { MAX_SCRIPT_LENGTH, type Settings } from "../../contracts/console";
import { formatCount } from "../../lib/format";
import { parametersWithoutPasswords, withoutPasswords } from "../audit/details";
import { confirmInput, databaseInput, exactText, primaryInput } from "./operation";
import { cellMap, settingMap } from "./row-inputs";

const MAX_SQL_LENGTH = 1_000_000;
const MAX_SETTINGS = 200;

export const sqlText = exactText.max(
  MAX_SQL_LENGTH,
  `a script may have up to ${MAX_SQL_LENGTH} characters`,
);

export const settingsInput = settingMap
  .refine((map) => map.size <= MAX_SETTINGS, `a tab may keep up to ${MAX_SETTINGS} settings`)
  .refine(
    (map) => ![...map.values()].includes(null),
    "a setting's value is text; leave a setting out to clear it",
  )
  .transform(
    (map): Settings => new Map([...map].map(([name, value]) => [name.toLowerCase(), value ?? ""])),
  )
  .default(() => new Map());

export const scriptInput = {
  sql: exactText.max(
    MAX_SCRIPT_LENGTH,
    `a script may have up to ${formatCount(MAX_SCRIPT_LENGTH)} characters; load a larger dump with the database's own client, or its rows with Import`,
  ),
  at: z.int().min(0).optional(),
  parameters: cellMap.default(() => new Map()),
  settings: settingsInput,
};

/**
 * Strict, because a write with a field such as "dryRun" must not be committed as if it had none.
 */
export const queryInput = databaseInput
  .extend({
    ...scriptInput,
    ...confirmInput,
    ...primaryInput,
    explain: z.enum(["plan", "analyze"]).optional(),
    isolation: z
      .enum(["read committed", "repeatable read", "serializable"])
      .default("read committed"),
    /** Leave a write's transaction open, instead of committing it. */
    hold: z.boolean().default(false),
    /** Go on in a transaction that is open. */
    transaction: z.string().optional(),
    allow: z.array(z.enum(["lint", "immediate"])).default([]),
  })
  .strict();

export type QueryInput = z.output<typeof queryInput>;

function withoutSecrets(settings: Settings): object {
  return Object.fromEntries(
    [...settings].map(([name, value]) => [
      name,
      /\b(password|pwd)$/.test(name) ? "***" : withoutPasswords(value),
    ]),
  );
}

/** For the audit log. */
export const describeScript = ({
  sql,
  parameters,
  settings,
}: Pick<QueryInput, "sql" | "parameters" | "settings">): object => ({
  sql: withoutPasswords(sql),
  ...(parameters.size && { parameters: parametersWithoutPasswords(sql, parameters) }),
  ...(settings.size && { settings: withoutSecrets(settings) }),
});
