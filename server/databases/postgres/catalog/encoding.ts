import { isUtf8 } from "node:buffer";
import { markOf, splitMarked } from "../../../../lib/stored-bytes";
import { serverErrorOf } from "../connection/query-errors";
import type { Parameter, Session } from "../connection/session";
import { OWN_QUERY } from "../sql";

/** An SQL expression for the name of the database's encoding. */
export const ENCODING = "pg_catalog.getdatabaseencoding()";

/**
 * PostgreSQL's name for "whatever bytes were sent". It checks them only on their way out, and then
 * fails.
 */
export const UNCHECKED_ENCODING = "SQL_ASCII";

const LAST_ASCII = 0x7f;

/** The length of the UTF-8 character at this place, or 0 if there is none. */
function characterLength(bytes: Buffer, at: number): number {
  return [2, 3, 4].find((length) => isUtf8(bytes.subarray(at, at + length))) ?? 0;
}

/** Reads UTF-8, and marks each byte that is not part of a character. */
export function decodeMarking(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = "";
  let start = 0;
  for (let at = 0; at < bytes.length; ) {
    const byte = bytes[at] as number;
    const length = byte <= LAST_ASCII ? 1 : characterLength(bytes, at);
    if (length === 0) {
      text += bytes.toString("utf8", start, at) + markOf(byte);
      start = at + 1;
    }
    at += length || 1;
  }
  return text + bytes.toString("utf8", start);
}

/** Marks every byte past ASCII, for a value in an encoding that only the server knows. */
export function markAllBytes(bytes: Buffer): string {
  return bytes
    .toString("latin1")
    .replace(/[\x80-\xff]/g, (character) => markOf(character.charCodeAt(0)));
}

/** The stored bytes of a marked text, as a bytea's text. */
export function markedToHex(text: string): string {
  const parts = splitMarked(text).map((part) =>
    typeof part === "number" ? Buffer.of(part) : Buffer.from(part),
  );
  return `\\x${Buffer.concat(parts).toString("hex")}`;
}

export function fromHex(bytea: string): Buffer {
  return Buffer.from(bytea.slice(2), "hex");
}

/** An SQL expression for the bytes of a text, as they are stored. */
export function storedBytes(text: string): string {
  return `pg_catalog.convert_to(${text}, ${ENCODING})`;
}

/** The server could not turn a stored text into UTF-8. */
export function isEncodingFailure(error: unknown): boolean {
  return ["22021", "22P05"].includes(serverErrorOf(error)?.code ?? "");
}

/**
 * As `session.select`, but a name or a comment that is not valid text comes back marked, instead of
 * failing it all.
 */
export async function selectMarking<T>(
  session: Session,
  sql: string,
  parameters: Parameter[] = [],
): Promise<T[]> {
  const { rows } = await session.runPrepared(
    `SELECT ${OWN_QUERY} CASE WHEN ${ENCODING} = '${UNCHECKED_ENCODING}' THEN ${storedBytes("records")}::text ELSE records END
     FROM (SELECT coalesce(pg_catalog.json_agg(q), '[]')::text AS records FROM (${sql}) q) aggregated`,
    parameters,
  );
  const json = rows[0]?.[0];
  return JSON.parse(json?.startsWith("\\x") ? decodeMarking(fromHex(json)) : (json ?? "[]")) as T[];
}
