import type { IncomingMessage } from "node:http";
import type { Team } from "../../../contracts/team";
import { type Caller, callerOf } from "../../access/caller";
import { bearerToken } from "../../access/launch-token";
import { checkCrossOrigin } from "../../access/request-origin";
import { isRefusal, recordRefusal } from "../../audit/audit";
import { StudioError } from "../../base/errors";
import { currentStudio } from "../../runtime/studio";
import type { StateDb } from "../../state/state";
import { createLogins } from "../../team/password-sign-in";
import type { ServeSettings } from "../../team/settings";
import { createSingleSignOn } from "../../team/single-sign-on";
import { type Authenticator, redirect, type Visit } from "../authenticator";
import { refuse, wantsPage } from "../refusal";
import { signInRoutes } from "./sign-in-routes";

/**
 * For a login or a token that expires under an open stream. A change by an admin is announced at
 * once.
 */
const RECHECK_MS = 30_000;
/** Strangers' refusals are recorded up to this many a minute, so that they cannot fill the disk. */
const MAX_REFUSALS_A_MINUTE = 60;

function strangerError(): StudioError {
  return new StudioError({
    code: "unauthorized",
    message: "You are not signed in.",
    why: "The request carried no login or token, or one that has expired, was revoked, or ended with its owner.",
    fix: 'Reload the page to sign in. Scripts send "Authorization: Bearer TOKEN", with one from "studio token create".',
  });
}

/**
 * Only the entries that our own proxies added can be believed. A client can write any before them.
 */
function addressOf({ headers, socket }: IncomingMessage, proxies: number): string {
  const chain = [
    ...String(headers["x-forwarded-for"] ?? "")
      .split(",")
      .map((address) => address.trim())
      .filter(Boolean),
    socket.remoteAddress ?? "",
  ];
  return (chain.at(-1 - proxies) ?? chain[0] ?? "").slice(0, 64);
}

/** Lets in the team's people and tokens. */
export function teamAuthenticator(
  team: Team,
  db: StateDb,
  { secret, proxies, oidc }: ServeSettings,
): Authenticator {
  const logins = createLogins(db, secret, team.publicUrl);
  const publicOrigin = new URL(team.publicUrl);
  const recent = { minute: 0, refusals: 0 };

  async function onRefusal({ request, url }: Visit, error: unknown): Promise<void> {
    const minute = Math.floor(Date.now() / 60_000);
    Object.assign(recent, { minute, refusals: recent.minute === minute ? recent.refusals + 1 : 1 });
    const details = {
      request: `${request.method} ${url.pathname.slice(0, 200)}`,
      address: addressOf(request, proxies),
    };
    if (isRefusal(error) && recent.refusals <= MAX_REFUSALS_A_MINUTE)
      await recordRefusal("anonymous", { action: "auth.refused", details }, error);
  }
  const sso = oidc && {
    ...createSingleSignOn(db, secret, team.publicUrl, oidc),
    label: oidc.label,
  };
  const routes = signInRoutes({
    team,
    logins,
    sso,
    onRefusal,
    addressOf: ({ request }) => addressOf(request, proxies),
  });

  async function find({
    authorization,
    cookie,
  }: IncomingMessage["headers"]): Promise<Caller | undefined> {
    // A proxy in front may have its own Basic login, which is none of ours.
    const bearer = bearerToken(authorization);
    const token = bearer && (await team.tokens.find(bearer));
    if (bearer)
      return token ? { ...callerOf(`token:${token.name}`, token), isToken: true } : undefined;
    const login = cookie ? await logins.loginOf(cookie) : undefined;
    const person = login && (await team.people.grantOf(login.userId));
    return person && { ...callerOf(person.name, person), login: login?.id };
  }

  // A stream or a download outlasts its check. It is cut once its caller is no longer who they
  // were.
  const underWay = new Map<Visit, string>();
  const fingerprint = (caller: Caller | undefined): string =>
    JSON.stringify([caller?.name, caller?.grant]);
  async function recheck(): Promise<void> {
    for (const [{ request, response }, known] of underWay) {
      const now = await find(request.headers).then(fingerprint, (error) =>
        isRefusal(error) ? "" : known,
      );
      if (now !== known) response.destroy();
    }
  }
  currentStudio().events.subscribe((event) => event.type === "access" && void recheck());
  setInterval(recheck, RECHECK_MS).unref();

  return {
    // Any Host will do: a rebound name gets no cookie. A proxy may pass on the public one, or its
    // own.
    checkOrigin: (request) =>
      checkCrossOrigin(request, [
        publicOrigin.origin,
        ...(request.headers.host === publicOrigin.host ? [] : [`http://${request.headers.host}`]),
      ]),
    async answer(visit) {
      const route = routes.get(`${visit.request.method} ${visit.url.pathname}`);
      await route?.(visit);
      return route !== undefined;
    },
    async identify(visit) {
      const { request, response } = visit;
      const caller = await find(request.headers);
      if (!caller) {
        const error = strangerError();
        // A page that is asked for without a login is an ordinary way to the sign-in form.
        if (request.headers.authorization || request.method !== "GET")
          await onRefusal(visit, error);
        throw error;
      }
      const isRead = request.method === "GET" || visit.url.pathname.endsWith("/export");
      if (isRead && !response.closed) {
        underWay.set(visit, fingerprint(caller));
        response.on("close", () => underWay.delete(visit));
      }
      return caller;
    },
    turnAway({ request, response, nonce }, error) {
      if (error.code === "unauthorized" && request.method === "GET" && wantsPage(request))
        return redirect(response, `/login?next=${encodeURIComponent(request.url ?? "/")}`);
      refuse(
        request,
        response,
        error,
        nonce,
        '<a class="button" href="/login">Go to the sign-in page</a>',
      );
    },
  };
}
