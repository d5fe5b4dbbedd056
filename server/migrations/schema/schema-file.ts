// Where a history's schema is declared in SQL.

import { existsSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { firstLocation, locate } from "../sources/locate";
import { type Lookup, lookupIn, takenFolders } from "../sources/lookup";

const NAME = "schema.sql";

const beside = (dir: string): string => join(dirname(dir), NAME);
const isInside = (path: string, dir: string): boolean => path.startsWith(dir + sep);

/** Beside the migrations folder, or else in the project's root. */
function usualFile(dir: string, root: string): string {
  return [beside(dir), join(root, NAME)].find((file) => existsSync(file)) ?? beside(dir);
}

/** The folder of the databases that have none of their own, if there are such databases. */
async function projectFolder({ project, dialect }: Lookup): Promise<string | undefined> {
  if (!project.folderSharers?.includes(dialect)) return undefined;
  const lookup = lookupIn(project, dialect);
  if (lookup.dir) return lookup.dir;
  // That history's faults are reported where it is read.
  const location = await locate(lookup).catch(() => null);
  return (location ?? firstLocation(lookup)).dir;
}

/**
 * Two histories never share the file, or `db update` would give one database the other's schema.
 * Where they would, a database's own folder `x` has `x.schema.sql`.
 */
export async function schemaFileOf(lookup: Lookup, dir: string): Promise<string> {
  const { root } = lookup;
  const taken = takenFolders(lookup).map((own) => own.dir);
  const shared = lookup.isOwn ? await projectFolder(lookup) : undefined;
  if (!lookup.isOwn || (shared === undefined && taken.length === 0)) return usualFile(dir, root);

  const otherFiles = taken.map(beside);
  if (shared) otherFiles.push(beside(shared), join(root, NAME));
  // Inside another history's folder, the file would be taken for one of its migrations.
  const outer = [...taken, ...(shared ? [shared] : [])].find((other) => isInside(dir, other));
  if (!outer && !otherFiles.includes(beside(dir))) return beside(dir);
  return join(dirname(outer ?? dir), `${basename(dir)}.${NAME}`);
}
