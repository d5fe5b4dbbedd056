// A condition typed in the grid is the user's own SQL, so the console's rules apply to it.

import type { PreparedScript } from "../../contracts/console";
import type { Database } from "../../contracts/engine";
import type { SqlSpellings } from "../../contracts/spellings";
import type { TableName } from "../../contracts/tables";
import { audited } from "../audit/audit";
import { isStudioError, StudioError } from "../base/errors";
import { rawCondition } from "../databases/sql/rows/raw-condition";
import { assertAllowed, readsOnly } from "./console-checks";
import { describeScript, queryInput } from "./console-input";
import type { Context } from "./context";

type Source = TableName & { database: string; where?: string | undefined };

function selectFrom({ schema, table }: TableName, { quote }: SqlSpellings): string {
  const quoted = (name: string): string => quote + name.replaceAll(quote, quote + quote) + quote;
  return `SELECT 1 FROM ${quoted(schema)}.${quoted(table)}`;
}

function assertIsRead({ effect, cause }: PreparedScript): void {
  if (effect === "read") return;
  throw new StudioError({
    code: "forbidden",
    message: "A WHERE condition may only read.",
    why: `The statement ${cause?.why ?? "may write"}.`,
    fix: "Leave that out, or run the query in the console.",
  });
}

/** The grid has no statement to point into, and no way to agree to a lint. */
function rethrowForGrid(error: unknown): never {
  if (!isStudioError(error)) throw error;
  const { details: _details, ...body } = error.body;
  if (body.code !== "confirmation_required") throw new StudioError(body, error.cause);
  const fix = "Change the condition, or run the query in the console.";
  throw new StudioError({ ...body, code: "invalid_input", fix });
}

/** It runs too, for no rows, since some of the console's guards act only on a running statement. */
async function passConsole(database: Database, sql: string, context: Context): Promise<void> {
  const { caller, signal, studio } = context;
  const input = queryInput.parse({ database: database.settings.name, sql, primary: true });
  const readOnly = readsOnly(database, caller);
  const script = await database.console.prepare(input, readOnly, signal);
  assertIsRead(script);
  await assertAllowed(database, script, input, context);
  // The console lets a reader's role call any function, but it also cleans up its session after
  // one. The grid's connections are shared, so they get the stricter verdict.
  if (readOnly) assertIsRead(await database.console.prepare(input, false, signal));
  await script.run(studio.project.console, signal);
}

/** Gives `read` the database that may answer for this source's `where`, if it has one. */
export function underConsoleRules<T>(
  context: Context,
  source: Source,
  read: (database: Database) => T | Promise<T>,
): Promise<T> {
  const { caller } = context;
  const database = context.getDatabase(source.database);
  const spellings = database.capabilities.spellings.sql;
  const { where = "" } = source;
  if (!spellings || !where.trim()) return Promise.resolve(read(database));
  const select = selectFrom(source, spellings);
  const none = new Map<string, string>();
  const sql = `${select} WHERE (${where})`;
  const details = { ...describeScript({ sql, parameters: none, settings: none }), from: "grid" };
  return audited<T>(
    caller.name,
    { action: "console.run", database: source.database, details, isRead: true },
    async () => {
      const probe = `${select} WHERE ${rawCondition(spellings.condition, where)} LIMIT 0`;
      await passConsole(database, probe, context).catch(rethrowForGrid);
      return read(readsOnly(database, caller) ? context.getAsReader(source.database) : database);
    },
  );
}
