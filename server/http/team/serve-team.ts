import { createHmac } from "node:crypto";
import type { Env } from "../../../contracts/settings";
import { log } from "../../base/log";
import { serveForwarded } from "../../operations/forwarded";
import { joinReplicas } from "../../replicas/join";
import { currentStudio } from "../../runtime/studio";
import { followAccess } from "../../team/follow-access";
import { openTeam } from "../../team/open-team";
import { serveSettingsFrom } from "../../team/settings";
import { watchState } from "../../team/state-watch";
import { peopleWarnings, tokenWarnings } from "../../team/warnings";
import type { Authenticator } from "../authenticator";
import { teamAuthenticator } from "./team-authenticator";

export interface ServedTeam {
  /** The same on every replica. */
  ingestToken: string;
  /** Takes the address that the studio listens on, for when no public one is set. */
  createAuthenticator(origin: string): Authenticator;
  /** Once the studio answers. */
  greet(): Promise<void>;
}

export async function serveTeam(env: Env): Promise<ServedTeam> {
  const studio = currentStudio();
  const settings = serveSettingsFrom(env);
  const { team, state } = await openTeam(env);
  const { endpoint } = state.clientConfig;
  for (const {
    address,
    settings: { name },
  } of studio.databases.all())
    if (address === `${endpoint.host}:${endpoint.port}/${endpoint.database}`)
      log.warn(
        `The state is kept in "${name}". Unless its role is barred from the schema studio_team, an editor can make themselves admin.`,
      );
  followAccess(studio);
  await joinReplicas(studio, state, settings.secret, (bus) => serveForwarded(studio, bus));
  watchState(studio, team);
  return {
    ingestToken:
      env.STUDIO_INGEST_TOKEN ||
      createHmac("sha256", settings.secret).update("ingest").digest("base64url"),
    createAuthenticator(origin) {
      team.publicUrl = settings.publicUrl ?? origin;
      return teamAuthenticator(team, state.db, settings);
    },
    async greet() {
      const stray = [
        ...peopleWarnings(await team.people.list()),
        ...tokenWarnings(await team.tokens.list()),
      ];
      for (const warning of stray) log.warn(warning);
      const link = await team.people.firstAdminLink();
      if (link)
        log.warn(
          `There is no admin yet. This link makes the first one. It works once, for a day: ${team.publicUrl}/welcome?link=${link}`,
        );
    },
  };
}
