// How the databases that were found are shown, and how a command refuses to guess among them.

import { relative } from "node:path";
import type { DatabaseSettings } from "../../../contracts/engine";
import type { Choice } from "../../../contracts/found-in";
import type { Project } from "../../../contracts/project";
import { describeChoice } from "../../../lib/found-in";
import { StudioError } from "../../base/errors";
import { addressOf } from "./address";

export function choiceOf({ name, url, foundIn }: DatabaseSettings, root: string): Choice {
  const short = (path: string | null): string | null => path && relative(root, path);
  return {
    name,
    address: addressOf(url),
    foundIn: foundIn
      ? { ...foundIn, file: short(foundIn.file), envFile: short(foundIn.envFile) }
      : null,
  };
}

export function offersOf({ offers = [], root }: Project): Choice[] {
  return offers.map((offer) => choiceOf(offer, root));
}

/** For a project in which the studio found databases, and opened none. */
export function whichDatabaseError(project: Project): StudioError {
  const offers = offersOf(project);
  const lines = offers.map((offer) => `${offer.name}: ${describeChoice(offer)}`);
  return new StudioError({
    code: "usage",
    message: "Say which database.",
    why: ["The project has several tools or packages. These databases were found:", ...lines].join(
      "\n",
    ),
    fix: `Add --db ${offers[0]?.name}, for example.`,
    details: { offers },
  });
}
