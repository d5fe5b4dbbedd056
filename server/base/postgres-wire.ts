// The framing of PostgreSQL's protocol: a type of one byte, a length of four, and a body.
import type { ErrorCode } from "../../contracts/errors";
import { StudioError, toErrorBody } from "./errors";

const HEADER_BYTES = 5;

export const typeOf = (message: Buffer): string => message.toString("latin1", 0, 1);

export function wireMessage(type: string, body: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(type, "latin1");
  header.writeUInt32BE(body.length + 4, 1);
  return Buffer.concat([header, body]);
}

export function textMessage(type: string, text: string, isTerminated = true): Buffer {
  return wireMessage(type, Buffer.from(isTerminated ? `${text}\0` : text));
}

/** The first texts of a message, each of which ends in a NUL. */
export function textsIn(message: Buffer, most = Infinity, from = HEADER_BYTES): string[] {
  const texts: string[] = [];
  for (let at = from; texts.length < most; ) {
    const end = message.indexOf(0, at);
    if (end < 0) break;
    texts.push(message.toString("utf8", at, end));
    at = end + 1;
  }
  return texts;
}

const SQL_STATES: Partial<Record<ErrorCode, string>> = {
  unauthorized: "28P01",
  forbidden: "42501",
  not_found: "3D000",
  read_only: "25006",
  invalid_input: "08P01",
  too_large: "54000",
  transaction_ended: "25P03",
  statement_timeout: "57014",
  pool_timeout: "53300",
  rate_limited: "53300",
  commit_unknown: "08007",
};

/** One of the studio's own errors, with the fields that a driver expects. */
export function asServerError(error: unknown): Record<"code" | "message" | "hint", string> {
  const { code, message, why, fix } = toErrorBody(error);
  return { code: SQL_STATES[code] ?? "08006", message: `${message} ${why}`, hint: fix };
}

export function errorMessage(error: unknown, severity: "ERROR" | "FATAL"): Buffer {
  const { code, message, hint } = asServerError(error);
  const fields = [`S${severity}`, `V${severity}`, `C${code}`, `M${message}`, `H${hint}`];
  return textMessage("E", fields.map((field) => `${field.replaceAll("\0", "")}\0`).join(""));
}

/** Gathers a stream's bytes into whole messages. */
export class MessageReader {
  private chunks: Buffer[] = [];
  private size = 0;

  constructor(public maxBytes: number) {}

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.size += chunk.length;
  }

  /** Joins chunks only when it must, so that a large message is copied once. */
  private first(bytes: number): Buffer {
    if ((this.chunks[0]?.length ?? 0) < bytes) this.chunks = [Buffer.concat(this.chunks)];
    return this.chunks[0] as Buffer;
  }

  /** Undefined until one has arrived whole. A client's first messages have no type. */
  next(hasType = true): Buffer | undefined {
    const offset = hasType ? 1 : 0;
    if (this.size < offset + 4) return undefined;
    const length = offset + this.first(offset + 4).readUInt32BE(offset);
    if (length < offset + 4 || length > this.maxBytes)
      throw new StudioError({
        code: "too_large",
        message: "A message is too large, or is not PostgreSQL's.",
        why: `One may have up to ${this.maxBytes} bytes here.`,
        fix: "Send less at once.",
      });
    if (this.size < length) return undefined;
    const bytes = this.first(length);
    if (bytes.length === length) this.chunks.shift();
    else this.chunks[0] = bytes.subarray(length);
    this.size -= length;
    return bytes.subarray(0, length);
  }

  /** Gives the messages that are whole with this chunk. */
  add(chunk: Buffer): Buffer[] {
    this.push(chunk);
    const messages: Buffer[] = [];
    for (let message = this.next(); message; message = this.next()) messages.push(message);
    return messages;
  }
}
