// An admin can have the role `none` on a database too. They neither see nor change who may use it.

import type { Grant } from "../../contracts/roles";
import { lowerRole, ownRoleOn } from "../../lib/roles";
import { type Caller, canSee } from "./caller";

function visibleRoles(caller: Caller, roles: Grant["databaseRoles"]): Grant["databaseRoles"] {
  return Object.fromEntries(Object.entries(roles).filter(([name]) => canSee(caller, name)));
}

export function grantAsSeenBy<T extends Grant & { groupRoles?: Grant["databaseRoles"] }>(
  caller: Caller,
  holder: T,
): T {
  return {
    ...holder,
    databaseRoles: visibleRoles(caller, holder.databaseRoles),
    ...(holder.groupRoles && { groupRoles: visibleRoles(caller, holder.groupRoles) }),
  };
}

/** Nobody gains on the hidden databases. Without a grant `before`, the holder is new. */
export function keepingHidden(grant: Grant, hidden: string[], before?: Grant): Grant {
  const databaseRoles = { ...grant.databaseRoles };
  for (const name of hidden) {
    const own = before && ownRoleOn(before, name);
    const role = own ?? lowerRole(before?.role ?? "none", grant.role);
    if (own || role !== grant.role) databaseRoles[name] = role;
  }
  return { role: grant.role, databaseRoles };
}
