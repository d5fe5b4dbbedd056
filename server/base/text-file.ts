import { readFileSync } from "node:fs";
import type { ErrorCode } from "../../contracts/errors";
import { decodeLeniently, firstBadOffset, lineAt } from "../../lib/text-decoding";
import { StudioError, systemCodeOf } from "./errors";

export { decodeLeniently, detectEncoding, lineAt, lineBreaksIn } from "../../lib/text-decoding";

/**
 * Decodes UTF-8 or UTF-16. A legacy code page cannot be told apart from another, so it is refused.
 */
export function decodeText(bytes: Uint8Array, file: string, code: ErrorCode): string {
  const text = decodeLeniently(bytes);
  const offset = firstBadOffset(bytes, text);
  if (offset === undefined) return text;
  throw new StudioError({
    code,
    message: `${file}:${lineAt(text, offset)} is not valid UTF-8 or UTF-16 text.`,
    why: "It was saved in another encoding, and guessing which could change its characters.",
    fix: "Save the file as UTF-8.",
  });
}

/** A file's bytes, or null when there is no such file. */
export function readOptionalFile(file: string, code: ErrorCode): Buffer | null {
  try {
    return readFileSync(file);
  } catch (error) {
    // A folder named `.env` is usually a Python virtual environment.
    if (["ENOENT", "EISDIR", "ENOTDIR"].includes(systemCodeOf(error) ?? "")) return null;
    throw new StudioError({
      code,
      message: `Cannot read ${file}.`,
      why: `The system answered ${systemCodeOf(error)}.`,
      fix: "Check the file's permissions.",
    });
  }
}
