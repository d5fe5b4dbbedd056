import type { ErrorBody, ErrorCode, ErrorDetails } from "../../contracts/errors";
import { STATUS_BY_CODE } from "../../contracts/errors";

export class StudioError extends Error {
  override readonly name = "StudioError";
  readonly body: ErrorBody;

  constructor(body: ErrorBody, cause?: unknown) {
    super(body.message, { cause });
    this.body = body;
  }
}

/** By name, because the CLI and each of Next's bundles hold their own copy of the class. */
export function isStudioError(error: unknown, code?: ErrorCode): error is StudioError {
  if (!(error instanceof Error) || error.name !== "StudioError") return false;
  return code === undefined || (error as StudioError).body.code === code;
}

export function withDetails(error: StudioError, details: ErrorDetails): StudioError {
  return new StudioError(
    { ...error.body, details: { ...error.body.details, ...details } },
    error.cause,
  );
}

export function httpStatusOf(code: ErrorCode): number {
  return STATUS_BY_CODE[code];
}

/** Hides the password of any connection URL inside a text, however badly it is encoded. */
export function hidePasswords(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/@]*:)([^\n]*)/g, (line, user: string, rest: string) =>
      rest.includes("@") ? `${user}***${rest.slice(rest.lastIndexOf("@"))}` : line,
    )
    .replace(/\b(password=)[^\s&]+/gi, "$1***");
}

export function messageOf(error: unknown): string {
  return hidePasswords(error instanceof Error ? error.message : String(error));
}

/** The `code` of a Node system error or a driver error. */
export function systemCodeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : undefined;
}

export function toErrorBody(error: unknown): ErrorBody {
  if (isStudioError(error)) return error.body;
  if (error instanceof RangeError && /call stack/.test(error.message))
    return {
      code: "too_large",
      message: "The input is nested too deeply to be read.",
      why: "It has a thousand levels or more, as a long chain of operators does.",
      fix: "Split it into smaller parts.",
    };
  return {
    code: "internal",
    message: "The studio hit an unexpected error.",
    why: messageOf(error),
    fix: "Try again. If it repeats, run with --verbose and report the output.",
  };
}

export function cancelledError(): StudioError {
  return new StudioError({
    code: "cancelled",
    message: "The request was cancelled.",
    why: "It was stopped, or its caller went away, before it finished.",
    fix: "Run it again if you still need it.",
  });
}
