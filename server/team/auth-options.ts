import type { BetterAuthOptions } from "better-auth";
import { drizzleAdapter } from "better-auth/adapters/drizzle";
import { log } from "../base/log";
import { account, session, user, verification } from "../state/schema";
import type { StateDb } from "../state/state";

/** A working day. A change of groups at the identity provider can go unnoticed this long. */
const LOGIN_SECONDS = 12 * 3600;

export function authOptions(db: StateDb, secret: string, publicUrl: string): BetterAuthOptions {
  return {
    secret,
    baseURL: publicUrl,
    database: drizzleAdapter(db, {
      provider: "pg",
      schema: { user, session, account, verification },
    }),
    // No cookie cache: every request asks the database, so that a removal holds at once.
    session: { expiresIn: LOGIN_SECONDS, disableSessionRefresh: true },
    account: { accountLinking: { enabled: false }, encryptOAuthTokens: true },
    advanced: {
      cookiePrefix: "studio",
      useSecureCookies: publicUrl.startsWith("https:"),
      ipAddress: { disableIpTracking: true },
    },
    // Our own limits are shared between replicas, and also count per account.
    rateLimit: { enabled: false },
    telemetry: { enabled: false },
    // The first line alone: what follows can quote a statement's values.
    logger: {
      log: (level, message) =>
        log[level === "error" ? "warn" : "debug"](
          `Sign-in: ${String(message).split("\n")[0]?.slice(0, 200)}`,
        ),
    },
  };
}
