import { hostname, userInfo } from "node:os";
import type { Grant, Permission, Role } from "../../contracts/roles";
import { ROLES } from "../../contracts/roles";
import { PERMISSIONS, roleOn } from "../../lib/roles";
import { StudioError } from "../base/errors";
import { currentStudioIfAny, type Studio } from "../runtime/studio";

/** Who is asking for an operation. */
export interface Caller {
  name: string;
  /** Inside an operation, those on its database. */
  permissions: Permission[];
  /** In team mode. */
  grant?: Grant;
  isToken?: boolean;
  /** The id of a person's session. */
  login?: string | undefined;
  /** The studio that they ask. Default: the current one. */
  studio?: Studio | undefined;
  /** Aborts when the caller goes away. Reads stop with it; writes do not. */
  signal?: AbortSignal | undefined;
}

function localName(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // A container may run under an id that has no name.
    return hostname();
  }
}

const name = localName();

/** The person at this machine: whoever runs the command, or holds its launch token. */
export function localCaller(signal?: AbortSignal): Caller {
  return { name, permissions: PERMISSIONS.admin, signal };
}

export function callerOf(name: string, { role, databaseRoles }: Grant): Caller {
  const unknown = [role, ...Object.values(databaseRoles)].find((one) => !ROLES.includes(one));
  if (unknown !== undefined)
    throw new StudioError({
      code: "forbidden",
      message: `${name} has the role "${unknown}", which this studio does not know.`,
      why: "A newer release stored it, or the state database was edited by hand.",
      fix: `Upgrade the studio, or ask an admin for one of these roles: ${ROLES.join(", ")}.`,
    });
  return { name, permissions: studioPermissions(role), grant: { role, databaseRoles } };
}

/** Anyone who is signed in may read the studio's lists, which hold only what they may see. */
function studioPermissions(role: Role): Permission[] {
  return role === "none" ? ["read"] : PERMISSIONS[role];
}

/** False for a database on which the caller has the role `none`. Answer as if it did not exist. */
export function canSee({ grant }: Caller, database: string): boolean {
  return !grant || roleOn(grant, database) !== "none";
}

/** Whether any database can be hidden from the caller. */
export function hasHidden({ grant }: Caller): boolean {
  return (
    grant !== undefined && [grant.role, ...Object.values(grant.databaseRoles)].includes("none")
  );
}

/** For a caller's name. Undefined when it is not a token's. */
export function tokenNameOf(actor: string): string | undefined {
  return /^token:(.+)$/.exec(actor)?.[1];
}

function grantedOn({ grant, permissions }: Caller, database: string | undefined): Permission[] {
  if (!grant) return permissions;
  if (database === undefined) return studioPermissions(grant.role);
  return PERMISSIONS[roleOn(grant, database)];
}

/** The database has masked columns, and they are not its admin. */
export function isMaskedFor(caller: Caller, database: string | undefined): boolean {
  if (database === undefined || grantedOn(caller, database).includes("administer")) return false;
  return (caller.studio ?? currentStudioIfAny())?.databases.hasMasks(database) ?? false;
}

/**
 * Without a database, those on the studio as a whole. Other people's queries can quote a masked
 * value, so they go with it.
 */
export function permissionsOn(caller: Caller, database: string | undefined): Permission[] {
  const granted = grantedOn(caller, database);
  return isMaskedFor(caller, database) ? granted.filter((one) => one !== "inspect") : granted;
}

/** An application that pushes metrics. */
export const INGEST_CALLER: Caller = { name: "ingest", permissions: ["ingest"] };
