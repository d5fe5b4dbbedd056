// Picks rows in COPY's text format by their key, without making a string of any. It keeps every row
// whose key was added, and a few others whose key has the same hash.
const [TAB = 0, NEWLINE = 0] = Buffer.from("\t\n");
const HASH_BITS = 25;

/** Gives chunks that end with a whole row. COPY escapes the tabs and newlines within values. */
async function* wholeRows(chunks: AsyncIterable<Buffer> | Buffer[]): AsyncGenerator<Buffer> {
  let unfinished: Buffer[] = [];
  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      yield Buffer.concat([...unfinished, chunk.subarray(0, end)]);
      unfinished = [];
    }
    unfinished.push(chunk.subarray(end));
  }
}

/** FNV-1a, over the fields at `places` in the row that begins at `start`. */
function hashOf(rows: Buffer, start: number, places: number[]): number {
  let hash = 0x811c9dc5;
  for (const place of places) {
    let at = start;
    for (let skipped = 0; skipped < place; skipped++) at = rows.indexOf(TAB, at) + 1;
    for (; at < rows.length && rows[at] !== TAB && rows[at] !== NEWLINE; at++)
      hash = Math.imul(hash ^ (rows[at] ?? 0), 0x01000193);
  }
  return (hash ^ (hash >>> HASH_BITS)) & (2 ** HASH_BITS - 1);
}

export class KeySieve {
  private readonly bits = new Uint8Array(2 ** HASH_BITS / 8);

  /** `keys` has rows of `width` fields, which are the key's columns. */
  async add(keys: Buffer[], width: number): Promise<void> {
    const { bits } = this;
    const places = Array.from({ length: width }, (_, place) => place);
    for await (const rows of wholeRows(keys))
      for (let start = 0; start < rows.length; start = rows.indexOf(NEWLINE, start) + 1) {
        const hash = hashOf(rows, start, places);
        bits[hash >> 3] = (bits[hash >> 3] ?? 0) | (1 << (hash & 7));
      }
  }

  /** `places` says where a row has each of the key's columns. */
  async *pick(chunks: AsyncIterable<Buffer>, places: number[]): AsyncGenerator<Buffer> {
    for await (const rows of wholeRows(chunks)) {
      const kept = this.moveToFront(rows, places);
      if (kept > 0) yield rows.subarray(0, kept);
    }
  }

  private moveToFront(rows: Buffer, places: number[]): number {
    let kept = 0;
    for (let start = 0, end = 0; start < rows.length; start = end) {
      end = rows.indexOf(NEWLINE, start) + 1;
      const hash = hashOf(rows, start, places);
      if (!((this.bits[hash >> 3] ?? 0) & (1 << (hash & 7)))) continue;
      rows.copyWithin(kept, start, end);
      kept += end - start;
    }
    return kept;
  }
}
