// A login often reaches more databases than its URL names. Roles and guards belong to the studio's
// databases, so a script must not get round them by naming another.

import type { Reach, ScriptRequest } from "../../contracts/console";
import type { Database } from "../../contracts/engine";
import { permissionsOn } from "../access/caller";
import { assertReadsNoQueries } from "../access/hide-queries";
import { StudioError } from "../base/errors";
import { isLoopback } from "../base/loopback";
import type { Context } from "./context";

/** Hosts with their ports. All the names of this machine count as one. */
function hostsOf({ server }: Database): string[] {
  return server.address.split(",").map((address) => {
    const host = address.replace(/:\d+$/, "");
    const port = address.slice(host.length);
    return `${isLoopback(host.replace(/^\[|\]$/g, "")) ? "localhost" : host.toLowerCase()}${port}`;
  });
}

/** A port that is left out may be the one that the other URL spells. */
function mayShareServer(one: Database, other: Database): boolean {
  const isSame = (a: string, b: string): boolean => a === b || a.startsWith(`${b}:`);
  return hostsOf(one).some((a) => hostsOf(other).some((b) => isSame(a, b) || isSame(b, a)));
}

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
  if (isOutside && (writes || context.studio.team))
    throw new StudioError({
      code: "forbidden",
      message,
      why: "It is another database, which the roles and guards of this one do not cover.",
      fix: "Open it as a database of its own, from the switcher or the studio's config.",
    });
  const twin = context
    .allDatabases()
    .filter((other) => other.capabilities.dialect === database.capabilities.dialect)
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

/** For the grid, imports and exports, where a table's schema can be another database. */
export function assertMayUseSchema(
  name: string,
  input: unknown,
  writes: boolean,
  context: Context,
): void {
  const { schema } = input as { schema?: unknown };
  if (typeof schema !== "string") return;
  const database = context.getDatabase(name);
  const reached = database.collectionEditor?.reachOf(schema) ?? database.server.reachOf?.(schema);
  for (const other of reached ?? []) assertMayUse(database, { ...other, writes }, context);
}

export async function assertMayReach(
  database: Database,
  request: ScriptRequest,
  context: Context,
): Promise<void> {
  const reach = await database.console.reachOf?.(request);
  if (!reach) return;
  assertReadsNoQueries(context.caller, reach.names.join(" "));
  for (const other of reach.databases) assertMayUse(database, other, context);
}
