import { isAscii, isUtf8 } from "node:buffer";
import { createReadStream, statSync } from "node:fs";
import type { Phrase } from "../../../contracts/phrases";
import { option, phrase } from "../../../lib/phrases";
import { StudioError } from "../../base/errors";
import { detectEncoding, lineBreaksIn } from "../../base/text-file";
import { fileError, type ImportFile, question } from "./types";

export interface Text {
  read(onProgress?: (share: number) => void): AsyncIterable<string>;
  notes: Phrase[];
}

const CHUNK_BYTES = 256 * 1024;
const WESTERN = "windows-1252";

/**
 * What other code pages' letters turn into: unassigned codes, signs inside a word, and runs of
 * accents and signs.
 */
const NOT_WESTERN =
  /[\u0080-\u009f]|\p{L}[‚ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨©¬¯±¶¸¹¼½¾¿×÷²³]\p{Ll}|[¡-ÿ]{4}|\p{Ll}[ŠŒŽŸ]/u;
/** A letter in UTF-8, as Windows-1252 shows it. */
const UTF8_INSIDE = /[ÂÃ][\u00a0-\u00bf]|â€/;

const CODE_PAGES = {
  "windows-1252": "Western",
  "windows-1250": "Central European",
  "windows-1251": "Cyrillic",
  gbk: "Simplified Chinese",
  shift_jis: "Japanese",
  "euc-kr": "Korean",
  macintosh: "old Mac",
};

const adviceFor = ({ encodingAdvice }: ImportFile): string =>
  encodingAdvice ? ` ${encodingAdvice}` : "";

const chunksOf = ({ path }: ImportFile): AsyncIterable<Buffer> =>
  createReadStream(path, { highWaterMark: CHUNK_BYTES });

async function* decoded(
  file: ImportFile,
  encoding: string,
  onProgress?: (share: number) => void,
): AsyncIterable<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const { size } = statSync(file.path);
  let read = 0;
  async function decode(chunk: Buffer | undefined): Promise<string> {
    try {
      // Streaming also keeps Node from reading Windows-1252 as Latin-1, which would lose € and the
      // curly quotes.
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      const line = await lineOf(file, encoding, /\uFFFD/);
      throw fileError(
        file,
        line?.number,
        `it is not valid ${encoding}.`,
        "It is cut short, or in another encoding.",
        phrase`Save it as UTF-8, or name its encoding with ${option("encoding")}.${adviceFor(file)}`,
      );
    }
  }
  // Not at the start, where the decoder looks for a byte order mark.
  let isBetweenCharacters = false;
  for await (const chunk of chunksOf(file)) {
    read += chunk.length;
    onProgress?.(read / size);
    // ASCII needs no decoder, and takes half the memory without one.
    yield isBetweenCharacters && isAscii(chunk) ? chunk.toString("latin1") : await decode(chunk);
    isBetweenCharacters = encoding === "utf-8" && isAscii(chunk.subarray(-1));
  }
  yield await decode(undefined);
}

async function lineOf(
  file: ImportFile,
  encoding: string,
  pattern: RegExp,
): Promise<{ number: number; word: string } | undefined> {
  const decoder = new TextDecoder(encoding);
  let number = 1;
  for await (const chunk of chunksOf(file)) {
    const text = decoder.decode(chunk, { stream: true });
    const at = text.search(pattern);
    if (at !== -1)
      return {
        number: number + lineBreaksIn(text.slice(0, at)),
        word: /^[^\s,;"]*/.exec(text.slice(at, at + 20))?.[0] ?? "",
      };
    number += lineBreaksIn(text);
  }
  return undefined;
}

async function isAllUtf8(file: ImportFile): Promise<boolean> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunksOf(file)) {
    if (isAscii(rest) && isAscii(chunk)) continue;
    const bytes = Buffer.concat([rest, chunk]);
    // The last character may go on in the next chunk.
    const end = Math.max(
      bytes.length - 4,
      bytes.findLastIndex((byte) => (byte & 0xc0) !== 0x80),
      0,
    );
    if (!isUtf8(bytes.subarray(0, end))) return false;
    rest = bytes.subarray(end);
  }
  return isUtf8(rest);
}

async function detect(file: ImportFile, head: Buffer): Promise<string> {
  if (head.length >= 4 && [0xfffe0000, 0x0000feff].includes(head.readUInt32BE()))
    throw fileError(
      file,
      undefined,
      "it is in UTF-32.",
      "That encoding is not supported.",
      "Save it as UTF-8.",
    );
  const marked = detectEncoding(head);
  if (marked !== "utf-8" || head.subarray(0, 3).toString() === "\uFEFF" || (await isAllUtf8(file)))
    return marked;
  const mixed = await lineOf(file, WESTERN, UTF8_INSIDE);
  // Reading it as UTF-8 then names the line that is not.
  if (mixed) return "utf-8";
  const odd = await lineOf(file, WESTERN, NOT_WESTERN);
  if (!odd) return WESTERN;
  const answers = Object.entries(CODE_PAGES).map(([value, label]) => ({ value, label }));
  throw question(
    `${file.name}:${odd.number}: which encoding is it in?`,
    `It is not UTF-8, and as Windows-1252 it reads "${odd.word}".${adviceFor(file)}`,
    { option: "encoding", answers },
    { line: odd.number },
  );
}

function checked(encoding: string): string {
  try {
    return new TextDecoder(encoding).encoding;
  } catch {
    throw new StudioError({
      code: "invalid_input",
      message: `The encoding "${encoding}" is not known.`,
      why: "It is not one of the web's standard names.",
      fix: "Use a name such as utf-8, utf-16le, windows-1250 or shift_jis.",
    });
  }
}

export async function openText(
  file: ImportFile,
  head: Buffer,
  named: string | undefined,
): Promise<Text> {
  const encoding = named ? checked(named) : await detect(file, head);
  return {
    read: (onProgress) => decoded(file, encoding, onProgress),
    notes:
      encoding === WESTERN && !named
        ? [phrase`It is not UTF-8, so it is read as Windows-1252 (${option("encoding")}).`]
        : [],
  };
}
