import { unescapeSegment } from "../../lib/paths";
import { httpStatusOf, isStudioError, StudioError, toErrorBody } from "../base/errors";
import { log } from "../base/log";
import { readLimited } from "../base/read-limited";
import type { Caller, Operation } from "../operations/operation";
import { authenticate } from "./authenticate";
import { checkInput, withInputWarnings } from "./unknown-input";

export type RouteHandler = (
  request: Request,
  context: { params: Promise<Record<string, string | string[]>> },
) => Promise<Response>;

const MAX_BODY_BYTES = 32 * 1024 * 1024;
export const NO_STORE = { "Cache-Control": "no-store" };

/** The status and the body that answer a failure. One that we did not expect is logged. */
export function errorAnswer(error: unknown): { status: number; body: object } {
  if (!isStudioError(error))
    log.error(error instanceof Error ? (error.stack ?? error.message) : String(error));
  const body = toErrorBody(error);
  return { status: httpStatusOf(body.code), body: { error: body } };
}

export function errorResponse(error: unknown): Response {
  const { status, body } = errorAnswer(error);
  return Response.json(body, { status, headers: NO_STORE });
}

/** A parameter with no value counts as not given, and the path wins over the query string. */
export function urlInput(url: string, path: object): Record<string, unknown> {
  const query = [...new URL(url).searchParams].filter(([, value]) => value !== "");
  return { ...Object.fromEntries(query), ...path };
}

export function outputWithWarnings(output: unknown, inputWarnings: string[]): unknown {
  const isObject = typeof output === "object" && output !== null && !Array.isArray(output);
  return isObject && inputWarnings.length ? { ...output, inputWarnings } : output;
}

export function tooLargeError(maxBytes: number): StudioError {
  const kilobytes = maxBytes / 1024;
  return new StudioError({
    code: "too_large",
    message: "The request is too large.",
    why: `A body may be up to ${kilobytes < 1024 ? `${kilobytes} kB` : `${kilobytes / 1024} MB`}.`,
    fix: "Send it in several smaller requests.",
  });
}

export async function readBytes(request: Request, maxBytes: number): Promise<Buffer> {
  const bytes =
    Number(request.headers.get("content-length")) > maxBytes
      ? undefined
      : await readLimited(request.body, maxBytes);
  if (!bytes) throw tooLargeError(maxBytes);
  return bytes;
}

async function readBody(request: Request, maxBytes: number): Promise<object> {
  const bytes = await readBytes(request, maxBytes);
  try {
    const body: unknown = bytes.length
      ? JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes))
      : {};
    if (typeof body === "object" && body !== null && !Array.isArray(body)) return body;
  } catch {
    // Reported below. The parser's own message would quote the body.
  }
  throw new StudioError({
    code: "invalid_input",
    message: "The request's body cannot be read.",
    why: "It is not a JSON object in UTF-8.",
    fix: "Send a JSON object.",
  });
}

/**
 * Authenticates, gathers the query string and the path's parameters, and answers a failure as JSON.
 */
export function route(
  respond: (
    caller: Caller,
    input: Record<string, unknown>,
    request: Request,
    path: object,
  ) => Promise<Response>,
): RouteHandler {
  return async (request, context) => {
    try {
      const caller = authenticate();
      const parameters = Object.entries((await context.params) ?? {});
      const path = Object.fromEntries(
        parameters.map(([name, value]) => [name, unescapeSegment([value].flat().join("/"))]),
      );
      return await respond(caller, urlInput(request.url, path), request, path);
    } catch (error) {
      return errorResponse(error);
    }
  };
}

/** An operation's input is the query string, the JSON body and the path's parameters. */
export async function operationInput<Input>(
  operation: Operation<Input, unknown>,
  fromUrl: Record<string, unknown>,
  request: Request,
  path: object,
  maxBodyBytes = MAX_BODY_BYTES,
): Promise<{ input: Input; inputWarnings: string[] }> {
  const body = ["POST", "PUT", "DELETE"].includes(request.method)
    ? await readBody(request, maxBodyBytes)
    : {};
  const input = { ...fromUrl, ...body, ...path };
  const inputWarnings = checkInput(operation.input, input, request, path);
  // The operation validates its input, so this cast promises nothing.
  return { input: input as Input, inputWarnings };
}

/** Serves an operation over HTTP. */
export function jsonRoute<Input>(
  operation: Operation<Input, unknown>,
  { status = 200, maxBodyBytes = MAX_BODY_BYTES } = {},
): RouteHandler {
  return route(async (caller, fromUrl, request, path) => {
    const { input, inputWarnings } = await operationInput(
      operation,
      fromUrl,
      request,
      path,
      maxBodyBytes,
    );
    const answer = outputWithWarnings(await operation(caller, input), inputWarnings);
    return withInputWarnings(Response.json(answer, { status, headers: NO_STORE }), inputWarnings);
  });
}
