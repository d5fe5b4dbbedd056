import type { Role } from "../../contracts/roles";
import { ROLES } from "../../contracts/roles";
import { higherRole } from "../../lib/roles";
import { StudioError } from "../base/errors";
import type { OidcSettings } from "./settings";

export type Claims = Record<string, unknown>;

export const signInRefusal = (why: string, fix: string): StudioError =>
  new StudioError({ code: "forbidden", message: "You could not be signed in.", why, fix });

/** Many providers leave the claim out. If it is there, it must be true. */
export const isEmailVerified = ({ email_verified: said }: Claims): boolean =>
  /^(true|1)$/i.test(String(said ?? true));

function missingGroups(claims: Claims, groupsClaim: string): StudioError {
  // OpenID Connect's distributed claims, which Microsoft Entra ID uses for someone in very many
  // groups.
  if (Object.hasOwn(Object(claims._claim_names), groupsClaim))
    return signInRefusal(
      `Your identity provider did not list "${groupsClaim}", but pointed to another service for it. It does that for someone in many groups.`,
      "Ask an admin to have the provider send only the groups that are assigned to this application.",
    );
  return signInRefusal(
    `Your identity provider sent no claim "${groupsClaim}". It sent: ${Object.keys(claims).sort().join(", ")}.`,
    "If you are in a group, ask an admin to check STUDIO_OIDC_GROUPS_CLAIM and STUDIO_OIDC_SCOPES.",
  );
}

function groupNames(claim: unknown): string[] {
  return [claim]
    .flat()
    .filter((group) => typeof group === "string" || typeof group === "number")
    .map(String);
}

/** By database, the highest role that someone's groups have on it in particular. */
export function groupRolesFrom(
  claims: Claims,
  { databaseRoles = [], groupsClaim }: OidcSettings,
): Record<string, Role> {
  const names = groupNames(claims[groupsClaim]);
  // As for general roles, the last entry of a group counts.
  const last = new Map(databaseRoles.map((entry) => [`${entry.group}@${entry.database}`, entry]));
  const roles = new Map<string, Role>();
  for (const { group, role, database } of last.values())
    if (names.includes(group)) roles.set(database, higherRole(role, roles.get(database) ?? "none"));
  return Object.fromEntries(roles);
}

/** The highest role of someone's groups, or the reason why they have none. */
export function roleFrom(claims: Claims, settings: OidcSettings): Role | StudioError {
  const { roles, groupsClaim } = settings;
  const claim = claims[groupsClaim];
  if (claim === undefined || claim === null) return missingGroups(claims, groupsClaim);
  const groups: unknown[] = [claim].flat();
  const names = groupNames(claim);
  const role = ROLES.findLast((candidate) => names.some((name) => roles.get(name) === candidate));
  if (role) return role;
  if (Object.keys(groupRolesFrom(claims, settings)).length > 0) return "none";
  if (names.length < groups.length)
    return signInRefusal(
      `The claim "${groupsClaim}" is not a list of group names.`,
      "Ask an admin to set STUDIO_OIDC_GROUPS_CLAIM to a claim that is.",
    );
  return signInRefusal(
    "None of your groups has a role in this studio.",
    "Ask an admin to add one of them to STUDIO_OIDC_ROLES.",
  );
}

/** Why these claims do not identify anyone, or undefined if they do. */
export function identityRefusal(
  signed: Claims,
  fetched: Claims | undefined,
): StudioError | undefined {
  if (fetched && String(fetched.sub) !== String(signed.sub))
    return signInRefusal(
      "Your identity provider's ID token and its userinfo are about different people.",
      "Start again from the sign-in page. If it lasts, tell an admin.",
    );
  if (typeof (fetched?.email ?? signed.email) === "string") return undefined;
  return signInRefusal(
    'Your identity provider sent no claim "email".',
    'Add an address to your account there, or ask an admin to put "email" in STUDIO_OIDC_SCOPES.',
  );
}
