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

/** To MySQL and SQLite a lone CR ends no comment, which would then swallow the rest of a script. */
export function hasCommentBeforeLoneCr(script: string): boolean {
  const text = script.trimEnd();
  return !text.includes("\n") && /--|#/.test(text.slice(0, text.lastIndexOf("\r") + 1));
}

export function lineAt(text: string, offset: number): number {
  return lineBreaksIn(text.slice(0, offset)) + 1;
}

/** Where in their lenient decoding the bytes stop being text. Undefined if they never do. */
export function firstBadOffset(bytes: Uint8Array, text: string): number | undefined {
  try {
    new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    return text.indexOf("\uFFFD");
  }
  return text.includes("\0") ? text.indexOf("\0") : undefined;
}
