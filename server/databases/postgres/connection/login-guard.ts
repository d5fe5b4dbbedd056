import type { Socket } from "node:net";
import { TLSSocket } from "node:tls";
import { StudioError } from "../../../base/errors";
import { AUTH_METHODS } from "./parameters";
import { notPostgresError } from "./strangers";
import type { Keywords } from "./url";

type Method = (typeof AUTH_METHODS)[number];

export interface LoginRules {
  channelBinding: string;
  /** The methods that `require_auth` allows, if it is given. */
  methods: Method[] | undefined;
}

const HEADER_BYTES = 5;
/** libpq's own bound on a message before the login. */
const MAX_MESSAGE_BYTES = 30_000;
/** An authentication request, an error, a notice, or the protocol versions that the server has. */
const LOGIN_MESSAGES = "RENv";

const REQUEST = { ok: 0, sasl: 10, saslContinue: 11, saslFinal: 12 };
const METHOD_BY_REQUEST: Record<number, Method> = { 3: "password", 5: "md5", 7: "gss", 9: "sspi" };
const SUPPORTED: Method[] = ["password", "md5", "scram-sha-256", "none"];
const NAMES: Partial<Record<Method, string>> = {
  gss: "Kerberos (GSSAPI)",
  sspi: "Windows (SSPI)",
  oauth: "OAuth",
};

export function loginRulesIn(keywords: Keywords): LoginRules {
  const listed = keywords.get("require_auth")?.split(",");
  const isNegated = listed?.[0]?.startsWith("!");
  const allows = (method: Method): boolean =>
    isNegated ? !listed?.includes(`!${method}`) : !!listed?.includes(method);
  return {
    channelBinding: keywords.get("channel_binding") ?? "prefer",
    methods: listed && AUTH_METHODS.filter(allows),
  };
}

function saslMethodOf(mechanisms: string[]): Method | undefined {
  if (mechanisms.some((name) => /^SCRAM-SHA-256(-PLUS)?$/.test(name))) return "scram-sha-256";
  return mechanisms.includes("OAUTHBEARER") ? "oauth" : undefined;
}

/** Judges each of a server's authentication requests before the driver answers it. */
class Login {
  private method: Method = "none";
  private isScramUnfinished = false;

  constructor(
    private readonly rules: LoginRules,
    private readonly server: string,
    private readonly isEncrypted: boolean,
  ) {}

  private denied(why: string, fix: string): StudioError {
    return new StudioError({
      code: "access_denied",
      message: `The studio cannot log in to ${this.server}.`,
      why,
      fix,
    });
  }

  private checkMethod(method: Method, mechanisms: string[]): void {
    const does =
      method === "none"
        ? "The server asks for no password"
        : `The server asks for a login by ${method}`;
    if (this.rules.methods && !this.rules.methods.includes(method))
      throw this.denied(
        `${does}, which require_auth does not allow. No password was sent.`,
        "Check that this is the right server, then change its pg_hba.conf or require_auth.",
      );
    const canBind = this.isEncrypted && mechanisms.includes("SCRAM-SHA-256-PLUS");
    if (this.rules.channelBinding !== "require" || canBind) return;
    throw new StudioError({
      code: "tls_failed",
      message: `${this.server} does not offer the channel binding that channel_binding=require asks for.`,
      why: `${this.isEncrypted ? `${does}, without it` : "The connection has no TLS"}. No password was sent.`,
      fix: "Check that this is the right server. It needs TLS and scram-sha-256, with no proxy that ends TLS in between.",
    });
  }

  private begin(request: number, body: Buffer): void {
    const mechanisms = request === REQUEST.sasl ? body.toString("latin1").split("\0") : [];
    const method = request === REQUEST.sasl ? saslMethodOf(mechanisms) : METHOD_BY_REQUEST[request];
    if (!method || !SUPPORTED.includes(method))
      throw this.denied(
        `The server asks for a login by ${(method && NAMES[method]) ?? `an unknown method (request ${request})`}, which the studio does not support.`,
        "Use a role that logs in with a password or a client certificate.",
      );
    this.checkMethod(method, mechanisms);
    this.method = method;
    this.isScramUnfinished = method === "scram-sha-256";
  }

  /** Throws if the request must not be answered. */
  judge(request: number, body: Buffer): void {
    if (this.isScramUnfinished) {
      // Only the last step proves that the server knows the password. The driver checks that proof.
      if (request !== REQUEST.saslContinue && request !== REQUEST.saslFinal)
        throw this.denied(
          "The server broke off the SCRAM exchange.",
          "Check that this is the right server.",
        );
      this.isScramUnfinished = request !== REQUEST.saslFinal;
    } else if (request !== REQUEST.ok) this.begin(request, body);
    else if (this.method === "none") this.checkMethod("none", []);
  }
}

/** The length of the first message, once all of it has arrived. */
function wholeLength(bytes: Buffer, server: string): number | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const type = bytes.toString("latin1", 0, 1);
  const length = 1 + bytes.readUInt32BE(1);
  const shortest = type === "R" ? HEADER_BYTES + 4 : HEADER_BYTES;
  if (!LOGIN_MESSAGES.includes(type) || length < shortest || length > MAX_MESSAGE_BYTES)
    throw notPostgresError(server, bytes);
  return bytes.length < length ? undefined : length;
}

/**
 * Stands between the socket and the driver until the login is over. The driver answers any request
 * for a password, and a request that it does not know makes it throw where nothing can catch it.
 * Call this once the driver listens.
 */
export function guardLogin(socket: Socket, rules: LoginRules, server: string): void {
  const login = new Login(rules, server, socket instanceof TLSSocket);
  const readers = socket.listeners("data") as ((bytes: Buffer) => void)[];
  let pending: Buffer = Buffer.alloc(0);

  function deliver(length: number): void {
    const bytes = pending.subarray(0, length);
    pending = pending.subarray(length);
    for (const read of readers) read(bytes);
  }

  function stepAside(): void {
    for (const read of readers) socket.on("data", read);
    socket.off("data", inspect);
    deliver(pending.length);
  }

  function passMessages(): void {
    for (
      let length = wholeLength(pending, server);
      length && !socket.destroyed;
      length = wholeLength(pending, server)
    ) {
      const request =
        pending.toString("latin1", 0, 1) === "R" ? pending.readInt32BE(HEADER_BYTES) : undefined;
      if (request !== undefined) login.judge(request, pending.subarray(HEADER_BYTES + 4, length));
      if (request === REQUEST.ok) return stepAside();
      deliver(length);
    }
  }

  function inspect(chunk: Buffer): void {
    pending = Buffer.concat([pending, chunk]);
    try {
      passMessages();
    } catch (error) {
      socket.destroy(error as Error);
    }
  }

  socket.on("data", inspect);
  for (const read of readers) socket.off("data", read);
}
