import { promisify } from "node:util";
import { type Handler, Parser } from "htmlparser2";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { isStudioError } from "../../errors";
import { fileError, type ImportFile, tooLargeError } from "./types";

export interface XmlEvents {
  open?(name: string, attributes: Record<string, string>): void;
  text?(text: string): void;
  close?(name: string): void;
}

const MAX_ENTRIES = 10_000;

async function openZip(file: ImportFile): Promise<[ZipFile, Map<string, Entry>]> {
  const zip = await promisify<string, yauzl.Options, ZipFile>(yauzl.open)(file.path, {
    autoClose: false,
    lazyEntries: true,
  });
  const entries = new Map<string, Entry>();
  await new Promise((resolve, reject) => {
    zip.on("entry", (entry: Entry) =>
      entries.set(entry.fileName.toLowerCase(), entry).size > MAX_ENTRIES ? resolve(undefined) : zip.readEntry(),
    );
    zip.on("end", resolve).on("error", reject).readEntry();
  });
  return [zip, entries];
}

const localName = (name: string): string => name.slice(name.indexOf(":") + 1);

/**
 * Streams one part of a workbook through `events`, and yields the share read after each stretch. A missing part yields
 * nothing. yauzl holds a part to the size that it declares, so the limit also stops a zip bomb.
 */
export async function* streamPart(
  file: ImportFile,
  path: string,
  maxBytes: number,
  events: XmlEvents,
): AsyncIterable<number> {
  let zip: ZipFile | undefined;
  try {
    const [opened, entries] = await openZip(file);
    zip = opened;
    const entry = entries.get(path.toLowerCase());
    if (!entry) return;
    if (entry.uncompressedSize > maxBytes)
      throw tooLargeError(file, `Its part ${path} may unpack to ${maxBytes / 1024 ** 2} MB.`);
    const handler: Partial<Handler> = {
      onopentag: (name, attributes) => events.open?.(localName(name), attributes),
      ontext: (text) => events.text?.(text),
      onclosetag: (name) => events.close?.(localName(name)),
    };
    const parser = new Parser(handler, { xmlMode: true });
    const decoder = new TextDecoder("utf-8", { fatal: true });
    let read = 0;
    for await (const chunk of (await promisify(opened.openReadStream.bind(opened))(entry)) as AsyncIterable<Buffer>) {
      parser.write(decoder.decode(chunk, { stream: true }));
      read += chunk.length;
      yield read / entry.uncompressedSize;
    }
  } catch (error) {
    if (isStudioError(error)) throw error;
    throw fileError(
      file,
      undefined,
      "it cannot be read as an xlsx workbook.",
      `It is damaged or cut short (${(error as Error).message}).`,
      "Save it again as xlsx or CSV.",
    );
  } finally {
    zip?.close();
  }
}

export async function readPart(file: ImportFile, path: string, maxBytes: number, events: XmlEvents): Promise<void> {
  for await (const _ of streamPart(file, path, maxBytes, events));
}
