// Which history a database follows. Nothing here reads a file.

import { DIALECTS, type DialectName } from "../../../contracts/dialects";
import type { Database } from "../../../contracts/engine";
import type { OwnFolder, Project } from "../../../contracts/project";

/** Where to look for one history. */
export interface Lookup {
  project: Project;
  /** Where the tools' configs and the usual folders are: the project's root, or a package. */
  root: string;
  dialect: DialectName;
  /** Undefined when the folder is to be found by convention. */
  dir: string | undefined;
  /** `dir` is a database's own, and not the project's. */
  isOwn: boolean;
  /** Set to its name for a database that the project's migrations are not for. */
  noneFor?: string;
}

/** The project's history in a dialect, or the one in a database's own folder. */
export function lookupIn(project: Project, dialect: DialectName, ownDir?: string): Lookup {
  const dir = ownDir ?? project.migrations.dir;
  const root = project.packageDir ?? project.root;
  return { project, root, dialect, dir, isOwn: dir !== project.migrations.dir };
}

export function lookupFor(project: Project, { settings, capabilities }: Database): Lookup {
  const { migrations, name } = settings;
  if (migrations === "none") return { ...lookupIn(project, capabilities.dialect), noneFor: name };
  const lookup = lookupIn(project, capabilities.dialect, migrations?.dir);
  return { ...lookup, root: settings.packageDir ?? lookup.root };
}

export function isSameHistory(a: Lookup, b: Lookup): boolean {
  return a.dialect === b.dialect && a.root === b.root && a.dir === b.dir && a.noneFor === b.noneFor;
}

/** Those of the databases that have this history. */
export function followersOf(lookup: Lookup, databases: Database[]): Database[] {
  return databases.filter((database) => isSameHistory(lookup, lookupFor(lookup.project, database)));
}

/** Other databases' own folders, whose files could be mistaken for this history's. */
export function takenFolders({ project, dialect, dir }: Lookup): OwnFolder[] {
  const { language } = DIALECTS[dialect];
  return (project.ownFolders ?? []).filter(
    (own) => own.dir !== dir && DIALECTS[own.dialect ?? dialect].language === language,
  );
}
