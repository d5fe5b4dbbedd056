import { hostname, userInfo } from "node:os";
import { type Grant, PERMISSIONS, type Permission } from "../../lib/roles";

/** Who is asking for an operation. */
export interface Caller {
  name: string;
  /** Inside an operation, those on its database. */
  permissions: Permission[];
  /** In team mode. */
  grant?: Grant;
  isToken?: boolean;
  /** Inside an audited operation: its entry. */
  auditEntry?: string | undefined;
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
  return { name, permissions: PERMISSIONS[role], grant: { role, databaseRoles } };
}

/** Without a database, those on the studio as a whole. */
export function permissionsOn({ grant, permissions }: Caller, database: string | undefined): Permission[] {
  if (!grant) return permissions;
  const override =
    database !== undefined && Object.hasOwn(grant.databaseRoles, database) && grant.databaseRoles[database];
  return PERMISSIONS[override || grant.role];
}

/** An application that pushes metrics. */
export const INGEST_CALLER: Caller = { name: "ingest", permissions: ["ingest"] };
