import { constants, crc32, deflateRawSync } from "node:zlib";

interface Entry {
  name: Buffer;
  offset: number;
  crc: number;
  packed: number;
  size: number;
}

const SIGNATURES = { header: 0x04034b50, sizes: 0x08074b50, listing: 0x02014b50, end: 0x06054b50 };
const VERSION = 20;
const SIZES_FOLLOW_DATA = 8;
const DEFLATE = 8;
/** 1 January 1980, the first day that the format has. */
const DATE = 0x21;

function numbers(bytesEach: 2 | 4, ...values: number[]): Buffer {
  const buffer = Buffer.alloc(bytesEach * values.length);
  for (const [index, value] of values.entries())
    buffer.writeUIntLE(value, index * bytesEach, bytesEach);
  return buffer;
}

function description({ name, crc, packed, size }: Entry): Buffer[] {
  return [
    numbers(2, VERSION, SIZES_FOLLOW_DATA, DEFLATE, 0, DATE),
    numbers(4, crc, packed, size),
    numbers(2, name.length, 0),
  ];
}

/** Writes a ZIP archive of under 4 GB, one file after another, without knowing their sizes. */
export class ZipWriter {
  private readonly entries: Entry[] = [];
  private readonly pieces: Buffer[] = [];
  private length = 0;

  /** Starts a file. Its name must be ASCII. */
  open(path: string): void {
    const entry = { name: Buffer.from(path), offset: this.length, crc: 0, packed: 0, size: 0 };
    this.entries.push(entry);
    this.push(numbers(4, SIGNATURES.header), ...description(entry), entry.name);
  }

  /** Blocks that end in a sync flush can follow each other, so no compressor is kept open. */
  write(data: Buffer, isLast = false): void {
    const entry = this.entries.at(-1) as Entry;
    const finishFlush = isLast ? constants.Z_FINISH : constants.Z_SYNC_FLUSH;
    const packed = deflateRawSync(data, { level: constants.Z_BEST_SPEED, finishFlush });
    entry.crc = crc32(data, entry.crc);
    entry.packed += packed.length;
    entry.size += data.length;
    this.push(packed);
    if (isLast) this.push(numbers(4, SIGNATURES.sizes, entry.crc, entry.packed, entry.size));
  }

  end(): void {
    const start = this.length;
    for (const entry of this.entries) {
      this.push(numbers(4, SIGNATURES.listing), numbers(2, VERSION), ...description(entry));
      this.push(numbers(2, 0, 0, 0), numbers(4, 0, entry.offset), entry.name);
    }
    const count = this.entries.length;
    const place = numbers(4, this.length - start, start);
    this.push(numbers(4, SIGNATURES.end), numbers(2, 0, 0, count, count), place, numbers(2, 0));
  }

  /** Gives the bytes that are new since the last call. */
  take(): Buffer {
    return Buffer.concat(this.pieces.splice(0));
  }

  private push(...pieces: Buffer[]): void {
    for (const piece of pieces) this.length += piece.length;
    this.pieces.push(...pieces);
  }
}
