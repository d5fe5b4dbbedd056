import type { Capabilities } from "./engine";
import type { ErrorBody } from "./errors";
import type { Choice } from "./found-in";
import type { Permission, Role } from "./roles";

/** What a page may know about a database: never its URL. */
export interface DatabaseInfo {
  name: string;
  engine: string;
  capabilities: Capabilities;
  address: string;
  /** Its server's hosts and ports. */
  server: string;
  /** What the server calls it. Null where its URL names no database. */
  nameOnServer: string | null;
  /** It was added while the studio ran, and can be removed again. */
  removable: boolean;
  /** A test or `studio scratch` made it, and it goes when that drops it. */
  throwaway: boolean;
  ref: string | null;
  /** The first database that has the same migrations as this one, which may be itself. */
  history: string;
  readOnly: boolean;
  protected: boolean;
  demo: boolean;
  /** The caller's, on this database. `readOnly` is also set for one who may not write. */
  permissions: Permission[];
  needsApproval: boolean;
  /** Settings of this database that have no effect. */
  warnings: ErrorBody[];
}

export interface StudioInfo {
  databases: DatabaseInfo[];
  /** Databases that the project's tools name, and that the caller may open. */
  offers: Choice[];
  /** The project's files cannot be changed, or not by this caller. */
  readOnly: boolean;
  /** Being an editor on one database is enough. */
  savesQueries: boolean;
  /** The caller's, on the studio as a whole. */
  permissions: Permission[];
  /** Null in local mode. */
  user: { name: string; role: Role } | null;
  /** Settings that have no effect, and belong to no one database. */
  warnings: ErrorBody[];
}

/** The databases that a login can open on its server, and that the studio does not have yet. */
export interface SiblingList {
  server: string;
  /** As the server calls them. */
  databases: string[];
}
