import type { ErrorBody } from "../../../../contracts/errors";
import type { Env } from "../../../../contracts/settings";
import { nearMiss } from "../../../base/near-miss";
import { urlWarning } from "../../shared/url-parts";
import { PARAMETERS } from "./parameters";
import { invalidUrl } from "./url";

/**
 * Going on without one of these could reach another server, or the right one with less protection.
 */
const PROTECTIVE = /ssl|^require|^(channel_binding|gssencmode|service|target_session_attrs)$/;

/**
 * Other drivers' names for TLS settings, such as `useSSL`, `tls`, `encrypt` and
 * `rejectUnauthorized`.
 */
const ABOUT_TLS = /(^|[^a-z]|use)(ssl|tls)|encrypt|unauthorized|cert|verify/;
const ABOUT_READ_ONLY = /read[-_]?only/i;

const HINTS = new Map([
  ["search_path", "Write it as options=-csearch_path%3DNAME, or use schema=NAME."],
  ["currentSchema", "Write it as schema=NAME."],
  ["database", "Put the database's name after the last / of the URL."],
  ["username", "Write it as user=NAME."],
]);

function adviceFor(name: string, meant: string | undefined): string {
  if (meant) return `If you meant ${meant}, correct it. Otherwise remove it.`;
  return HINTS.get(name) ?? "Remove it, or give the studio a URL of its own in studio.config.ts.";
}

/**
 * Gives the warning for a parameter that the studio does not know, or refuses it if it seems to ask
 * for protection. One that `mayBeSecret` is not quoted: it may be the rest of a password with an
 * unencoded "&".
 */
export function judgeUnknownParameter(name: string, mayBeSecret: boolean): ErrorBody {
  const meant = nearMiss(name, PARAMETERS.keys());
  const isQuoted = !mayBeSecret && /^[\w.; -]{1,40}$/.test(name);
  const subject = isQuoted
    ? `The parameter "${name}"`
    : "A parameter (not shown, as it may be part of a password)";
  if (meant && PROTECTIVE.test(meant)) {
    throw invalidUrl(
      `${subject} is unknown, and looks like ${meant}. Ignoring it could leave the connection unprotected, or open another database.`,
      `Write it as ${meant}, or remove it.`,
    );
  }
  if (ABOUT_TLS.test(name.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase())) {
    throw invalidUrl(
      `${subject} is unknown, and seems to be about TLS. Ignoring it could leave the connection unprotected.`,
      "Remove it, and say what you need with sslmode and sslrootcert.",
    );
  }
  if (ABOUT_READ_ONLY.test(name)) {
    throw invalidUrl(
      `${subject} is unknown. Ignoring it would leave the database writable.`,
      "Remove it, and use --read-only, or readOnly in studio.config.ts.",
    );
  }
  return urlWarning(
    `${subject} is unknown, and has no effect.`,
    "It is not a parameter of libpq, Prisma or node-postgres.",
    adviceFor(name, meant),
  );
}

const PROTECTIVE_VARIABLES = [...PARAMETERS].flatMap(([name, { variable }]) =>
  variable && PROTECTIVE.test(name) ? [variable] : [],
);

/** Only a warning, since the environment is shared with other programs. */
export function misspeltVariables(env: Env): ErrorBody[] {
  const known = new Set([...PARAMETERS.values()].map(({ variable }) => variable));
  return Object.keys(env).flatMap((name) => {
    if (!name.startsWith("PG") || known.has(name) || !env[name]) return [];
    const meant =
      nearMiss(name, PROTECTIVE_VARIABLES) ?? (/^PG_?SSL$/.test(name) ? "PGSSLMODE" : undefined);
    if (!meant || env[meant]) return [];
    return urlWarning(
      `The variable ${name} is unknown, and has no effect.`,
      `It looks like ${meant}, which is not set.`,
      `If you meant ${meant}, set that.`,
    );
  });
}
