// A connection that the studio has logged in, and whose messages then go to a client unchanged.
import type { Duplex } from "node:stream";
import type { PoolClient } from "pg";
import { MessageReader, textsIn } from "../../../base/postgres-wire";
import { PROXY_NAME } from "../../shared/edge";
import { sendCancelRequest } from "../connection/cancel-request";
import { toConnectError } from "../connection/connect-errors";
import type { Endpoint } from "../connection/endpoint";
import { EndpointClient } from "../connection/endpoint-client";

/** What the server told the driver at login, and the client has not heard. */
const REPORTED = `
  SELECT name, setting FROM pg_catalog.pg_settings WHERE name IN ('application_name', 'client_encoding', 'DateStyle',
    'integer_datetimes', 'IntervalStyle', 'server_encoding', 'server_version', 'standard_conforming_strings', 'TimeZone')`;

/** The largest that the server sends. */
const MAX_MESSAGE_BYTES = 1024 ** 3;

export class Upstream {
  /** Idle, in a transaction, or in one that has failed. */
  status: "I" | "T" | "E" = "I";
  private readonly socket: Duplex;

  private constructor(
    private readonly client: EndpointClient,
    readonly settings: Map<string, string>,
  ) {
    this.socket = client.connection.stream;
  }

  /** The client chooses settings, but never the server, the database or the role. */
  static async open(own: Endpoint, settings: Record<string, string>, timeoutMs: number) {
    const options = [own.options, settings.options].filter(Boolean).join(" ");
    const endpoint = { ...own, options, settings: { ...own.settings, ...settings } };
    const client = new EndpointClient({
      endpoint,
      application_name: PROXY_NAME,
      connectionTimeoutMillis: timeoutMs,
    });
    client.on("error", () => undefined);
    try {
      await client.connect();
      const { rows } = await client.query<[string, string]>({ text: REPORTED, rowMode: "array" });
      return new Upstream(client, new Map(rows));
    } catch (error) {
      client.connection.stream.destroy();
      throw toConnectError(error, endpoint);
    }
  }

  get pid(): number {
    return (this.client as unknown as { processID: number }).processID;
  }

  /** The server is not read further until `onMessages` settles. */
  listen(onMessages: (messages: Buffer[]) => Promise<void>, onEnd: () => void): void {
    const { socket } = this;
    const reader = new MessageReader(MAX_MESSAGE_BYTES);
    socket.removeAllListeners("data").once("close", onEnd);
    socket.on("data", async (chunk: Buffer) => {
      socket.pause();
      try {
        await onMessages(reader.add(chunk).map((message) => this.noted(message)));
        socket.resume();
      } catch {
        socket.destroy();
      }
    });
  }

  private noted(message: Buffer): Buffer {
    const type = message.toString("latin1", 0, 1);
    if (type === "Z") this.status = message.toString("latin1", 5) as Upstream["status"];
    const [name, value = ""] = type === "S" ? textsIn(message) : [];
    if (name) this.settings.set(name, value);
    return message;
  }

  async send(message: Buffer): Promise<void> {
    const { socket } = this;
    if (socket.destroyed) return;
    if (socket.writableNeedDrain) await new Promise((done) => socket.write(message, done));
    else socket.write(message);
  }

  cancel(): Promise<void> {
    return sendCancelRequest(this.client as unknown as PoolClient);
  }

  /** What the client sent before it left still reaches the server. */
  close(): void {
    this.socket.end(() => this.socket.destroy());
  }
}
