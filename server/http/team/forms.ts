import type { ErrorBody } from "../../../contracts/errors";
import { httpStatusOf } from "../../base/errors";
import { MIN_PASSWORD_LENGTH } from "../../team/credentials";
import type { Visit } from "../authenticator";
import { escapeHtml, sendPage } from "../plain-page";

interface FormState {
  email?: string | undefined;
  error?: ErrorBody | undefined;
}

function field(name: string, label: string, attributes: string): string {
  return `<label for="${name}">${label}</label><input id="${name}" name="${name}" required ${attributes}>`;
}

const emailField = (email = "", attributes = ""): string =>
  field(
    "email",
    "Email",
    `type="email" autocomplete="username" value="${escapeHtml(email)}" ${email ? "" : "autofocus"} ${attributes}`,
  );

function send(
  { response, nonce }: Visit,
  title: string,
  error: ErrorBody | undefined,
  intro: string,
  body: string,
): void {
  const alert = error
    ? `<p role="alert">${escapeHtml(`${error.message} ${error.code === "invalid_input" ? error.why : error.fix}`)}</p>`
    : "";
  sendPage(response, error ? httpStatusOf(error.code) : 200, nonce, title, intro + alert + body);
}

/** `ssoLabel` names the identity provider, if there is one. */
export function sendSignInForm(
  visit: Visit,
  next: string,
  ssoLabel: string | undefined,
  { email, error }: FormState = {},
): void {
  const query = escapeHtml(`?next=${encodeURIComponent(next)}`);
  const password = field(
    "password",
    "Password",
    `type="password" autocomplete="current-password" ${email ? "autofocus" : ""}`,
  );
  const sso = ssoLabel
    ? `<a class="button" href="/login/sso${query}">Continue with ${escapeHtml(ssoLabel)}</a>`
    : "";
  send(
    visit,
    "Sign in",
    error,
    "",
    `<form method="post" action="/login${query}">${emailField(email)}${password}<button>Sign in</button></form>${sso}`,
  );
}

/** `owner` is null for the link that makes the first admin. */
export function sendPasswordForm(
  visit: Visit,
  owner: string | null,
  { email, error }: FormState = {},
): void {
  const intro = `<p>${owner ? "This link works once." : "You become this studio's admin, and add the others."} Use at least ${MIN_PASSWORD_LENGTH} characters.</p>`;
  const password = field(
    "password",
    "New password",
    `type="password" autocomplete="new-password" minlength="${MIN_PASSWORD_LENGTH}" maxlength="128" ${owner ? "autofocus" : ""}`,
  );
  send(
    visit,
    owner ? "Set your password" : "Create the first admin",
    error,
    intro,
    `<form method="post">${emailField(owner ?? email, owner ? "readonly" : "")}${password}<button>Save and sign in</button></form>`,
  );
}
