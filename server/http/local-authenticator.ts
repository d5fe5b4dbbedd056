import type { IncomingMessage } from "node:http";
import { localCaller } from "../access/caller";
import {
  holdsLaunchToken,
  isLaunchToken,
  launchCookie,
  unauthorizedError,
} from "../access/launch-token";
import { checkRequestOrigin } from "../access/request-origin";
import type { StudioError } from "../base/errors";
import { type Authenticator, redirect, type Visit } from "./authenticator";
import { refuse } from "./refusal";

const TOKEN_FORM = `<form><label for="token">Or paste the token</label>
<input id="token" name="token" type="password" autocomplete="off" required autofocus><button>Open</button></form>`;

export function checkAccess(request: IncomingMessage, host: string): StudioError | undefined {
  return (
    checkRequestOrigin(request, host) ??
    (holdsLaunchToken((name) => request.headers[name]) ? undefined : unauthorizedError())
  );
}

/** Trades `?token=` for a cookie, and takes it out of the address bar. */
function redeemToken({ url, response }: Visit): void {
  const rest = url.search
    .slice(1)
    .split("&")
    .filter((pair) => !pair.startsWith("token="))
    .join("&");
  // Two leading slashes would make the browser leave for another host.
  redirect(response, url.pathname.replace(/^\/+/, "/") + (rest && `?${rest}`), [launchCookie()]);
}

/** Lets in whoever holds the launch token. */
export function localAuthenticator(host: string): Authenticator {
  return {
    checkOrigin: (request) => checkRequestOrigin(request, host),
    async answer(visit) {
      const redeems =
        visit.request.method === "GET" &&
        isLaunchToken(visit.url.searchParams.get("token")?.trim());
      if (redeems) redeemToken(visit);
      return redeems;
    },
    async identify({ request }) {
      const denied = checkAccess(request, host);
      if (denied) throw denied;
      return localCaller();
    },
    turnAway: ({ request, response, nonce }, error) =>
      refuse(request, response, error, nonce, error.code === "unauthorized" ? TOKEN_FORM : ""),
  };
}
