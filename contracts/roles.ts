/** The weakest first. `none` hides a database. */
export const ROLES = ["none", "viewer", "editor", "admin"] as const;

export type Role = (typeof ROLES)[number];

export type Permission =
  | "read"
  /** See the text of other people's queries. */
  | "inspect"
  | "write"
  | "migrate"
  /** Approve a review request, or override the need for one. */
  | "approve"
  | "configure"
  /** Manage people and tokens, and read the audit log. */
  | "administer"
  | "ingest";

/** A role, and the databases on which it is another. */
export interface Grant {
  role: Role;
  databaseRoles: Record<string, Role>;
}
