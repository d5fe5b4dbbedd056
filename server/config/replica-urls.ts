import { DIALECTS } from "../../contracts/dialects";
import type { DatabaseSettings } from "../../contracts/engine";
import { StudioError } from "../base/errors";
import { withLoginOf } from "../databases/shared/replica-settings";
import { engineFor } from "../runtime/engines";

/** Refuses `replicaUrls` where they could not be used as asked. `origin` names the key. */
export function assertTakesReplicas(
  { url, replicaUrls = [] }: DatabaseSettings,
  origin: string,
): void {
  if (replicaUrls.length === 0) return;
  const { withoutReplicas, dialect } = engineFor(url);
  if (withoutReplicas)
    throw new StudioError({
      code: "invalid_config",
      message: `${origin} cannot be used with ${DIALECTS[dialect].label}.`,
      ...withoutReplicas,
    });
  if (new Set([url, ...replicaUrls]).size <= replicaUrls.length)
    throw new StudioError({
      code: "invalid_config",
      message: `${origin} repeats a URL.`,
      why: "Each must lead to a different standby, and none to the database's own server.",
      fix: "Remove the repeated one.",
    });
}

export function assertLendsLogin(url: string, { replicaUrls = [] }: DatabaseSettings): void {
  for (const replicaUrl of replicaUrls) withLoginOf(url, replicaUrl);
}
