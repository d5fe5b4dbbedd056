import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { from as copyFrom } from "pg-copy-streams";
import { callerOf } from "../../server/access/caller";
import { finishedJob } from "../../server/migrations/jobs";
import { startStudio } from "../../server/operations/lifecycle";
import { startApply } from "../../server/operations/migrations";
import { currentStudio } from "../../server/runtime/studio";
import { openTeam } from "../../server/team/open-team";
import { createLogins } from "../../server/team/password-sign-in";
import { connect, createDatabase } from "./database";
import { createProject, type Files } from "./project";
import { packageRoot } from "./server";
import { SECRET } from "./team";

const STATE_V1 = join(packageRoot, "test/fixtures/state-v1");

/** What the first release's dump holds. */
export const V1 = JSON.parse(readFileSync(join(STATE_V1, "contents.json"), "utf8"));

/**
 * A database with the first release's state. The dump's COPY blocks are sent as psql would send
 * them.
 */
export async function restoreStateV1() {
  const state = await createDatabase();
  const client = await connect(state.url);
  const parts = readFileSync(join(STATE_V1, "state.sql"), "utf8").split(
    /^(COPY .* FROM stdin;)\n([\s\S]*?)^\\\.$/m,
  );
  for (let at = 0; at < parts.length; at += 3) {
    const [statements, copy, rows] = parts.slice(at, at + 3);
    await client.query(statements);
    if (copy) await pipeline(Readable.from([rows]), client.query(copyFrom(copy)));
  }
  await client.end();
  return state;
}

/**
 * Team mode in this process, with the protected database `production`. End it with `stopStudio`.
 */
export async function openTeamHere(
  stateUrl: string,
  productionUrl: string,
  files: Files = {},
  keys = {},
) {
  const config = { databases: { production: { url: productionUrl, protected: true, ...keys } } };
  const cwd = createProject({ ...files, "studio.config.json": JSON.stringify(config) });
  await startStudio({ cwd, env: {}, packageRoot, readOnly: false });
  const { team, state } = await openTeam({ STUDIO_STATE_URL: stateUrl });
  const logins = createLogins(state.db, SECRET, team.publicUrl);
  return {
    cwd,
    team,
    db: state.db,
    /** The caller that a password gives. */
    async signIn(email: string, password: string) {
      const cookies = await logins.signIn(email, password, "127.0.0.1");
      const person = await team.people.grantOf(
        await logins.userOf(cookies.map((one) => one.split(";")[0]).join("; ")),
      );
      return callerOf(person.name, person);
    },
    /** The caller that a token gives, if it works. */
    async withToken(secret: string) {
      const token = await team.tokens.find(secret);
      return token && { ...callerOf(`token:${token.name}`, token), isToken: true };
    },
  };
}

export async function applyToProduction(caller, order: object) {
  return finishedJob(
    currentStudio(),
    (await startApply(caller, { database: "production", confirm: "production", ...order })).id,
  );
}
