import { type Grant, type Permission, ROLES, type Role } from "../contracts/roles";

const EDITOR: Permission[] = ["read", "inspect", "write", "migrate"];

export const PERMISSIONS: Record<Role, Permission[]> = {
  none: [],
  viewer: ["read"],
  editor: EDITOR,
  admin: [...EDITOR, "approve", "configure", "administer", "ingest"],
};

export const isAbove = (role: Role, other: Role): boolean =>
  ROLES.indexOf(role) > ROLES.indexOf(other);

export const higherRole = (a: Role, b: Role): Role => (isAbove(a, b) ? a : b);

export const lowerRole = (a: Role, b: Role): Role => (isAbove(a, b) ? b : a);

/** The role that is set for this database in particular, if one is. */
export const ownRoleOn = ({ databaseRoles }: Grant, database: string): Role | undefined =>
  Object.hasOwn(databaseRoles, database) ? databaseRoles[database] : undefined;

export const roleOn = (grant: Grant, database: string): Role =>
  ownRoleOn(grant, database) ?? grant.role;
