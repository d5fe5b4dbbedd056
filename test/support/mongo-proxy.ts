import { once } from "node:events";
import { connect, createServer } from "node:net";
import { BSON } from "mongodb";

const OP_MSG = 2013;
/** The flag with which the driver says that it expects no answer. */
const MORE_TO_COME = 2;

export interface Exchange {
  /** The command as sent, with `$db`. */
  command: BSON.Document;
  /**
   * Sends a command to the server behind, in the same database, and gives its reply. Values keep
   * their BSON types.
   */
  ask(command: object): Promise<BSON.Document>;
  /** Closes the client's connection without an answer. */
  drop(): void;
}

/** Gives the reply, with `ok: 1` implied. Undefined passes the command on untouched. */
export type Responder = (exchange: Exchange) => object | undefined | Promise<object | undefined>;

export const refusal = (code: number, errmsg: string) => ({ ok: 0, code, errmsg });
export const unauthorized = ({ command }: Exchange) =>
  refusal(13, `not authorized on ${command.$db} to execute command ${Object.keys(command)[0]}`);
export const cursorReply = (ns: string, firstBatch: object[]) => ({
  cursor: { id: BSON.Long.ZERO, ns, firstBatch },
});

async function* messagesOf(socket) {
  let pending = Buffer.alloc(0);
  for await (const chunk of socket) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 4 && pending.length >= pending.readInt32LE(0)) {
      yield pending.subarray(0, pending.readInt32LE(0));
      pending = pending.subarray(pending.readInt32LE(0));
    }
  }
}

function encode(document: object, responseTo: number) {
  const body = BSON.serialize(document, { ignoreUndefined: true });
  const header = Buffer.alloc(21);
  for (const [index, value] of [header.length + body.length, 1, responseTo, OP_MSG].entries())
    header.writeInt32LE(value, 4 * index);
  return Buffer.concat([header, body]);
}

const decode = (message: Buffer, options = {}) =>
  BSON.deserialize(message.subarray(21, 21 + message.readInt32LE(21)), options);

/**
 * Stands between the driver and a server on loopback, and answers what that server cannot. For each
 * command the responders are asked in order. The list can be changed while it runs.
 */
export async function startMongoProxy(serverUrl: string, responders: Responder[] = []) {
  const target = new URL(serverUrl);
  const commands: BSON.Document[] = [];
  const sockets = new Set<import("node:net").Socket>();

  async function serve(client) {
    const upstream = connect(Number(target.port), target.hostname);
    for (const socket of [client, upstream]) {
      sockets.add(socket.setNoDelay(true));
      socket
        .on("error", () => undefined)
        .on("close", () => [client, upstream].map((one) => one.destroy()));
    }
    const replies = messagesOf(upstream);
    async function relay(message: Buffer) {
      upstream.write(message);
      return (await replies.next()).value as Buffer;
    }
    async function askResponders(message: Buffer) {
      const command = decode(message, { promoteLongs: false, bsonRegExp: true });
      commands.push(command);
      const ask = async (other) =>
        decode(await relay(encode({ ...other, $db: other.$db ?? command.$db }, 0)), {
          promoteValues: false,
          bsonRegExp: true,
        });
      let reply: object | undefined;
      for (const responder of [...responders])
        reply ??= await responder({ command, ask, drop: () => client.destroy() });
      return reply;
    }
    for await (const message of messagesOf(client)) {
      const isCommand = message.readInt32LE(12) === OP_MSG;
      const reply = isCommand ? await askResponders(message) : undefined;
      if (isCommand && message.readInt32LE(16) & MORE_TO_COME) continue;
      client.write(
        reply ? encode({ ok: 1, ...reply }, message.readInt32LE(4)) : await relay(message),
      );
    }
  }

  const server = createServer((client) => serve(client).catch(() => client.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: Object.assign(new URL(serverUrl), { port: server.address().port }).href,
    responders,
    /** Every command that came through. */
    commands,
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}
