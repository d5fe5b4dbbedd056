import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { httpStatusOf, isStudioError, StudioError, systemCodeOf } from "../base/errors";
import { notOtlpError, readOtlp } from "../monitoring/applications/otel/otlp";
import { OTEL_LIMITS } from "../monitoring/applications/otel/points";
import {
  decodeRequest,
  encodePartialSuccess,
  encodeStatus,
} from "../monitoring/applications/otel/protobuf";
import { ingestOtelMetrics } from "../operations/ingest";
import type { Caller } from "../operations/operation";
import { NO_STORE, readBytes, route, tooLargeError } from "./json-route";

const PROTOBUF = "application/x-protobuf";
const JSON_TYPE = "application/json";
const UNSUPPORTED_MEDIA_TYPE = 415;
const MAX_PROBLEMS = 5;
/** gRPC's codes, which OTLP's errors carry over HTTP too. */
const INVALID_ARGUMENT = 3;
const UNAVAILABLE = 14;

const headerOf = (request: Request, name: string): string =>
  (request.headers.get(name) ?? "").replace(/;.*/, "").trim().toLowerCase();

function unsupportedError(why: string): StudioError {
  return new StudioError({
    code: "unsupported",
    message: "The body is in a form that the studio does not read.",
    why,
    fix: "Set the exporter's protocol to http/protobuf or http/json, with gzip or no compression.",
  });
}

async function unpack(request: Request): Promise<Buffer> {
  const encoding = headerOf(request, "content-encoding") || "identity";
  if (encoding !== "gzip" && encoding !== "identity")
    throw unsupportedError("Its Content-Encoding is not gzip.");
  const bytes = await readBytes(request, OTEL_LIMITS.bodyBytes);
  if (encoding === "identity") return bytes;
  try {
    return await promisify(gunzip)(bytes, { maxOutputLength: OTEL_LIMITS.bodyBytes });
  } catch (error) {
    if (systemCodeOf(error) === "ERR_BUFFER_TOO_LARGE") throw tooLargeError(OTEL_LIMITS.bodyBytes);
    throw notOtlpError("Its Content-Encoding is gzip, but it cannot be unpacked.");
  }
}

async function readBody(request: Request, type: string): Promise<unknown> {
  if (type !== PROTOBUF && type !== JSON_TYPE)
    throw unsupportedError(`Its Content-Type is neither ${PROTOBUF} nor ${JSON_TYPE}.`);
  const bytes = await unpack(request);
  try {
    return type === PROTOBUF ? decodeRequest(bytes) : JSON.parse(new TextDecoder().decode(bytes));
  } catch (error) {
    // The JSON parser's own message would quote the body.
    throw notOtlpError(type === PROTOBUF ? (error as Error).message : "It is not JSON.");
  }
}

const asProtobuf = (bytes: Uint8Array<ArrayBuffer>, status = 200): Response =>
  new Response(bytes, { status, headers: { ...NO_STORE, "Content-Type": PROTOBUF } });

function success(type: string, rejected: number, problems: string[]): Response {
  const errorMessage = problems.slice(0, MAX_PROBLEMS).join(" ");
  if (type === PROTOBUF)
    return asProtobuf(
      errorMessage ? encodePartialSuccess(rejected, errorMessage) : new Uint8Array(),
    );
  const partialSuccess = { rejectedDataPoints: String(rejected), errorMessage };
  return Response.json(errorMessage ? { partialSuccess } : {}, { headers: NO_STORE });
}

function failure(type: string, { body: error }: StudioError): Response {
  const status = error.code === "unsupported" ? UNSUPPORTED_MEDIA_TYPE : httpStatusOf(error.code);
  const code = status >= 500 ? UNAVAILABLE : INVALID_ARGUMENT;
  const message = `${error.message} ${error.why} ${error.fix}`;
  if (type === PROTOBUF) return asProtobuf(encodeStatus(code, message), status);
  return Response.json({ code, message, error }, { status, headers: NO_STORE });
}

/** Takes an OTLP request, and answers in its encoding, as the protocol asks. */
export async function answerOtlp(caller: Caller, request: Request): Promise<Response> {
  const type = headerOf(request, "content-type");
  try {
    // No body is read for a caller who may not push.
    if (!caller.permissions.includes("ingest")) await ingestOtelMetrics(caller, { resources: [] });
    const { resources, rejected, problems } = readOtlp(await readBody(request, type));
    const named = request.headers.get("x-studio-database") || undefined;
    const taken = await ingestOtelMetrics(caller, { resources, named });
    return success(type, rejected + taken.rejected, [...problems, ...taken.problems]);
  } catch (error) {
    if (!isStudioError(error)) throw error;
    return failure(type, error);
  }
}

export const otlpRoute = route((caller, _input, request) => answerOtlp(caller, request));
