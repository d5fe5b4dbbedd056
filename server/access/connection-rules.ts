// A URL that was typed into a page must not make the server use its own files or identity.

import { devNull } from "node:os";
import type { ConnectionDetails } from "../../contracts/connections";
import type { DatabaseSettings } from "../../contracts/engine";
import { checkedDatabase } from "../config/database-settings";
import { parseServerUrl } from "../databases/shared/server-url";
import { urlError } from "../databases/shared/url-parts";
import { engineFor, isSupportedUrl } from "../runtime/engines";

const USE_CONFIG = "A database that needs the server's files belongs in studio.config.ts.";

/** No PG* variable, and a home folder that holds no password file or certificate. */
const NO_ENVIRONMENT = { HOME: devNull, APPDATA: devNull };

/** MongoDB's driver takes a name that ends in ".sock" for a file. */
const isNetworkHost = (host: string): boolean =>
  /^[\w:][\w.:-]*$/.test(host) && !/\.sock$/i.test(host);

/** By a list of what is allowed, since drivers keep gaining parameters that name files. */
function assertUsesNothingLocal(url: string): void {
  const network = isSupportedUrl(url) ? engineFor(url).network : undefined;
  if (!network)
    throw urlError(
      "It is not the URL of a database server, and a connection that is added here can name no file.",
      `Use postgresql://, mysql:// or mongodb://. ${USE_CONFIG}`,
    );
  const { keywords, query } = parseServerUrl(url, "Percent-encode the password.");
  if (!(keywords.get("host") ?? "").split(",").every(isNetworkHost))
    throw urlError("It must name a host on the network, and no socket file.", USE_CONFIG);
  if (network.guessesUser && !keywords.has("user"))
    throw urlError("It names no user.", "Put user:password@ before the host.");
  const safe = new Map(Object.entries(network.safeParameters));
  const unsafe = query.findIndex(
    ({ name, value = "" }) => !safe.get(name.toLowerCase())?.test(value),
  );
  // By its place, since a name may be part of a password that was not encoded.
  if (unsafe >= 0)
    throw urlError(
      `Its parameter number ${unsafe + 1} is not allowed here, where nothing may use a file or the identity of the studio's server.`,
      `Keep to these: ${[...safe.keys()].join(", ")}. ${USE_CONFIG}`,
    );
}

/** Throws for details that cannot be used. It opens nothing. */
export function storedSettings(
  name: string,
  details: ConnectionDetails,
  root: string,
): DatabaseSettings {
  const { url, readOnlyUrl, ssh, webhookUrl, readOnly, followsMigrations } = details;
  for (const one of [url, readOnlyUrl]) if (one !== undefined) assertUsesNothingLocal(one);
  const settings: DatabaseSettings = {
    name,
    url,
    readOnlyUrl,
    ssh,
    alerts: { webhookUrl },
    root,
    readOnly,
    protected: details.protected,
    pool: {},
    migrations: followsMigrations ? undefined : "none",
    origin: "stored",
  };
  return checkedDatabase(settings, NO_ENVIRONMENT, (key) => (key === "url" ? "URL" : key));
}
