// A login often reaches more databases than its URL names. Roles and guards belong to the studio's
// databases, so a script must not get round them by naming another.

import type { Reach, ScriptRequest } from "../../contracts/console";
import type { Database } from "../../contracts/engine";
import { permissionsOn } from "../access/caller";
import { hiddenNeighbours } from "../access/hidden";
import { assertStaysInDatabase } from "../access/hide-neighbours";
import { assertReadsNoQueries } from "../access/hide-queries";
import { StudioError } from "../base/errors";
import { mayShareServer } from "../databases/shared/same-server";
import type { Context } from "./context";

function isGuarded(twin: Database, writes: boolean, { caller }: Context): boolean {
  if (twin.mask) return true;
  if (!writes) return twin.usesReaderRole;
  const { name, readOnly, protected: isProtected } = twin.settings;
  return readOnly || isProtected || !permissionsOn(caller, name).includes("write");
}

export function assertMayUse(
  database: Database,
  { name, writes, isOutside }: Reach["databases"][number],
  context: Context,
): void {
  const verb = writes ? "change" : "read";
  const message = `You cannot ${verb} "${name}" from "${database.settings.name}".`;
  const isHidden = hiddenNeighbours(context.studio, context.caller, database.settings.name).some(
    (hidden) => hidden.toLowerCase() === name.toLowerCase(),
  );
  if (isHidden && !isOutside)
    throw new StudioError({
      code: "not_found",
      message: `There is no ${database.capabilities.nouns.schema} "${name}".`,
      why: "It does not exist, or it is not open to you.",
      fix: "Choose one from the list of tables.",
    });
  if (isOutside && (writes || isHidden || context.studio.team))
    throw new StudioError({
      code: "forbidden",
      message,
      why: "It is another database, which the roles and guards of this one do not cover.",
      fix: "Open it as a database of its own, from the switcher or the studio's config.",
    });
  const twin = context
    .allDatabases()
    .filter((other) => other.server.databaseName === name)
    .find((other) => mayShareServer(database, other) && isGuarded(other, writes, context));
  if (twin)
    throw new StudioError({
      code: "forbidden",
      message,
      why: `The studio has that database as "${twin.settings.name}", with roles or guards of its own.`,
      fix: `Switch to "${twin.settings.name}", and do it there.`,
    });
}

function assertSeesNoNeighbours(database: Database, text: string, context: Context): void {
  if (hiddenNeighbours(context.studio, context.caller, database.settings.name).length > 0)
    assertStaysInDatabase(database.capabilities.dialect, text);
}

/** For the grid, imports and exports, where a table's schema can be another database. */
export function assertMayUseSchema(
  name: string,
  input: unknown,
  writes: boolean,
  context: Context,
): void {
  const { schema, table } = input as { schema?: unknown; table?: unknown };
  if (typeof schema !== "string") return;
  const database = context.getDatabase(name);
  assertSeesNoNeighbours(database, `${schema}.${table}`, context);
  const reached = database.collectionEditor?.reachOf(schema) ?? database.server.reachOf?.(schema);
  for (const other of reached ?? []) assertMayUse(database, { ...other, writes }, context);
}

export async function assertMayReach(
  database: Database,
  request: ScriptRequest,
  context: Context,
): Promise<void> {
  assertSeesNoNeighbours(database, request.sql, context);
  const reach = await database.console.reachOf?.(request);
  if (!reach) return;
  assertSeesNoNeighbours(database, reach.names.join("."), context);
  assertReadsNoQueries(context.caller, reach.names.join(" "));
  for (const other of reach.databases) assertMayUse(database, other, context);
}
