import type { Archive } from "../../../contracts/archive";
import type { Database } from "../../../contracts/engine";
import type { StatePart } from "../../../contracts/state";
import type { Studio } from "../../runtime/studio";

/** Unset in a command that only takes one reading, which stores nothing. */
export const ARCHIVE: StatePart<{ archive?: Archive }> = { name: "archive", create: () => ({}) };

/** One database's documents in the archive. */
export interface Shelf {
  names(): Promise<string[]>;
  read<Body>(names: string[]): Promise<Body[]>;
  write(name: string, body: object): Promise<void>;
  remove(names: string[]): Promise<void>;
}

export function shelfIn(archive: Archive, { settings, address }: Database): Shelf {
  const owner = { name: settings.name, address };
  return {
    names: () => archive.names(owner),
    read: (names) => archive.read(owner, names),
    write: (name, body) => archive.write(owner, name, body),
    remove: (names) => archive.remove(owner, names),
  };
}

export function shelfOf(studio: Studio, database: Database): Shelf | undefined {
  const { archive } = studio.state.get(ARCHIVE);
  return archive && shelfIn(archive, database);
}
