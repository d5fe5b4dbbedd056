import { type ServerResponse, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import type { ErrorBody } from "../../contracts/errors";
import { systemCodeOf } from "../base/errors";

/**
 * Room for a cursor or a filter list in the URL, and for the cookies that other apps on localhost
 * leave.
 */
export const MAX_HEADER_BYTES = 128 * 1024;

/**
 * Time for the client to finish sending. Closing on unread bytes would reset the connection, and
 * lose the answer.
 */
const LINGER_MS = 2000;

const TOO_LONG: ErrorBody = {
  code: "too_large",
  message: "The address is too long.",
  why: `A request's URL and headers may be up to ${MAX_HEADER_BYTES / 1024} kB together.`,
  fix: "Use fewer or shorter filter values. A script can send them in the body of a POST instead.",
};

function answerTo(error: Error): { status: number; body: string } {
  const code = systemCodeOf(error);
  if (code === "HPE_HEADER_OVERFLOW")
    return { status: 431, body: JSON.stringify({ error: TOO_LONG }) };
  return { status: code === "ERR_HTTP_REQUEST_TIMEOUT" ? 408 : 400, body: "" };
}

/**
 * Node's own answer to a request that it cannot parse has no body, so nobody would learn which
 * limit was passed.
 */
export function answerUnreadable(
  error: Error,
  socket: Duplex & { _httpMessage?: ServerResponse | null },
): void {
  if (socket.writableEnded) return;
  if (!socket.writable || socket._httpMessage?.headersSent) {
    socket.destroy();
    return;
  }
  const { status, body } = answerTo(error);
  const headers = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "Connection: close",
    "Content-Type: application/json; charset=utf-8",
    `Content-Length: ${Buffer.byteLength(body)}`,
  ];
  socket.end(`${headers.join("\r\n")}\r\n\r\n${body}`);
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}
