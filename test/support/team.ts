import { readFileSync } from "node:fs";
import { join } from "node:path";
import { startStudio } from "./command";
import { runStudioHere } from "./command-here";
import { createDatabase } from "./database";
import { createProject } from "./project";
import { packageRoot } from "./server";

export const SECRET = "Zq3vN8xLr5Tb1Yk7Wd0Hs9Mf2Jc6Pe4Ga";
export const PASSWORD = "correct horse battery";

interface TeamOptions {
  /** Files of the project, beside its config. */
  files?: Record<string, string>;
  env?: Record<string, string>;
  config?: object;
  /** More config for both databases. */
  database?: object;
}

/**
 * A project with the databases `staging` and `production`, which is protected, and a state database
 * of its own.
 */
export async function createTeam(
  sql = "",
  { files = {}, env = {}, config = {}, database = {} }: TeamOptions = {},
) {
  const [state, staging, production] = await Promise.all([
    createDatabase(),
    createDatabase(sql),
    createDatabase(sql),
  ]);
  const databases = {
    staging: { url: staging.url, ...database },
    production: { url: production.url, protected: true, ...database },
  };
  const cwd = createProject({
    ...files,
    "studio.config.json": JSON.stringify({ databases, ...config }),
  });
  const options = { cwd, env: { STUDIO_STATE_URL: state.url, STUDIO_SECRET: SECRET, ...env } };
  const run = (...args: string[]) => runStudioHere([...args, "--json"], options);
  return {
    state,
    staging,
    production,
    ...options,
    run,
    /** Starts a replica. */
    async serve(extraEnv = {}) {
      const studio = await startStudio(["serve"], {
        ...options,
        env: { ...options.env, ...extraEnv },
      });
      /** Calls the API with these headers. */
      const as =
        (headers: Record<string, string>) =>
        async (path: string, body?: object, method = body ? "POST" : "GET") => {
          const response = await fetch(`${studio.origin}/api/v1${path}`, {
            method,
            headers,
            body: body && JSON.stringify(body),
          });
          return { status: response.status, body: await response.json() };
        };
      const post = (path: string, form: Record<string, string>, headers = {}) =>
        fetch(studio.origin + path, {
          method: "POST",
          body: new URLSearchParams(form),
          headers,
          redirect: "manual",
        });
      /** Sets the password through a one-time link, and gives the login's headers. */
      async function redeem(link: string, email = "") {
        const response = await post(`/welcome${new URL(link).search}`, {
          email,
          password: PASSWORD,
        });
        if (response.status !== 303) throw new Error(await response.text());
        return {
          cookie: response.headers
            .getSetCookie()
            .map((cookie) => cookie.split(";")[0])
            .join("; "),
        };
      }
      const firstLink = () => /http\S+welcome\?link=[\w-]+/.exec(studio.output.stderr)?.[0];
      /**
       * On a new studio: NAME@example.com for each, the first through the link in the log. Gives
       * their headers.
       */
      async function people<Name extends string>(roles: Record<Name, string | object>) {
        const admin = await redeem(firstLink(), "admin@example.com");
        const logins = { admin } as Record<Name | "admin", { cookie: string }>;
        for (const [name, role] of Object.entries(roles)) {
          const added = await as(admin)("/users", {
            email: `${name}@example.com`,
            ...(typeof role === "string" ? { role } : (role as object)),
          });
          logins[name] = await redeem(added.body.link);
        }
        return logins;
      }
      return { ...studio, as, post, redeem, firstLink, people };
    },
  };
}

export const bearer = (token: string) => ({ Authorization: `Bearer ${token}` });

export type ServedTeam = Awaited<ReturnType<Awaited<ReturnType<typeof createTeam>>["serve"]>>;

/** The built app's server actions: their ids, by name. */
export function actionIds(): Record<string, string> {
  const { node } = JSON.parse(
    readFileSync(join(packageRoot, ".next/server/server-reference-manifest.json"), "utf8"),
  );
  return Object.fromEntries(
    Object.entries(node).map(([id, { exportedName }]) => [exportedName, id]),
  );
}

/** What a browser sends to call a server action. */
export const actionRequest = (name: string, input: object, headers: object) => ({
  method: "POST",
  headers: {
    ...headers,
    "Next-Action": actionIds()[name],
    "Content-Type": "text/plain;charset=UTF-8",
  },
  body: JSON.stringify([input]),
});

/** The `{ value }` or `{ error }` in an action's answer, or in the gate's. */
export const outcomeIn = (text: string) =>
  JSON.parse(/^(?:\w+:)?(\{"(?:value|error)":.*)$/m.exec(text)[1]);

export async function callAction(origin: string, name: string, input: object, headers: object) {
  return outcomeIn(
    await (await fetch(`${origin}/connect`, actionRequest(name, input, headers))).text(),
  );
}

/** Follows the event stream. `isOpen` turns false when the studio cuts it. */
export async function openEvents(origin: string, headers: Record<string, string>, watch = "") {
  const left = new AbortController();
  const response = await fetch(`${origin}/api/v1/events?watch=${watch}`, {
    headers,
    signal: left.signal,
  });
  const stream = { status: response.status, text: "", isOpen: true, close: () => left.abort() };
  void (async () => {
    for await (const text of response.body.pipeThrough(new TextDecoderStream()))
      stream.text += text;
  })()
    .catch(() => undefined)
    .finally(() => {
      stream.isOpen = false;
    });
  return stream;
}
