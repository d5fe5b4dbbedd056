import { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import { TLSSocket } from "node:tls";
import pg from "pg";
import type { ErrorCode } from "../../../../contracts/errors";
import type { StudioError } from "../../../base/errors";
import { isStudioError, systemCodeOf } from "../../../base/errors";
import { freshPassword } from "../../shared/fresh-password";
import { isTlsFault, missingPasswordError, noHostError, toConnectError } from "./connect-errors";
import { dial, withDeadline } from "./dial";
import { type Endpoint, passwordFor, serverAddress } from "./endpoint";
import { type Candidate, HostChoice } from "./host-choice";
import { guardLogin } from "./login-guard";
import type { Server } from "./servers";
import { checkSessionKind } from "./session-kind";
import type { Transport } from "./tls";

export interface EndpointConfig
  extends Pick<
    pg.ClientConfig,
    "application_name" | "statement_timeout" | "query_timeout" | "types"
  > {
  endpoint: Endpoint;
  /** For each host. */
  connectionTimeoutMillis: number;
}

type OnConnect = ((error: Error) => void) | ((error: null, client: pg.Client) => void);

/**
 * As in libpq, a host that answers with a refusal, such as for a wrong password, ends the search.
 */
const TRY_NEXT_HOST: ErrorCode[] = [
  "connection_refused",
  "host_not_found",
  "connect_timeout",
  "server_starting",
];

const EMITTER_FIELDS = Object.keys(new EventEmitter());

/** What keeps the driver from reading PG* variables, and from negotiating TLS, by itself. */
const DRIVER_DEFAULTS = { ssl: false, sslnegotiation: "postgres" } as pg.ClientConfig;

/**
 * A node-postgres client that connects as libpq does: host by host, with its rules for TLS and for
 * the login.
 */
export class EndpointClient extends pg.Client {
  private readonly config: EndpointConfig;
  private server: Server | undefined;
  /** The endpoint narrowed to the address and the transport of this connection. */
  reached: Endpoint;

  /**
   * The type of the parameter is the one that `pg.Pool` expects of a client class. It passes its
   * own config on.
   */
  constructor(config?: EndpointConfig | pg.ClientConfig | string) {
    super(DRIVER_DEFAULTS);
    this.config = config as EndpointConfig;
    this.reached = this.config.endpoint;
  }

  /** False once the endpoint's other connections have moved to another host. */
  get isOnChosenHost(): boolean {
    return this.server !== undefined && this.config.endpoint.choice.isChosen(this.server);
  }

  /** The driver calls this for the parameters of the startup message. */
  getStartupConf(): Record<string, string> {
    const {
      endpoint,
      application_name = endpoint.applicationName,
      statement_timeout,
    } = this.config;
    const { user, database, options, settings } = endpoint;
    return {
      user,
      database,
      application_name,
      ...settings,
      ...(options && { options }),
      ...(statement_timeout && { statement_timeout: String(statement_timeout) }),
    };
  }

  /**
   * A driver's client connects only once, and a pool holds on to this one. So each try takes a new
   * client's state.
   */
  private startOver(target: Endpoint, socket: Socket): void {
    const { host, port, user, database, login } = target;
    const fresh = new pg.Client({
      ...DRIVER_DEFAULTS,
      host,
      port,
      user,
      database,
      types: this.config.types,
      query_timeout: this.config.query_timeout,
      enableChannelBinding: socket instanceof TLSSocket && login.channelBinding !== "disable",
      // The driver expects to open the socket, which is open already.
      stream: () =>
        Object.assign(socket, { connect: () => process.nextTick(() => socket.emit("connect")) }),
    });
    const state = Object.entries(fresh).filter(([field]) => !EMITTER_FIELDS.includes(field));
    const password = async (): Promise<string> =>
      passwordFor(target) ?? Promise.reject(missingPasswordError(target));
    Object.assign(this, Object.fromEntries(state), { password, saslSession: null });
  }

  /**
   * Also where the driver gives up by itself: a half-made login would hold one of the server's
   * slots for a minute.
   */
  private hangUp(): void {
    this.connection.removeAllListeners().on("error", () => undefined);
    this.connection.stream.destroy();
  }

  private async logIn(
    target: Endpoint,
    transport: Transport,
    deadline: AbortSignal,
  ): Promise<void> {
    const socket = await dial(target, transport, deadline);
    this.reached = {
      ...target,
      address: target.tunnel ? target.address : socket.remoteAddress,
      transports: [socket instanceof TLSSocket && transport],
      wanted: "any",
      choice: new HostChoice(),
    };
    this.startOver(target, socket);
    await new Promise<void>((resolve, reject) => {
      super.connect((error: Error | null) => {
        if (!error) return resolve();
        this.hangUp();
        reject(error);
      });
      guardLogin(socket, target.login, serverAddress(target));
    });
  }

  /**
   * Tries the second transport only where the first may be what the server dislikes, so a wrong
   * password is sent once.
   */
  private async logInOverAny(target: Endpoint, deadline: AbortSignal): Promise<void> {
    const [first = false, second] = target.transports;
    try {
      await this.logIn(target, first, deadline);
    } catch (error) {
      const otherMayWork =
        !isStudioError(error) && (isTlsFault(error) || systemCodeOf(error) === "28000");
      if (second === undefined || !otherMayWork) throw error;
      // The fallback's "no encryption" must not hide why the first try failed.
      await this.logIn(target, second, deadline).catch((other) =>
        Promise.reject(isTlsFault(other) ? error : other),
      );
    }
  }

  /** Gives the failure, if there is one. */
  private async tryHost({ server, wanted }: Candidate): Promise<StudioError | undefined> {
    const { host, address, port, transports } = server;
    const target = { ...this.config.endpoint, host, address, port, transports, fallbacks: [] };
    const ignore = (): void => undefined;
    this.on("error", ignore);
    try {
      if (target.askPassword)
        target.password = await freshPassword(
          target.askPassword,
          target,
          this.config.connectionTimeoutMillis,
        );
      await withDeadline(this.config.connectionTimeoutMillis, async (deadline) => {
        await this.logInOverAny(target, deadline);
        await checkSessionKind(this, wanted, serverAddress(target));
      });
      return undefined;
    } catch (error) {
      this.hangUp();
      return toConnectError(error, target);
    } finally {
      this.off("error", ignore);
    }
  }

  protected async connectToAnyHost(): Promise<pg.Client> {
    const { endpoint } = this.config;
    const failures: StudioError[] = [];
    for (const candidate of await endpoint.choice.candidates(
      [endpoint, ...endpoint.fallbacks],
      endpoint.wanted,
      endpoint.tunnel === undefined,
    )) {
      const failure = await this.tryHost(candidate);
      if (failure && !TRY_NEXT_HOST.includes(failure.body.code)) throw failure;
      if (failure) {
        failures.push(failure);
        continue;
      }
      this.server = candidate.server;
      return this.once("end", endpoint.choice.enter(candidate.server));
    }
    throw noHostError(failures);
  }

  override connect(): Promise<pg.Client>;
  override connect(callback: OnConnect): void;
  override connect(callback?: OnConnect): Promise<pg.Client> | undefined {
    const connecting = this.connectToAnyHost();
    if (!callback) return connecting;
    const done = callback as (error: Error | null, client?: pg.Client) => void;
    connecting.then((client) => done(null, client), done);
    return undefined;
  }
}

/**
 * Where a pool's connection leads. A cancel request, a probe or another program must go to that
 * very server.
 */
export function reachedBy(client: pg.PoolClient): Endpoint {
  return (client as unknown as EndpointClient).reached;
}
