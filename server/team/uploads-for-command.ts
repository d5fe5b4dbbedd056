// A command on a team's server is not in team mode, yet its history needs what requests have applied.

import type { UploadStore } from "../../contracts/uploads";
import { toErrorBody } from "../base/errors";
import { log } from "../base/log";
import type { Studio } from "../runtime/studio";
import { openState } from "../state/state";
import { createUploadStore } from "../state/upload-store";

/** Undefined if the state cannot be read. Such migrations then show as missing. */
export async function openUploads(studio: Studio, url: string): Promise<UploadStore | undefined> {
  try {
    const state = await openState(url, studio.project.root, studio.packageRoot, {
      upgrades: false,
    });
    studio.cleanups.push(state.close);
    const store = createUploadStore(state.db);
    // It fails here if no studio has made the tables yet.
    await store.recorded("");
    return store;
  } catch (error) {
    const { message, why } = toErrorBody(error);
    log.debug(`Migrations that were applied from requests are not known. ${message} ${why}`);
    return undefined;
  }
}
