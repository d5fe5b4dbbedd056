// The HTTP requests of Neon's and PlanetScale's drivers.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { EdgeAnswer, EdgeProtocol } from "../../../contracts/edge";
import { checkRequestOrigin } from "../../access/request-origin";
import { httpStatusOf, isStudioError, StudioError, toErrorBody } from "../../base/errors";
import { log } from "../../base/log";
import { asServerError } from "../../base/postgres-wire";
import { readLimited } from "../../base/read-limited";
import { badEdgeRequest } from "../../databases/shared/edge";
import type { Credentials, Targets } from "../../proxy/targets";

export const PROXY_HOST = "127.0.0.1";
export const MAX_REQUEST_BYTES = 32 * 1024 * 1024;
/** Each holds its body in memory while it waits for a connection. */
const MAX_UNDER_WAY = 5000;

const PROTOCOLS = new Map<string, EdgeProtocol>([
  ["/sql", "neon"],
  ["/psdb.v1alpha1.Database/Execute", "planetscale"],
  ["/psdb.v1alpha1.Database/CreateSession", "planetscale"],
]);

/** Whatever host or user the client names is passed over. */
function credentialsOf(protocol: EdgeProtocol, { headers }: IncomingMessage): Credentials {
  if (protocol === "neon") {
    const url = URL.parse(String(headers["neon-connection-string"]));
    return { database: url?.pathname.slice(1) ?? "", password: url?.password ?? "" };
  }
  const encoded = /^Basic +(.+)$/i.exec(headers.authorization ?? "")?.[1] ?? "";
  const [database = "", ...rest] = Buffer.from(encoded, "base64").toString("latin1").split(":");
  return { database, password: rest.join(":") };
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const isTooLong = Number(request.headers["content-length"]) > MAX_REQUEST_BYTES;
  const bytes = isTooLong ? undefined : await readLimited(request, MAX_REQUEST_BYTES);
  if (!bytes)
    throw new StudioError({
      code: "too_large",
      message: "The request is too large.",
      why: `It may have up to ${MAX_REQUEST_BYTES / 1024 / 1024} MB.`,
      fix: "Send it in several smaller requests.",
    });
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch {
    throw badEdgeRequest("Its body is not JSON in UTF-8.");
  }
}

/** Neon's driver reads an error's fields only from status 400, and shows any other answer whole. */
function refusalOf(protocol: EdgeProtocol | undefined, error: unknown): EdgeAnswer {
  if (!isStudioError(error)) log.error(error instanceof Error ? error.stack : String(error));
  const { code, message, why, fix } = toErrorBody(error);
  const status = httpStatusOf(code);
  if (protocol !== "neon")
    return {
      status,
      json: JSON.stringify({ error: { code, message: `${message} ${why} ${fix}` } }),
    };
  const isAboutAccess = ["unauthorized", "forbidden", "too_large"].includes(code);
  const fields = { severity: "ERROR", ...asServerError(error) };
  return { status: isAboutAccess ? status : 400, json: JSON.stringify(fields) };
}

function unknownRouteError(): StudioError {
  return new StudioError({
    code: "not_found",
    message: "The proxy has no such route.",
    why: `It takes POST on ${[...PROTOCOLS.keys()].join(", ")}, and WebSockets.`,
    fix: "Use the lines that it printed when it started.",
  });
}

function overloadedError(): StudioError {
  return new StudioError({
    code: "rate_limited",
    message: "The proxy has too many requests under way.",
    why: `It takes up to ${MAX_UNDER_WAY} at once.`,
    fix: "Try again shortly.",
  });
}

export function requestHandler(targets: Targets) {
  let underWay = 0;

  async function answer(request: IncomingMessage, path: string, signal: AbortSignal) {
    const refusal = checkRequestOrigin(request, PROXY_HOST);
    if (refusal) throw refusal;
    const protocol = PROTOCOLS.get(path);
    if (!protocol || request.method !== "POST") throw unknownRouteError();
    const { endpoint } = targets.find(protocol, credentialsOf(protocol, request));
    if (underWay > MAX_UNDER_WAY) throw overloadedError();
    const header = (name: string) => request.headers[name.toLowerCase()]?.toString();
    return endpoint.answer({ path, header, signal, body: await readJson(request) });
  }

  return async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const [path = ""] = (request.url ?? "").split("?");
    const gone = new AbortController();
    response.once("close", () => gone.abort());
    underWay++;
    const { status, json } = await answer(request, path, gone.signal).catch((error: unknown) =>
      refusalOf(PROTOCOLS.get(path), error),
    );
    underWay--;
    response.writeHead(status, { "Content-Type": "application/json", "Cache-Control": "no-store" });
    response.end(json);
  };
}
