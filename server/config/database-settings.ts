import { DIALECTS } from "../../contracts/dialects";
import type { DatabaseSettings } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import { isStudioError, StudioError } from "../base/errors";
import { urlError } from "../databases/shared/url-parts";
import { asUrl, engineFor } from "../runtime/engines";
import { withNetworkSettings } from "./network-settings";
import { assertLendsLogin, assertTakesReplicas } from "./replica-urls";

const URL_KEYS = ["url", "directUrl", "readOnlyUrl", "maskedUrl", "poolerUrl"] as const;

export type UrlKey = (typeof URL_KEYS)[number] | "replicaUrls";

/** Their logins are also used at the addresses of `replicaUrls`. */
const LOGINS_ON_REPLICAS: UrlKey[] = ["readOnlyUrl", "maskedUrl"];

export const DEFAULT_NAME = "default";

export function bareDatabase(name: string, url: string, root: string): DatabaseSettings {
  return { name, url, root, readOnly: false, protected: false, pool: {} };
}

/** The database that a command is about when --db names none. With several, it never guesses. */
export function defaultDatabaseName(names: string[]): string | undefined {
  return names.length === 1 ? names[0] : names.find((name) => name === DEFAULT_NAME);
}

/** Puts where a URL came from before the message. */
export function from(origin: string, body: ErrorBody): ErrorBody {
  return { ...body, message: `${origin}: ${body.message}` };
}

function checkUrl(settings: DatabaseSettings, key: UrlKey, url: string, env: Env): ErrorBody[] {
  const { url: main, root } = settings;
  if (LOGINS_ON_REPLICAS.includes(key)) assertLendsLogin(url, settings);
  const engine = engineFor(url);
  if (engine === engineFor(main)) return engine.checkUrl(url, root, env);
  throw urlError(
    "It is for another kind of server than the database's own URL.",
    "Correct it, or remove it.",
  );
}

function unusedUrlWarnings(
  settings: DatabaseSettings,
  originOf: (key: UrlKey) => string,
): ErrorBody[] {
  const { unusedUrls = [], dialect } = engineFor(settings.url);
  return unusedUrls
    .filter((key) => settings[key])
    .map((key) => ({
      code: "invalid_config",
      message: `${originOf(key)} has no effect.`,
      why: `The studio does not use ${key} with ${DIALECTS[dialect].label}.`,
      fix: "Remove it, unless another program needs it.",
    }));
}

function withPathsAsUrls(given: DatabaseSettings): DatabaseSettings {
  const settings = { ...given };
  for (const key of URL_KEYS) if (settings[key]) settings[key] = asUrl(settings[key], given.root);
  return settings;
}

/**
 * Checks each of a database's URLs now, so that an error or a warning can name where the URL came
 * from.
 */
export function checkedDatabase(
  given: DatabaseSettings,
  env: Env,
  originOf: (key: UrlKey) => string,
): DatabaseSettings {
  const settings = withNetworkSettings(withPathsAsUrls(given));
  // By message, since what comes from the environment is the same for every URL.
  const origins = new Map<string, { warning: ErrorBody; names: string[] }>();
  assertTakesReplicas(settings, originOf("replicaUrls"));
  const urls: (readonly [UrlKey, string | undefined])[] = [
    ...URL_KEYS.map((key) => [key, settings[key]] as const),
    ...(settings.replicaUrls ?? []).map((url) => ["replicaUrls", url] as const),
  ];
  for (const [key, url] of urls) {
    try {
      for (const warning of url ? checkUrl(settings, key, url, env) : []) {
        const names = origins.get(warning.message)?.names ?? [];
        origins.set(warning.message, { warning, names: [...new Set([...names, originOf(key)])] });
      }
    } catch (error) {
      throw isStudioError(error) ? new StudioError(from(originOf(key), error.body)) : error;
    }
  }
  const warnings = [...origins.values()].map(({ warning, names }) =>
    from(names.join(", "), warning),
  );
  warnings.push(...unusedUrlWarnings(settings, originOf));
  return { ...settings, env, warnings: [...(settings.warnings ?? []), ...warnings] };
}
