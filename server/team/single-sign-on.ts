import { AsyncLocalStorage } from "node:async_hooks";
import { isDeepStrictEqual } from "node:util";
import { type BetterAuthOptions, betterAuth } from "better-auth";
import { type GenericOAuthConfig, genericOAuth } from "better-auth/plugins/generic-oauth";
import { eq, isNull } from "drizzle-orm";
import type { Role } from "../../contracts/roles";
import { audited, recordRefusal } from "../audit/audit";
import { StudioError } from "../base/errors";
import { currentStudio } from "../runtime/studio";
import { adoptBelongings } from "../state/adopt";
import { endBelongingsOf, withPeopleLock } from "../state/ownership";
import { links, session, user } from "../state/schema";
import { type StateDb, stateError } from "../state/state";
import { authOptions } from "./auth-options";
import {
  type Claims,
  groupRolesFrom,
  identityRefusal,
  isEmailVerified,
  roleFrom,
  signInRefusal,
} from "./claims";
import type { OidcSettings } from "./settings";

export const CALLBACK_PATH = "/api/auth/callback/oidc";
const TIMEOUT_MS = 10_000;

export interface Redirect {
  location: string;
  cookies: string[];
}

export interface SingleSignOn {
  start(next: string): Promise<Redirect>;
  finish(search: string, cookie: string, address: string): Promise<Redirect>;
}

/** What one callback has found out, between better-auth's hooks. */
interface Attempt {
  address: string;
  claims?: Claims;
  email?: string | undefined;
  role?: Role;
  refusal?: StudioError | undefined;
}

const attempts = new AsyncLocalStorage<Attempt>();

async function fetchClaims(url: string, headers = {}): Promise<Claims> {
  const response = await fetch(url, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok)
    throw new Error(`The identity provider answered with status ${response.status}.`);
  return (await response.json()) as Claims;
}

function providerOf({
  issuer,
  clientId,
  clientSecret,
  scopes,
  groupsClaim,
}: OidcSettings): GenericOAuthConfig {
  const discoveryUrl = `${issuer}/.well-known/openid-configuration`;
  return {
    providerId: "oidc",
    discoveryUrl,
    clientId,
    clientSecret,
    scopes,
    requireIdTokenVerification: true,
    ...(clientSecret && { authentication: "basic" }),
    // The ID token is verified by now. Some providers keep the groups out of it, and give them only
    // on request.
    async getUserInfo({ idToken, accessToken }) {
      if (!idToken) return null;
      const signed = JSON.parse(
        Buffer.from(idToken.split(".")[1] ?? "", "base64url").toString(),
      ) as Claims;
      const endpoint =
        signed.email && signed[groupsClaim]
          ? undefined
          : (await fetchClaims(discoveryUrl)).userinfo_endpoint;
      const fetched =
        typeof endpoint === "string"
          ? await fetchClaims(endpoint, { Authorization: `Bearer ${accessToken}` })
          : undefined;
      const attempt = attempts.getStore() as Attempt;
      attempt.refusal = identityRefusal(signed, fetched);
      if (attempt.refusal) return null;
      attempt.claims = { ...signed, ...fetched };
      const email = String(fetched?.email ?? signed.email);
      return {
        ...attempt.claims,
        email,
        name: email,
        emailVerified: isEmailVerified(attempt.claims),
      };
    },
  };
}

/** Someone who has lost their groups also loses their logins, tokens and links. */
function shutOut(db: StateDb, id: string): Promise<void> {
  return withPeopleLock(db, async (transaction) => {
    await adoptBelongings(transaction);
    await transaction.delete(session).where(eq(session.userId, id));
    const [person] = await transaction.select().from(user).where(eq(user.id, id));
    if (person) await endBelongingsOf(transaction, [person.email]);
  });
}

/** Returns the tokens that were revoked because the new role is not admin. */
function storeRole(
  db: StateDb,
  { id, email }: typeof user.$inferSelect,
  role: Role | null,
  groupRoles: Record<string, Role>,
): Promise<string[]> {
  return withPeopleLock(db, async (transaction) => {
    await adoptBelongings(transaction);
    await transaction
      .update(user)
      .set({ role, groupRoles, lastSignInAt: new Date() })
      .where(eq(user.id, id));
    if (role !== "admin") return (await endBelongingsOf(transaction, [email])).tokens;
    // Otherwise the link for the first admin would work again if this admin's groups changed.
    await transaction.delete(links).where(isNull(links.userId));
    return [];
  });
}

