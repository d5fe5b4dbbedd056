import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import { StudioError } from "../base/errors";
import { nearMiss } from "../base/near-miss";
import { configWarning } from "./config-warning";

/**
 * Those that the studio reads, and those of the `instrument` library, which may share a `.env` with
 * it.
 */
export const STUDIO_VARIABLES = [
  "STUDIO_ALERT_WEBHOOK",
  "STUDIO_DATABASE",
  "STUDIO_DATA_DIR",
  "STUDIO_INGEST_TOKEN",
  "STUDIO_OIDC_CLIENT_ID",
  "STUDIO_OIDC_CLIENT_SECRET",
  "STUDIO_OIDC_GROUPS_CLAIM",
  "STUDIO_OIDC_ISSUER",
  "STUDIO_OIDC_LABEL",
  "STUDIO_OIDC_ROLES",
  "STUDIO_OIDC_SCOPES",
  "STUDIO_POSTGRES_PATH",
  "STUDIO_PUBLIC_URL",
  "STUDIO_SECRET",
  "STUDIO_STATE_URL",
  "STUDIO_TOKEN",
  "STUDIO_TRUSTED_PROXIES",
  "STUDIO_URL",
];

const RETRY_VARIABLES = ["DB_CONNECT_RETRIES", "DB_CONNECT_DELAY_MS"];

const ASKS_FOR_PROTECTION = /^((STUDIO|DB|DATABASE)_)?READ_?ONLY$|^STUDIO_PROTECTED$/;
const PROTECTION_FIX = "Use --read-only, or readOnly or protected in studio.config.ts.";

/** Kubernetes sets such variables for a service whose name starts with "studio". */
function isServiceLink(name: string, value: string): boolean {
  return /_SERVICE_(HOST|PORT)|_PORT_\d+_/.test(name) || value.startsWith("tcp://");
}

function judgeProtection(name: string): ErrorBody {
  const warning = configWarning(
    `The studio does not read the variable ${name}.`,
    "It does not stop any write.",
    `${PROTECTION_FIX} If it is meant for the studio, then unset it.`,
  );
  // The other names may be meant for the application.
  if (name.startsWith("STUDIO_")) throw new StudioError(warning);
  return warning;
}

function judge(name: string, value: string): ErrorBody | undefined {
  if (STUDIO_VARIABLES.includes(name) || RETRY_VARIABLES.includes(name)) return undefined;
  if (ASKS_FOR_PROTECTION.test(name))
    return /^(false|0|no|off)$/i.test(value) ? undefined : judgeProtection(name);
  const isOurs = name.startsWith("STUDIO_") && !isServiceLink(name, value);
  const meant = nearMiss(name, isOurs ? STUDIO_VARIABLES : RETRY_VARIABLES);
  if (!isOurs && !meant) return undefined;
  return configWarning(
    `The variable ${name} is unknown, and has no effect.`,
    meant ? `It looks like ${meant}.` : "It is not one of the studio's variables.",
    meant
      ? `If you meant ${meant}, rename it.`
      : 'Unset it, or use an option that "studio --help" lists.',
  );
}

/** Warns of variables that seem to be meant for the studio, but that it does not read. */
export function checkVariables(env: Env): ErrorBody[] {
  return Object.entries(env).flatMap(([name, value]) => (value && judge(name, value)) || []);
}
