import { promisify } from "node:util";
import { crc32 } from "node:zlib";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { isStudioError, messageOf, type StudioError } from "../../../base/errors";
import { fileError, type ImportFile, tooLargeError } from "../types";
import { type XmlEvents, XmlReader } from "./xml";

const MAX_ENTRIES = 10_000;

export function damagedError(file: ImportFile, cause: string): StudioError {
  return fileError(
    file,
    undefined,
    "it cannot be read as an xlsx workbook.",
    `It is damaged or cut short (${cause}).`,
    "Save it again as xlsx or CSV.",
  );
}

async function openZip(file: ImportFile): Promise<[ZipFile, Map<string, Entry>]> {
  const entries = new Map<string, Entry>();
  let zip: ZipFile | undefined;
  try {
    const opened = await promisify<string, yauzl.Options, ZipFile>(yauzl.open)(file.path, {
      autoClose: false,
      lazyEntries: true,
    });
    zip = opened;
    await new Promise((resolve, reject) => {
      opened.on("entry", (entry: Entry) =>
        entries.set(entry.fileName.toLowerCase(), entry).size > MAX_ENTRIES
          ? resolve(undefined)
          : opened.readEntry(),
      );
      opened.on("end", resolve).on("error", reject).readEntry();
    });
    return [opened, entries];
  } catch (error) {
    zip?.close();
    throw damagedError(file, messageOf(error));
  }
}

/** In lower case. */
export async function partNames(file: ImportFile): Promise<Set<string>> {
  const [zip, entries] = await openZip(file);
  zip.close();
  return new Set(entries.keys());
}

/**
 * Streams one part of a workbook through `events`, and yields the share read after each stretch.
 * yauzl holds a part to the size that it declares, so the limit also stops a zip bomb.
 */
export async function* streamPart(
  file: ImportFile,
  path: string,
  maxBytes: number,
  events: XmlEvents,
): AsyncIterable<number> {
  const [zip, entries] = await openZip(file);
  try {
    const entry = entries.get(path.toLowerCase());
    if (!entry) throw new Error("it is missing");
    if (entry.uncompressedSize > maxBytes)
      throw tooLargeError(file, `Its part ${path} may unpack to ${maxBytes / 1024 ** 2} MB.`);
    const xml = new XmlReader(events);
    let read = 0;
    let checksum = 0;
    for await (const chunk of (await promisify(zip.openReadStream.bind(zip))(
      entry,
    )) as AsyncIterable<Buffer>) {
      xml.write(chunk);
      read += chunk.length;
      checksum = crc32(chunk, checksum);
      yield read / entry.uncompressedSize;
    }
    // yauzl leaves this check to its caller.
    if (checksum !== entry.crc32) throw new Error("its checksum is wrong");
    if (!xml.isWhole) throw new Error("its XML breaks off");
  } catch (error) {
    throw isStudioError(error) ? error : damagedError(file, `${path}: ${messageOf(error)}`);
  } finally {
    zip.close();
  }
}
