import type { DialectName } from "./dialects";
import type { DatabaseSettings } from "./engine";
import type { ErrorBody } from "./errors";
import type { Settings } from "./settings";

/** A migrations folder that the config gives to one database. */
export interface OwnFolder {
  database: string;
  dir: string;
  /** Unknown where the database's URL is not set. */
  dialect: DialectName | undefined;
}

export interface Project extends Settings {
  root: string;
  databases: DatabaseSettings[];
  /** Databases that the project's tools name, and that were not opened. */
  offers?: DatabaseSettings[];
  /** The package that has the migrations, where `root` is a monorepo's. */
  packageDir?: string | undefined;
  /** Also those of databases that this run leaves out. */
  ownFolders?: OwnFolder[];
  /** The dialects of the config's other databases, which follow the project's folder. */
  folderSharers?: DialectName[];
  /** Settings that have no effect. Those of one database are in its own settings. */
  warnings?: ErrorBody[];
}
