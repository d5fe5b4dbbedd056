import type { StatePart } from "../../contracts/state";
import { incidentPath } from "../../lib/paths";
import type { Studio } from "../runtime/studio";

/** Where a local studio listens. It never holds the launch token. */
export const LOCAL_ORIGIN: StatePart<{ origin?: string | undefined }> = {
  name: "local origin",
  create: () => ({}),
};

export function incidentUrl(studio: Studio, database: string, id: string): string {
  const origin = studio.team?.publicUrl ?? studio.state.get(LOCAL_ORIGIN).origin ?? "";
  return origin + incidentPath(database, id);
}
