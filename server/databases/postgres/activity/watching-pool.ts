import { isStudioError } from "../../../base/errors";
import type { ConnectionBudget } from "../../shared/connection-budget";
import type { PoolLimits } from "../../shared/pool-limits";
import type { Endpoint } from "../connection/endpoint";
import { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";

type Login = Pick<Endpoint, "user" | "password" | "passwordFile" | "askPassword">;

const SEES_ALL = "SELECT pg_has_role('pg_read_all_stats', 'USAGE')";

const loginOf = ({ user, password, passwordFile, askPassword }: Endpoint): Login => ({
  user,
  password,
  passwordFile,
  askPassword,
});

const isRefusal = (error: unknown): boolean =>
  isStudioError(error, "password_rejected") || isStudioError(error, "access_denied");

/**
 * Monitoring goes past the pooler, to directUrl's address. But directUrl's role is there to
 * migrate, and it is url's role that has been granted the statistics. So url's login is used,
 * unless the server refuses it there, or only directUrl's role sees every session.
 */
export class WatchingLogin {
  /** Its login changes with the choice. */
  readonly endpoint: Endpoint;
  private readonly logins: Login[];
  private choosing: Promise<void> | undefined;

  constructor(preferred: Endpoint, direct: Endpoint) {
    const hasChoice = preferred.user !== direct.user;
    this.endpoint = hasChoice ? { ...direct } : direct;
    this.logins = hasChoice ? [loginOf(preferred), loginOf(direct)] : [];
  }

  get hasChoice(): boolean {
    return this.logins.length > 0;
  }

  /** Chooses once. A failure leaves the choice to the next call. */
  settle(connect: () => Promise<Session>): Promise<void> {
    this.choosing ??= this.choose(connect).catch((error: unknown) => {
      this.forget();
      throw error;
    });
    return this.choosing;
  }

  forget(): void {
    this.choosing = undefined;
  }

  private async choose(connect: () => Promise<Session>): Promise<void> {
    let accepted: Login | undefined;
    for (const login of this.logins) {
      Object.assign(this.endpoint, login);
      const session = await connect().catch((error: unknown) =>
        isRefusal(error) ? undefined : Promise.reject(error),
      );
      if (!session) continue;
      if ((await session.value(SEES_ALL).finally(() => session.discard())) === "t") return;
      accepted ??= login;
    }
    Object.assign(this.endpoint, accepted);
  }
}

/** A pool that connects with whichever login has been chosen for monitoring. */
export class WatchingPool extends ConnectionPool {
  constructor(
    private readonly login: WatchingLogin,
    limits: PoolLimits,
    budget: ConnectionBudget,
  ) {
    super(login.endpoint, limits, budget);
  }

  override async acquire(signal?: AbortSignal): Promise<Session> {
    if (!this.login.hasChoice) return super.acquire(signal);
    await this.login.settle(() => super.acquire());
    try {
      return await super.acquire(signal);
    } catch (error) {
      if (isRefusal(error)) this.login.forget();
      throw error;
    }
  }
}
