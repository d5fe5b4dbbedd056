import type { Grant } from "../../contracts/roles";
import type { TemporaryRole } from "../../contracts/temporary-roles";
import { higherRole, lowerRole, ownRoleOn, roleOn } from "../../lib/roles";

/**
 * A temporary role only ever adds. It never makes an admin of the studio as a whole, who could make
 * it last.
 */
export function withTemporaryRoles(
  lasting: Grant,
  temporary: Pick<TemporaryRole, "database" | "role">[],
  databases: string[],
): Grant {
  const grant = { role: lasting.role, databaseRoles: { ...lasting.databaseRoles } };
  const notHidden = databases.filter((name) => ownRoleOn(lasting, name) !== "none");
  for (const { database, role } of temporary) {
    for (const name of database === null ? notHidden : [database])
      grant.databaseRoles[name] = higherRole(role, roleOn(grant, name));
  }
  for (const { database, role } of temporary)
    if (database === null) grant.role = higherRole(grant.role, lowerRole(role, "editor"));
  return grant;
}
