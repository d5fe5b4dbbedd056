import { resolve } from "node:path";
import type { Role } from "../../contracts/roles";
import { ROLES } from "../../contracts/roles";
import type { Env } from "../../contracts/settings";
import { StudioError } from "../base/errors";

export interface OidcSettings {
  issuer: string;
  clientId: string;
  clientSecret: string | undefined;
  scopes: string[];
  groupsClaim: string;
  /** By group. */
  roles: Map<string, Role>;
  /** From entries such as `support=viewer@production`. */
  databaseRoles?: { group: string; role: Role; database: string }[];
  label: string;
}

export interface ServeSettings {
  secret: string;
  /** The origin that browsers see, if it is not the one that the studio listens on. */
  publicUrl: string | undefined;
  /** How many proxies stand in front, each adding to X-Forwarded-For. */
  proxies: number;
  oidc: OidcSettings | undefined;
}

const MIN_SECRET_LENGTH = 32;
const MIN_SECRET_VARIETY = 10;

const invalid = (message: string, why: string, fix: string): StudioError =>
  new StudioError({ code: "invalid_config", message, why, fix });

function secretFrom({ STUDIO_SECRET: secret = "" }: Env): string {
  const repeats = (secret + secret).indexOf(secret, 1) * 3 <= secret.length;
  if (secret.length >= MIN_SECRET_LENGTH && new Set(secret).size >= MIN_SECRET_VARIETY && !repeats)
    return secret;
  throw invalid(
    secret ? "STUDIO_SECRET is too weak." : "STUDIO_SECRET is not set.",
    `It signs every login, so it must be at least ${MIN_SECRET_LENGTH} random characters.`,
    'Make one with "openssl rand -base64 32", and give every replica the same.',
  );
}

export function publicUrlFrom({ STUDIO_PUBLIC_URL: text }: Env): string | undefined {
  if (!text) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  throw invalid(
    "STUDIO_PUBLIC_URL is not valid.",
    "It must be an origin. The studio cannot be served under a path.",
    "Use the form https://studio.example.com.",
  );
}

function proxiesFrom({ STUDIO_TRUSTED_PROXIES: text }: Env, publicUrl: string | undefined): number {
  if (!text) return Number(publicUrl?.startsWith("https:") ?? false);
  if (/^\d$/.test(text)) return Number(text);
  throw invalid(
    "STUDIO_TRUSTED_PROXIES is not valid.",
    "It is the number of proxies in front of the studio.",
    "Give a number from 0 to 9.",
  );
}

function oidcFrom(env: Env): OidcSettings | undefined {
  const {
    STUDIO_OIDC_ISSUER: issuer,
    STUDIO_OIDC_CLIENT_ID: clientId,
    STUDIO_OIDC_ROLES: mapping,
  } = env;
  if (!issuer && !clientId && !mapping) return undefined;
  if (!issuer || !clientId || !mapping || !URL.canParse(issuer))
    throw invalid(
      "Single sign-on is only partly set up.",
      "It needs STUDIO_OIDC_ISSUER (a URL), STUDIO_OIDC_CLIENT_ID and STUDIO_OIDC_ROLES.",
      "Set all three, or none.",
    );
  const entries = mapping.split(",").map((pair) => {
    const [, group, role, database = ""] =
      /^\s*(.+?)\s*=\s*(\w+)(?:@([A-Za-z0-9][\w.-]*))?\s*$/.exec(pair) ?? [];
    if (group && ROLES.includes(role as Role)) return { group, role: role as Role, database };
    throw invalid(
      "STUDIO_OIDC_ROLES is not valid.",
      `"${pair}" is not a group, "=" and one of ${ROLES.join(", ")}.`,
      "Use the form dba=admin,developers=editor. Add @DATABASE for a role on one database.",
    );
  });
  return {
    issuer: issuer.replace(/\/$/, ""),
    clientId,
    clientSecret: env.STUDIO_OIDC_CLIENT_SECRET,
    scopes: (env.STUDIO_OIDC_SCOPES || "openid email profile groups").split(/[\s,]+/),
    groupsClaim: env.STUDIO_OIDC_GROUPS_CLAIM || "groups",
    roles: new Map(
      entries.flatMap(({ group, role, database }) => (database ? [] : [[group, role]])),
    ),
    databaseRoles: entries.filter(({ database }) => database),
    label: env.STUDIO_OIDC_LABEL || "single sign-on",
  };
}

export function serveSettingsFrom(env: Env): ServeSettings {
  const publicUrl = publicUrlFrom(env);
  return {
    secret: secretFrom(env),
    publicUrl,
    proxies: proxiesFrom(env, publicUrl),
    oidc: oidcFrom(env),
  };
}

/** Where the embedded state database lives when STUDIO_STATE_URL is not set. */
export const dataFolderFrom = (env: Env, root: string): string =>
  resolve(root, env.STUDIO_DATA_DIR || ".studio/state");
