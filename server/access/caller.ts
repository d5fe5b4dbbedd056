import { hostname, userInfo } from "node:os";
import type { Grant, Permission } from "../../contracts/roles";
import { ROLES } from "../../contracts/roles";
import { PERMISSIONS } from "../../lib/roles";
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
  return { name, permissions: PERMISSIONS[role], grant: { role, databaseRoles } };
}

/** For a caller's name. Undefined when it is not a token's. */
export function tokenNameOf(actor: string): string | undefined {
  return /^token:(.+)$/.exec(actor)?.[1];
}

function grantedOn({ grant, permissions }: Caller, database: string | undefined): Permission[] {
  if (!grant) return permissions;
  const override =
    database !== undefined &&
    Object.hasOwn(grant.databaseRoles, database) &&
    grant.databaseRoles[database];
  return PERMISSIONS[override || grant.role];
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
