// Neon's WebSocket transport is PostgreSQL's own protocol. After the login, it is passed through.
import { randomBytes } from "node:crypto";
import type { EdgeClient, EdgeLimits, EdgeRelay } from "../../../../contracts/edge";
import { errorMessage, textMessage, typeOf, wireMessage } from "../../../base/postgres-wire";
import { badEdgeRequest, idleTransactionError } from "../../shared/edge";
import type { Endpoint } from "../connection/endpoint";
import { ReadGuard } from "./read-guard";
import type { Verdict } from "./read-only";
import { Upstream } from "./upstream";

export interface RelayTarget {
  endpoint: Endpoint;
  connectTimeoutMs: number;
  limits: EdgeLimits;
  /** Present for a read-only database. */
  judge: ((sql: string) => Promise<Verdict>) | undefined;
}

/** Those that node-postgres can send. A reader may set no others. */
const USUAL_PARAMETERS =
  /^(application_name|client_encoding|(statement|lock|idle_in_transaction_session)_timeout)$/;
/** Neon's way of naming a compute, which means nothing here. */
const NEON_OPTION = /\b(endpoint|project)=\S+/g;

function settingsFrom(
  parameters: Map<string, string>,
  isReadOnly: boolean,
): Record<string, string> {
  const settings = new Map(parameters);
  const options = settings.get("options")?.replace(NEON_OPTION, "").trim();
  for (const name of ["user", "database", "options"]) settings.delete(name);
  if (options) settings.set("options", options);
  const refused = [...settings.keys()].find(
    (name) => name === "replication" || (isReadOnly && !USUAL_PARAMETERS.test(name)),
  );
  if (refused) throw badEdgeRequest(`The startup parameter "${refused}" cannot be used here.`);
  return Object.fromEntries(settings);
}

function greeting({ settings }: Upstream, cancelKey: Buffer): Buffer {
  return Buffer.concat([
    wireMessage("R", Buffer.alloc(4)),
    ...[...settings].map(([name, value]) => textMessage("S", `${name}\0${value}`)),
    wireMessage("K", cancelKey),
    textMessage("Z", "I", false),
  ]);
}

export async function openRelay(
  { endpoint, connectTimeoutMs, limits, judge }: RelayTarget,
  client: EdgeClient,
  parameters: Map<string, string>,
): Promise<EdgeRelay> {
  const settings = settingsFrom(parameters, judge !== undefined);
  const upstream = await Upstream.open(endpoint, settings, connectTimeoutMs);
  const cancelKey = randomBytes(8);
  cancelKey.writeInt32BE(upstream.pid);
  /** Queries that the server has not finished answering. */
  let unanswered = 0;
  let idleTimer: NodeJS.Timeout | undefined;

  function close(): void {
    clearTimeout(idleTimer);
    upstream.close();
    client.close();
  }

  async function toClient(messages: Buffer[]): Promise<void> {
    const answered = messages.filter((message) => typeOf(message) === "Z").length;
    unanswered = Math.max(0, unanswered - answered);
    if (answered > 0) clearTimeout(idleTimer);
    if (answered > 0 && unanswered === 0 && upstream.status !== "I")
      idleTimer = setTimeout(() => {
        void client.send(errorMessage(idleTransactionError(limits), "FATAL"));
        close();
      }, limits.idleTransactionMs);
    if (messages.length > 0) await client.send(Buffer.concat(messages));
  }

  const guard = judge && new ReadGuard(upstream, judge, (message) => toClient([message]));
  upstream.listen(
    (messages) =>
      toClient(guard ? messages.flatMap((one) => guard.fromServer(one) ?? []) : messages),
    close,
  );
  await client.send(greeting(upstream, cancelKey));
  return {
    cancelKey,
    receive(message) {
      clearTimeout(idleTimer);
      if ("QSF".includes(typeOf(message))) unanswered++;
      return guard ? guard.fromClient(message) : upstream.send(message);
    },
    cancel: () => upstream.cancel(),
    close,
  };
}
