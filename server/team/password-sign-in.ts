import { betterAuth } from "better-auth";
import { eq, lt } from "drizzle-orm";
import { audited } from "../audit/audit";
import { StudioError } from "../base/errors";
import { session, user } from "../state/schema";
import { createSignInLimits } from "../state/sign-in-limits";
import { explained, type StateDb } from "../state/state";
import { authOptions } from "./auth-options";

/** Each method that changes a login gives the cookies to set. */
export interface Logins {
  /** The id of whoever the cookies belong to. */
  userOf(cookie: string): Promise<string | undefined>;
  /** The same, with the id of their session. */
  loginOf(cookie: string): Promise<{ id: string; userId: string } | undefined>;
  /** `isProven` lifts the limit on attempts, for someone who has just used their one-time link. */
  signIn(email: string, password: string, address: string, isProven?: boolean): Promise<string[]>;
  signOut(cookie: string): Promise<string[]>;
}

function wrongPassword(): StudioError {
  return new StudioError({
    code: "unauthorized",
    message: "The email address or the password is wrong.",
    why: "No user has both.",
    fix: "Try again, or ask an admin for a link to set a new password.",
  });
}

/** Only these calls reach better-auth. Its other routes, such as sign-up, are not served at all. */
export function createLogins(db: StateDb, secret: string, publicUrl: string): Logins {
  const { api } = betterAuth({
    ...authOptions(db, secret, publicUrl),
    emailAndPassword: { enabled: true, disableSignUp: true },
  });
  const limits = createSignInLimits(db);
  const loginOf: Logins["loginOf"] = async (cookie) =>
    (await api.getSession({ headers: new Headers({ cookie }) }))?.session;
  return explained<Logins>({
    loginOf,
    userOf: async (cookie) => (await loginOf(cookie))?.userId,
    async signIn(email, password, address, isProven) {
      if (!isProven) await limits.admit(email, address);
      return audited(
        email,
        { action: "auth.sign-in", details: { method: "password", address } },
        async () => {
          const response = await api.signInEmail({ body: { email, password }, asResponse: true });
          if (!response.ok) throw wrongPassword();
          await limits.forgive(email, address);
          await db.update(user).set({ lastSignInAt: new Date() }).where(eq(user.email, email));
          await db.delete(session).where(lt(session.expiresAt, new Date()));
          return response.headers.getSetCookie();
        },
      );
    },
    signOut: async (cookie) =>
      (
        await api.signOut({ headers: new Headers({ cookie }), asResponse: true })
      ).headers.getSetCookie(),
  });
}
