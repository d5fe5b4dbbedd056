import { readFileSync } from "node:fs";
import type { ErrorCode } from "../../contracts/errors";
import { StudioError, systemCodeOf } from "./errors";

export function detectEncoding(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a byte-order mark, UTF-16 shows as a zero beside the first ASCII character.
  if (bytes.length > 1 && bytes[0] !== 0 && bytes[1] === 0) return "utf-16le";
  if (bytes.length > 1 && bytes[0] === 0 && bytes[1] !== 0) return "utf-16be";
  return "utf-8";
}

/** Undecodable bytes become U+FFFD. The byte-order mark is dropped. */
export function decodeLeniently(bytes: Uint8Array): string {
  return new TextDecoder(detectEncoding(bytes)).decode(bytes);
}

export function lineBreaksIn(text: string): number {
  return text.match(/\r\n|\r|\n/g)?.length ?? 0;
}

export function lineAt(text: string, offset: number): number {
  return lineBreaksIn(text.slice(0, offset)) + 1;
}

/**
 * Decodes UTF-8 or UTF-16. A legacy code page cannot be told apart from another, so it is refused.
 */
export function decodeText(bytes: Uint8Array, file: string, code: ErrorCode): string {
  const text = decodeLeniently(bytes);
  let offset = text.indexOf("\0");
  try {
    new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    offset = text.indexOf("\uFFFD");
  }
  if (offset === -1) return text;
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
