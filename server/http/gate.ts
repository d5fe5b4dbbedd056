import { randomBytes } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { type Caller, INGEST_CALLER } from "../access/caller";
import { holdsIngestToken, ingestRefusal } from "../access/ingest-token";
import { isStudioError, StudioError, toErrorBody } from "../base/errors";
import type { Authenticator, Visit } from "./authenticator";
import { requestScope } from "./request-scope";
import { contentSecurityPolicy, SECURITY_HEADERS } from "./security-headers";

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** Matched against the raw path, so that no spelling of another route can pass for one of these. */
const PROBE = /^\/(healthz|readiness)(\?|$)/;
const INGEST_PATHS = new Set<string | undefined>(["/api/v1/ingest", "/v1/metrics"]);
/**
 * Headers that Next trusts from a proxy or from itself. The authenticator has read what it needs of
 * them.
 */
const UNTRUSTED_HEADER = /^(x-forwarded-|x-middleware-|x-matched-path$|x-invoke-)/;

function isProbe({ method, url = "" }: IncomingMessage): boolean {
  return (method === "GET" || method === "HEAD") && PROBE.test(url);
}

/**
 * An application reaches the studio by whatever name its network has for it, and no browser sends
 * this token unasked.
 */
function isPush({ method, url, headers }: IncomingMessage): boolean {
  return method === "POST" && INGEST_PATHS.has(url) && holdsIngestToken(headers.authorization);
}

function parseTarget(request: IncomingMessage): URL {
  try {
    const url = new URL(`http://studio${request.url}`);
    decodeURIComponent(url.pathname);
    return url;
  } catch {
    throw new StudioError({
      code: "invalid_input",
      message: "The address is malformed.",
      why: "Its path is not valid percent-encoding.",
      fix: "Encode each name in the path as encodeURIComponent does.",
    });
  }
}

/** Throws for a stranger. Undefined when the authenticator has answered the request itself. */
async function admit(
  authenticator: Authenticator,
  arrival: Omit<Visit, "url">,
): Promise<{ caller: Caller | undefined; url?: URL } | undefined> {
  const { request } = arrival;
  if (isPush(request)) return { caller: INGEST_CALLER };
  const foreign = authenticator.checkOrigin(request);
  if (foreign) throw foreign;
  const visit = { ...arrival, url: parseTarget(request) };
  if (await authenticator.answer(visit)) return undefined;
  const caller = isProbe(request) ? undefined : await authenticator.identify(visit);
  return { caller, url: visit.url };
}

function prepareForNext(
  { headers }: IncomingMessage,
  caller: Caller | undefined,
  policy: string,
): void {
  for (const name of Object.keys(headers)) if (UNTRUSTED_HEADER.test(name)) delete headers[name];
  // The authenticator has checked the origin. Next checks it again for actions, against this.
  if (caller !== INGEST_CALLER && headers.origin)
    headers["x-forwarded-host"] = new URL(headers.origin).host;
  // Next takes the nonce for its scripts from this request header.
  headers["content-security-policy"] = policy;
}

function refuse(authenticator: Authenticator, arrival: Omit<Visit, "url">, error: unknown): void {
  const { request, response } = arrival;
  if (response.headersSent) return void response.destroy();
  const lacksIngestToken = INGEST_PATHS.has(request.url) && isStudioError(error, "unauthorized");
  authenticator.turnAway(arrival, toErrorBody(lacksIngestToken ? ingestRefusal() : error));
}

/**
 * Stands in front of the whole app, so that a new page, action or route is guarded without anyone
 * remembering to.
 */
export function gate(authenticator: Authenticator, dev: boolean, app: Handler): Handler {
  return async (request, response) => {
    const nonce = randomBytes(16).toString("base64");
    const policy = contentSecurityPolicy(nonce, dev);
    const headers = { ...SECURITY_HEADERS, "Content-Security-Policy": policy };
    for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
    const left = new AbortController();
    response.on("close", () => response.writableFinished || left.abort());
    const arrival = { request, response, nonce };
    try {
      const admitted = await admit(authenticator, arrival);
      if (!admitted) return;
      const { caller, url } = admitted;
      prepareForNext(request, caller, policy);
      // A moment later, so that what has been written still goes out.
      const cut = (): unknown => setTimeout(() => response.destroy(), 50);
      const isInApp = request.headers.rsc || request.headers["next-action"];
      const scope = {
        caller,
        signal: left.signal,
        pageLoad: isInApp ? undefined : url,
        nonce,
        cut,
      };
      await requestScope.run(scope, app, request, response);
    } catch (error) {
      refuse(authenticator, arrival, error);
    }
  };
}
