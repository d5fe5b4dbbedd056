// The start of a PostgreSQL session over a WebSocket. The proxy checks the password itself, since
// it is the token and not the database's.
import type { EdgeClient, EdgeRelay } from "../../contracts/edge";
import { StudioError } from "../base/errors";
import { MessageReader, textsIn, typeOf, wireMessage } from "../base/postgres-wire";
import { badEdgeRequest } from "../databases/shared/edge";
import type { Targets } from "./targets";

const PROTOCOL_3 = 196_608;
const CANCEL_REQUEST = 80_877_102;
const ENCRYPTION_REQUESTS = [80_877_103, 80_877_104];
const ASK_FOR_PASSWORD = wireMessage("R", Buffer.from([0, 0, 0, 3]));
/** The server's own bound on a message before the login. */
const MAX_LOGIN_BYTES = 10_000;

export interface Relays {
  targets: Targets;
  /** Those that have shown the token. */
  sessions: Set<NeonSession>;
  maxSessions: number;
  maxMessageBytes: number;
}

export class NeonSession {
  relay: EdgeRelay | undefined;
  private readonly reader = new MessageReader(MAX_LOGIN_BYTES);
  private parameters: Map<string, string> | undefined;
  private isClosed = false;

  constructor(
    private readonly relays: Relays,
    private readonly client: EdgeClient,
  ) {}

  /** The driver sends its password and its first query without waiting to be asked. */
  async receive(chunk: Buffer): Promise<void> {
    this.reader.push(chunk);
    while (!this.isClosed) {
      const message = this.reader.next(this.parameters !== undefined);
      if (!message) return;
      if (this.relay) await this.relay.receive(message);
      else if (this.parameters) await this.logIn(message, this.parameters);
      else await this.start(message);
    }
  }

  private async start(message: Buffer): Promise<void> {
    const code = message.length >= 8 ? message.readUInt32BE(4) : 0;
    if (ENCRYPTION_REQUESTS.includes(code)) return this.client.send(Buffer.from("N"));
    if (code === CANCEL_REQUEST) {
      const key = message.subarray(8);
      await [...this.relays.sessions]
        .find(({ relay }) => relay?.cancelKey.equals(key))
        ?.relay?.cancel();
      return this.client.close();
    }
    if (code !== PROTOCOL_3)
      throw badEdgeRequest("It is not version 3.0 of PostgreSQL's protocol.");
    const texts = textsIn(message, Infinity, 8);
    this.parameters = new Map();
    for (let at = 0; at + 1 < texts.length; at += 2)
      this.parameters.set(texts[at] ?? "", texts[at + 1] ?? "");
    await this.client.send(ASK_FOR_PASSWORD);
  }

  private async logIn(message: Buffer, parameters: Map<string, string>): Promise<void> {
    const { targets, sessions, maxSessions, maxMessageBytes } = this.relays;
    const [password = ""] = typeOf(message) === "p" ? textsIn(message, 1) : [];
    const { endpoint } = targets.find("neon", {
      database: parameters.get("database") ?? "",
      password,
    });
    if (sessions.size >= maxSessions)
      throw new StudioError({
        code: "rate_limited",
        message: `The proxy has ${maxSessions} WebSocket sessions open already.`,
        why: "Each holds a connection to the database.",
        fix: "End the pools that are no longer used, or raise proxy.maxSockets.",
      });
    sessions.add(this);
    this.reader.maxBytes = maxMessageBytes;
    this.relay = await endpoint.relay?.(this.client, parameters);
    if (this.isClosed) this.relay?.close();
  }

  close(): void {
    this.isClosed = true;
    this.relays.sessions.delete(this);
    this.relay?.close();
  }
}