function hooksOf(
  db: StateDb,
  settings: OidcSettings,
): Pick<BetterAuthOptions, "user" | "databaseHooks"> {
  return {
    user: {
      async validateUserInfo({ user: person, source }) {
        const attempt = attempts.getStore() as Attempt;
        const role = roleFrom(attempt.claims ?? {}, settings);
        attempt.email = person.email;
        if (typeof role === "string" && person.emailVerified) {
          attempt.role = role;
          return undefined;
        }
        attempt.refusal =
          typeof role === "string"
            ? signInRefusal(
                "Your identity provider says that your address is not verified.",
                "Verify it there, and try again.",
              )
            : role;
        if (person.id && source.action === "sign-in") await shutOut(db, person.id);
        currentStudio().team?.accessChanged();
        return { error: "refused" };
      },
    },
    databaseHooks: {
      session: {
        create: {
          async before({ userId }) {
            const attempt = attempts.getStore() as Attempt;
            try {
              const [person] = await db.select().from(user).where(eq(user.id, userId));
              if (!person || !attempt.role) return false;
              const role = person.isRolePinned ? person.role : attempt.role;
              const groupRoles = groupRolesFrom(attempt.claims ?? {}, settings);
              await audited(
                person.email,
                {
                  action: "auth.sign-in",
                  details: { method: "sso", address: attempt.address, role },
                  result: (endedTokens: string[]) => (endedTokens.length ? { endedTokens } : {}),
                },
                async () => {
                  if (person.removedAt)
                    throw signInRefusal(
                      "An admin has removed you from this studio.",
                      "Ask them to add you again.",
                    );
                  return storeRole(db, person, role, groupRoles);
                },
              );
              if (role !== person.role || !isDeepStrictEqual(groupRoles, person.groupRoles))
                currentStudio().team?.accessChanged();
              return true;
            } catch (error) {
              attempt.refusal = stateError(error);
              return false;
            }
          },
        },
      },
    },
  };
}

/**
 * Uses its own better-auth instance, created on first use, so that an identity provider that is
 * down does not hold up password sign-in.
 */
export function createSingleSignOn(
  db: StateDb,
  secret: string,
  publicUrl: string,
  settings: OidcSettings,
): SingleSignOn {
  const failurePath = "/login/failed";
  let handler: ((request: Request) => Promise<Response>) | undefined;
  function ask(path: string, init: RequestInit): Promise<Response> {
    handler ??= betterAuth({
      ...authOptions(db, secret, publicUrl),
      ...hooksOf(db, settings),
      onAPIError: { errorURL: failurePath },
      plugins: [genericOAuth({ config: [providerOf(settings)] })],
    }).handler;
    return handler(new Request(publicUrl + path, init));
  }
  return {
    async start(next) {
      const body = JSON.stringify({ provider: "oidc", callbackURL: publicUrl + next });
      const response = await ask("/api/auth/sign-in/social", {
        method: "POST",
        body,
        headers: { "Content-Type": "application/json", Origin: publicUrl },
      });
      const { url } = (await response.json().catch(() => ({}))) as { url?: string };
      if (url) return { location: url, cookies: response.headers.getSetCookie() };
      handler = undefined;
      throw new StudioError({
        code: "connection_refused",
        message: "The identity provider cannot be reached.",
        why: "Its discovery document did not load.",
        fix: "Try again. If it lasts, an admin should check STUDIO_OIDC_ISSUER.",
      });
    },
    async finish(search, cookie, address) {
      const attempt: Attempt = { address };
      const response = await attempts.run(attempt, () =>
        ask(CALLBACK_PATH + search, { headers: { cookie } }),
      );
      const location = response.headers.get("location") ?? failurePath;
      const cookies = response.headers.getSetCookie();
      if (cookies.some((one) => /session_token=[^;]/.test(one))) return { location, cookies };
      const reason = new URL(location, publicUrl).searchParams
        .get("error")
        ?.replace(/\W/g, "")
        .slice(0, 60);
      const refusal =
        attempt.refusal ??
        (reason === "account_not_linked"
          ? signInRefusal(
              "Your address belongs to a user who signs in with a password.",
              "Sign in with that password.",
            )
          : signInRefusal(
              `The exchange with the identity provider failed (${reason ?? response.status}).`,
              "Start again from the sign-in page.",
            ));
      if (attempt.email)
        await recordRefusal(
          attempt.email,
          { action: "auth.sign-in", details: { method: "sso", address } },
          refusal,
        );
      throw refusal;
    },
  };
}
