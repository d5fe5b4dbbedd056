// The role `none`: what a caller is not shown, because it belongs to a database that is hidden.

import type { AuditEntry } from "../../contracts/audit";
import type { Database } from "../../contracts/engine";
import { mayShareServer } from "../databases/shared/same-server";
import { noDatabaseError } from "../runtime/registry";
import type { Studio } from "../runtime/studio";
import { type Caller, canSee, hasHidden } from "./caller";

export function visibleNames({ databases }: Studio, caller: Caller): string[] {
  return databases.names().filter((name) => canSee(caller, name));
}

/** One error for a hidden database and for one that does not exist. */
export function assertVisible(studio: Studio, caller: Caller, name: string): void {
  const visible = visibleNames(studio, caller);
  if (!visible.includes(name)) throw noDatabaseError(name, visible);
}

/** The studio's names for them, with those that a role still names after their removal. */
export function hiddenNames({ databases }: Studio, caller: Caller): string[] {
  const names = [...databases.names(), ...Object.keys(caller.grant?.databaseRoles ?? {})];
  return [...new Set(names)].filter((name) => !canSee(caller, name));
}

/** What the database's server calls the hidden databases that it also holds. */
export function hiddenNeighbours(studio: Studio, caller: Caller, name: string): string[] {
  const database = hasHidden(caller) ? studio.databases.find(name) : undefined;
  if (!database) return [];
  return studio.databases
    .all()
    .filter((other) => !canSee(caller, other.settings.name) && mayShareServer(database, other))
    .flatMap(({ server }) => server.databaseName ?? [])
    .filter((other) => other !== database.server.databaseName);
}

/** Finds any of the names as a word of its own. There must be at least one. */
export function namePattern(names: string[]): RegExp {
  const escaped = names.map((name) => name.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&"));
  return new RegExp(`(?<![\\p{L}\\p{N}_-])(?:${escaped.join("|")})(?![\\p{L}\\p{N}_-])`, "gu");
}

export function mentionsAny(text: string, names: string[]): boolean {
  return names.length > 0 && namePattern(names).test(text);
}

/** Without the entries about a hidden database, and those that name one, such as a change of roles. */
export async function* visibleEntries(
  studio: Studio,
  caller: Caller,
  entries: AsyncIterable<AuditEntry>,
): AsyncIterable<AuditEntry> {
  const names = hiddenNames(studio, caller);
  for await (const entry of entries) {
    const isHidden =
      names.length > 0 &&
      mentionsAny(JSON.stringify([entry.database, entry.details, entry.outcome]), names);
    if (!isHidden) yield entry;
  }
}

/** For a URL that names no database, and so lists the tables of all that its server has. */
export function withoutHiddenSchemas(studio: Studio, caller: Caller, database: Database): Database {
  const { server, collectionEditor, settings, catalog } = database;
  const schemasAreDatabases = server.reachOf ?? collectionEditor?.reachOf;
  const hidden = schemasAreDatabases ? hiddenNeighbours(studio, caller, settings.name) : [];
  if (hidden.length === 0) return database;
  const isShown = (schema: string | null): boolean => schema === null || !hidden.includes(schema);
  return {
    ...database,
    catalog: {
      ...catalog,
      async listTables(signal) {
        const list = await catalog.listTables(signal);
        const schemas = list.schemas.filter(isShown);
        return {
          ...list,
          schemas,
          defaultSchema: isShown(list.defaultSchema) ? list.defaultSchema : (schemas[0] ?? null),
          tables: list.tables.filter(({ schema }) => isShown(schema)),
        };
      },
      async readSchemaMap(signal) {
        const map = await catalog.readSchemaMap(signal);
        const tables = map.tables.filter(({ schema }) => isShown(schema));
        return {
          defaultSchema: isShown(map.defaultSchema)
            ? map.defaultSchema
            : (tables[0]?.schema ?? null),
          tables,
          foreignKeys: map.foreignKeys.filter(
            ({ from, to }) => isShown(from.schema) && isShown(to.schema),
          ),
        };
      },
    },
  };
}

/** A ref is usually named after the database that follows it, and says how far that one is. */
export function visibleRefs<T extends { name: string }>(
  studio: Studio,
  caller: Caller,
  refs: T[],
): T[] {
  const hidden = hiddenNames(studio, caller);
  return refs.filter(({ name }) => !hidden.includes(name));
}
