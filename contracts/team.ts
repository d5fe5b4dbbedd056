import type { RequestStore } from "./approvals";
import type { AuditLog } from "./audit";
import type { ConnectionStore } from "./connections";
import type { QueryStore } from "./console-session";
import type { DataRequestStore } from "./data-requests";
import type { LastWrites } from "./read-replicas";
import type { Grant } from "./roles";
import type { ViewStore } from "./saved-views";
import type { TemporaryRoleStore } from "./temporary-roles";
import type { UploadStore } from "./uploads";

export interface Person extends Grant {
  email: string;
  /** On single databases, from the identity provider's groups. `databaseRoles` wins over them. */
  groupRoles?: Grant["databaseRoles"];
  /** Null until they have set a password. */
  signsInWith: "password" | "sso" | null;
  lastSignInAt: string | null;
}

/** What became of the tokens and links of someone whose role was changed, or who was removed. */
export interface Departure {
  /** Names of tokens. */
  handedOver: string[];
  endedTokens: string[];
  /** The people whose unused links they had made. */
  endedLinks: string[];
}

/**
 * A link here is the secret of a one-time link, an actor is a caller's name, and an heir takes over
 * the tokens.
 */
export interface PeopleStore {
  list(): Promise<Person[]>;
  /** With their temporary roles. Undefined for someone who may not come in. */
  grantOf(id: string): Promise<(Grant & { name: string }) | undefined>;
  /** Without a password, it gives a link with which they set one. */
  add(
    email: string,
    grant: Grant,
    password: string | undefined,
    actor: string,
  ): Promise<string | undefined>;
  setGrant(email: string, grant: Grant, heir?: string): Promise<Departure>;
  remove(email: string, heir?: string): Promise<Departure>;
  newLink(email: string, actor: string): Promise<string>;
  /** Undefined when there is an admin. */
  firstAdminLink(): Promise<string | undefined>;
  /**
   * Null for the first admin's, whose holder gives the address. Throws for one that does not work.
   */
  emailOfLink(link: string): Promise<string | null>;
  /** Sets the password, and ends the person's other logins. */
  redeemLink(link: string, email: string, password: string): Promise<void>;
  /** Ends their logins but `keptLogin`. Guesses at the present password are limited. */
  changePassword(email: string, present: string, next: string, keptLogin?: string): Promise<void>;
}

export interface TokenInfo extends Grant {
  name: string;
  createdBy: string;
  /** The admin with whom it ends. Null for one that was made by a command at the server. */
  owner: string | null;
  createdAt: string;
  expiresAt: string | null;
  lastUsedAt: string | null;
  state: "active" | "expired" | "revoked";
  /** Set when it was revoked because this owner left, and a hand-over can still bring it back. */
  endedWith: string | null;
}

export interface TokenStore {
  list(): Promise<TokenInfo[]>;
  /** Gives the token, of which only a hash is kept. */
  create(
    details: Grant & { name: string; createdBy: string; expiresAt: Date | null },
  ): Promise<string>;
  revoke(name: string): Promise<void>;
  handOver(name: string, to: string): Promise<void>;
  /** For a caller's name: the person, or everyone who has owned the token. */
  peopleBehind(actor: string): Promise<string[]>;
  /** For a caller's name: who started the chain of tokens, whatever was handed over since. */
  makerOf(actor: string): Promise<string>;
  find(token: string): Promise<(Grant & { name: string }) | undefined>;
}

/**
 * What team mode adds. The command builds it, so that neither local mode nor the app's bundles load
 * Drizzle or better-auth.
 */
export interface Team {
  /** Where links point, without a final slash. */
  publicUrl: string;
  /** What is amiss in the settings or the state, for the log and the admins. */
  warnings: string[];
  people: PeopleStore;
  tokens: TokenStore;
  temporaryRoles: TemporaryRoleStore;
  /** Absent in a command that has no STUDIO_SECRET. */
  connections?: ConnectionStore | undefined;
  audit: AuditLog;
  queries: QueryStore;
  views: ViewStore;
  requests: RequestStore;
  uploads: UploadStore;
  dataRequests: DataRequestStore;
  lastWrites: LastWrites;
  /** Has every replica check again who is behind its open streams and downloads. */
  accessChanged(): void;
  /** Rejects while the state database does not answer. */
  ping(): Promise<void>;
}
