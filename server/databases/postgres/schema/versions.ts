import { StudioError } from "../../../base/errors";
import type { Session } from "../connection/session";

/**
 * The major versions whose catalogs pg-delta is tested on. It fails on an older one, and would miss
 * what a newer one adds.
 */
export const OLDEST = 14;
export const NEWEST = 18;

export async function majorVersion(session: Session): Promise<number> {
  return Number(await session.value("SELECT current_setting('server_version_num')::int / 10000"));
}

/** Returns the major version. */
export async function assertKnownVersion(session: Session): Promise<number> {
  const version = await majorVersion(session);
  if (version >= OLDEST && version <= NEWEST) return version;
  throw new StudioError({
    code: "unsupported",
    message: `The schema of PostgreSQL ${version} cannot be read.`,
    why: `Plans can be rehearsed, and schemas compared, on PostgreSQL ${OLDEST} to ${NEWEST}.`,
    fix: `Upgrade ${version < OLDEST ? "the server" : "the studio"} for that. Migrations can still be applied, with --allow unrehearsed.`,
  });
}
