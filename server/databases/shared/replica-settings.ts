import type { DatabaseSettings } from "../../../contracts/engine";
import { decode, endOfCredentials, splitOnce, urlError } from "./url-parts";

/** The parameters that say who logs in, and not where. */
const LOGIN_PARAMETER =
  /^(user(name)?|password|passfile|options|role|ssl[-_]?(cert|key|password|identity))$/i;

interface UrlParts {
  scheme: string;
  /** With its "@", or empty. */
  login: string;
  location: string;
  parameters: string[];
}

function partsOf(url: string): UrlParts {
  const [scheme, text] = splitOnce(url.trim(), "://");
  const afterLogin = endOfCredentials(text) + 1;
  const [location, query] = splitOnce(text.slice(afterLogin), "?");
  const parameters = query.split("&").filter(Boolean);
  return { scheme, login: text.slice(0, afterLogin), location, parameters };
}

const nameOf = (parameter: string): string => decode(splitOnce(parameter, "=")[0]);
const isOfLogin = (parameter: string): boolean => LOGIN_PARAMETER.test(nameOf(parameter));

/** A replica's URL with another URL's login. Roles replicate, so that login is valid there too. */
export function withLoginOf(loginUrl: string, replicaUrl: string): string {
  const { login, parameters: given } = partsOf(loginUrl);
  // Otherwise the replica's own user, who may do more, could fill the gap.
  if (!/^[^:@]/.test(login) && !given.some((parameter) => nameOf(parameter) === "user"))
    throw urlError(
      "It names no user, so its login cannot be used on the replicas.",
      "Write the user's name into it.",
    );
  const { scheme, location, parameters } = partsOf(replicaUrl);
  const query = [...parameters.filter((one) => !isOfLogin(one)), ...given.filter(isOfLogin)];
  return `${scheme}://${login}${location}${query.length ? `?${query.join("&")}` : ""}`;
}

/**
 * A replica is the same database at another address. It keeps every other setting, such as an SSH
 * tunnel and a password function.
 */
export function replicaSettings(settings: DatabaseSettings): DatabaseSettings[] {
  const { replicaUrls = [], readOnlyUrl } = settings;
  return replicaUrls.map((url) => ({
    ...settings,
    url,
    readOnlyUrl: readOnlyUrl && withLoginOf(readOnlyUrl, url),
    directUrl: undefined,
    poolerUrl: undefined,
    replicaUrls: undefined,
    readOnly: true,
  }));
}
