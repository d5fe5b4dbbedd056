import { and, eq, lt, or, sql } from "drizzle-orm";
import { StudioError } from "../base/errors";
import { signInAttempts as attempts } from "./schema";
import { explained, type StateDb } from "./state";

const WINDOW_MINUTES = 15;
/**
 * The failures allowed per window. One address reaches its limit first, so that it alone cannot
 * lock out the account's owner.
 */
const LIMITS = { pair: 5, email: 25, address: 50 };

export interface SignInLimits {
  /** Counts an attempt before it is made, so that many at once cannot all slip under the limit. */
  admit(email: string, address: string): Promise<void>;
  forgive(email: string, address: string): Promise<void>;
}

/** In the state database, so that they hold across replicas and restarts. */
export function createSignInLimits(db: StateDb): SignInLimits {
  return explained<SignInLimits>({
    async admit(email, address) {
      await db
        .delete(attempts)
        .where(lt(attempts.at, sql`now() - make_interval(mins => ${WINDOW_MINUTES})`));
      const [mine] = await db
        .insert(attempts)
        .values({ email, address })
        .returning({ id: attempts.id });
      const recent = await db
        .select()
        .from(attempts)
        .where(or(eq(attempts.email, email), eq(attempts.address, address)));
      const ofEmail = recent.filter((attempt) => attempt.email === email);
      const fromHere = (all: typeof recent): number =>
        all.filter((attempt) => attempt.address === address).length;
      if (
        fromHere(ofEmail) <= LIMITS.pair &&
        ofEmail.length <= LIMITS.email &&
        fromHere(recent) <= LIMITS.address
      )
        return;
      await db.delete(attempts).where(eq(attempts.id, mine?.id ?? ""));
      throw new StudioError({
        code: "rate_limited",
        message: "There have been too many attempts to sign in.",
        why: "They are limited, so that a password cannot be guessed.",
        fix: `Try again in ${WINDOW_MINUTES} minutes.`,
      });
    },
    forgive: async (email, address) =>
      void (await db
        .delete(attempts)
        .where(and(eq(attempts.email, email), eq(attempts.address, address)))),
  });
}
