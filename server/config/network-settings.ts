// A database's `ssh` and `password`.

import { DIALECTS } from "../../contracts/dialects";
import type { DatabaseSettings } from "../../contracts/engine";
import { StudioError } from "../base/errors";
import { endOfCredentials, splitOnce } from "../databases/shared/url-parts";
import { engineFor } from "../runtime/engines";

function withoutPassword(url: string): string {
  const [scheme, text] = splitOnce(url.trim(), "://");
  const at = endOfCredentials(text);
  if (at < 0) return url;
  return `${scheme}://${splitOnce(text.slice(0, at), ":")[0]}${text.slice(at)}`;
}

/** Refuses what the engine cannot honour. A password function replaces the password in `url`. */
export function withNetworkSettings(settings: DatabaseSettings): DatabaseSettings {
  const { name, url, ssh, password } = settings;
  if (!ssh && !password) return settings;
  const { network, dialect } = engineFor(url);
  const refusal = (key: string, why: string, fix: string): StudioError =>
    new StudioError({
      code: "invalid_config",
      message: `databases.${name}.${key} cannot be used with ${DIALECTS[dialect].label}.`,
      why,
      fix,
    });
  if (!network)
    throw refusal(
      ssh ? "ssh" : "password",
      "The database is a file on this machine.",
      "Remove it.",
    );
  if (!password) return settings;
  if (!network.renewsPasswords)
    throw refusal(
      "password",
      "Its driver keeps one password for all its connections.",
      "Put the password in the URL, or use an authMechanism that renews itself, such as MONGODB-AWS.",
    );
  return { ...settings, url: withoutPassword(url) };
}
