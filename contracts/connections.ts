import type { SshConfig } from "./define-config";
import type { ErrorBody } from "./errors";

/** A database that an admin has added. It holds secrets, and never leaves the server. */
export interface ConnectionDetails {
  url: string;
  readOnlyUrl?: string | undefined;
  ssh?: Omit<SshConfig, "privateKeyFile" | "knownHostsFile"> | undefined;
  webhookUrl?: string | undefined;
  readOnly: boolean;
  protected: boolean;
  /** The project's migrations are for it. */
  followsMigrations: boolean;
}

export interface StoredConnection {
  name: string;
  /** Another one after each change. */
  version: string;
  changedBy: string;
  /** Undefined when this studio's secret does not decrypt them. */
  details: ConnectionDetails | undefined;
}

export interface ConnectionStore {
  list(): Promise<StoredConnection[]>;
  /** False when the name is taken. */
  add(name: string, details: ConnectionDetails, actor: string): Promise<boolean>;
  /** False when it has changed since it was read. */
  replace(old: StoredConnection, details: ConnectionDetails, actor: string): Promise<boolean>;
  remove(name: string): Promise<void>;
}

/** What an admin is shown of one. */
export interface ConnectionInfo
  extends Pick<ConnectionDetails, "readOnly" | "protected" | "followsMigrations"> {
  name: string;
  /** Host and database. Null while it cannot be used. */
  address: string | null;
  sshHost: string | null;
  hasWebhook: boolean;
  changedBy: string;
  problem: ErrorBody | null;
}
