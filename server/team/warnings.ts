import type { Grant } from "../../contracts/roles";
import type { Env } from "../../contracts/settings";
import type { Person, TokenInfo } from "../../contracts/team";
import { currentStudio } from "../runtime/studio";

const OIDC_VARIABLES = [
  "ISSUER",
  "CLIENT_ID",
  "CLIENT_SECRET",
  "ROLES",
  "GROUPS_CLAIM",
  "SCOPES",
  "LABEL",
].map((name) => `STUDIO_OIDC_${name}`);

export function settingWarnings(env: Env): string[] {
  if (!env.STUDIO_OIDC_ISSUER)
    return OIDC_VARIABLES.filter((name) => env[name]).map(
      (name) => `${name} has no effect without STUDIO_OIDC_ISSUER.`,
    );
  const groups = (env.STUDIO_OIDC_ROLES ?? "")
    .split(",")
    .map((pair) => pair.replace(/\s*=[^=@]*(@[^=]*)?$/, "$1").trim());
  const repeated = new Set(groups.filter((group, index) => groups.indexOf(group) < index));
  const warnings = [...repeated].map(
    (group) => `STUDIO_OIDC_ROLES names "${group}" twice. Its last role counts.`,
  );
  if (env.STUDIO_OIDC_SCOPES && !env.STUDIO_OIDC_SCOPES.split(/[\s,]+/).includes("openid"))
    warnings.push(
      'STUDIO_OIDC_SCOPES lacks "openid", without which a provider gives no ID token to sign in with.',
    );
  return warnings;
}

/** After a database is renamed, whoever had a lower role on it has their general role there. */
function strayGrantWarnings(holder: string, { role, databaseRoles }: Grant): string[] {
  const known = currentStudio().databases.names();
  return Object.entries(databaseRoles)
    .filter(([database]) => !known.includes(database))
    .map(
      ([database, other]) =>
        `${holder} is ${other} on "${database}", which is not in the config. If that database was renamed, the general role ${role} applies to it. Set the roles again.`,
    );
}

export const peopleWarnings = (people: Person[]): string[] =>
  people.flatMap(({ email, role, groupRoles, databaseRoles }) =>
    strayGrantWarnings(email, { role, databaseRoles: { ...groupRoles, ...databaseRoles } }),
  );

export const tokenWarnings = (tokens: TokenInfo[]): string[] =>
  tokens.flatMap((token) =>
    token.state === "active" ? strayGrantWarnings(`The token ${token.name}`, token) : [],
  );
