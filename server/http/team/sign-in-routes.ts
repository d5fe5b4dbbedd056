import { z } from "zod";
import type { Team } from "../../../contracts/team";
import { audited } from "../../audit/audit";
import { StudioError, toErrorBody } from "../../base/errors";
import { readLimited } from "../../base/read-limited";
import { describeIssues } from "../../base/validation";
import { emailAddress, newPassword } from "../../team/credentials";
import type { Logins } from "../../team/password-sign-in";
import { CALLBACK_PATH, type SingleSignOn } from "../../team/single-sign-on";
import { redirect, type Visit } from "../authenticator";
import { sendPasswordForm, sendSignInForm } from "./forms";

export interface SignInParts {
  team: Team;
  logins: Logins;
  sso: (SingleSignOn & { label: string }) | undefined;
  addressOf(visit: Visit): string;
  /** Hears of a refusal that no audit entry covers yet. */
  onRefusal(visit: Visit, error: unknown): Promise<void>;
}

type Route = (visit: Visit) => void | Promise<void>;

const MAX_FORM_BYTES = 4096;

async function readForm({ request }: Visit): Promise<Record<string, string>> {
  const text = Buffer.from((await readLimited(request, MAX_FORM_BYTES)) ?? []).toString();
  try {
    return request.headers["content-type"]?.includes("json")
      ? Object(JSON.parse(text))
      : Object.fromEntries(new URLSearchParams(text));
  } catch {
    return {};
  }
}

function credentialsIn(
  form: object,
  password: z.ZodType<string>,
): { email: string; password: string } {
  const parsed = z.object({ email: emailAddress, password }).safeParse(form);
  if (parsed.success) return parsed.data;
  throw new StudioError({
    code: "invalid_input",
    message: "That is not valid.",
    why: describeIssues(parsed.error),
    fix: "Correct it, and send it again.",
  });
}

/** A path of this studio, and never another site. */
function nextOf({ url }: Visit): string {
  const wanted = url.searchParams.get("next") ?? "/";
  const target = URL.canParse(wanted, url.origin) ? new URL(wanted, url.origin) : undefined;
  // Not by origin, which a blob: URL shares with the URL inside it.
  return target?.href.startsWith(`${url.origin}/`)
    ? target.pathname.replace(/^\/+/, "/") + target.search
    : "/";
}

/** Everything that a stranger can reach in team mode, by method and path. */
export function signInRoutes({
  team,
  logins,
  sso,
  addressOf,
  onRefusal,
}: SignInParts): Map<string, Route> {
  const cookieOf = ({ request }: Visit): string => request.headers.cookie ?? "";
  const linkOf = ({ url }: Visit): string => url.searchParams.get("link") ?? "";

  async function signIn(visit: Visit, form: object): Promise<string[]> {
    const { email, password } = credentialsIn(form, z.string().min(1).max(128));
    return logins.signIn(email, password, addressOf(visit));
  }

  const routes: Record<string, Route> = {
    "GET /login": (visit) => sendSignInForm(visit, nextOf(visit), sso?.label),
    async "POST /login"(visit) {
      const form = await readForm(visit);
      try {
        redirect(visit.response, nextOf(visit), await signIn(visit, form));
      } catch (error) {
        await onRefusal(visit, error);
        sendSignInForm(visit, nextOf(visit), sso?.label, {
          email: String(form.email ?? ""),
          error: toErrorBody(error),
        });
      }
    },
    async "POST /api/auth/sign-in/email"(visit) {
      const cookies = await signIn(visit, await readForm(visit)).catch(async (error: unknown) => {
        await onRefusal(visit, error);
        throw error;
      });
      visit.response
        .writeHead(200, {
          "Set-Cookie": cookies,
          "Content-Type": "application/json",
          "Cache-Control": "no-store",
        })
        .end("{}");
    },
    async "POST /logout"(visit) {
      const person = await team.people.grantOf((await logins.userOf(cookieOf(visit))) ?? "");
      const cookies = await logins.signOut(cookieOf(visit));
      team.accessChanged();
      // Afterwards, since a failing audit log must not keep anyone signed in.
      if (person)
        await audited(person.name, { action: "auth.sign-out" }, () => undefined).catch(
          () => undefined,
        );
      redirect(visit.response, "/login", cookies);
    },
    "GET /welcome": async (visit) =>
      sendPasswordForm(visit, await team.people.emailOfLink(linkOf(visit))),
    async "POST /welcome"(visit) {
      const form = await readForm(visit);
      const owner = await team.people.emailOfLink(linkOf(visit));
      try {
        const { email, password } = credentialsIn(
          { ...form, ...(owner && { email: owner }) },
          newPassword,
        );
        await audited(
          email,
          {
            action: owner ? "auth.set-password" : "auth.first-admin",
            details: { address: addressOf(visit) },
          },
          () => team.people.redeemLink(linkOf(visit), email, password),
        );
        team.accessChanged();
        redirect(visit.response, "/", await logins.signIn(email, password, addressOf(visit), true));
      } catch (error) {
        sendPasswordForm(visit, owner, {
          email: String(form.email ?? ""),
          error: toErrorBody(error),
        });
      }
    },
  };
  if (sso) {
    routes["GET /login/sso"] = async (visit) => {
      const { location, cookies } = await sso.start(nextOf(visit));
      redirect(visit.response, location, cookies);
    };
    routes[`GET ${CALLBACK_PATH}`] = async (visit) => {
      const { location, cookies } = await sso.finish(
        visit.url.search,
        cookieOf(visit),
        addressOf(visit),
      );
      redirect(visit.response, location, cookies);
    };
  }
  return new Map(Object.entries(routes));
}
