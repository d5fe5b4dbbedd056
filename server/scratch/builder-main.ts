// The process that reads a project and fills its templates, with the caller's variables. It is
// apart from the keeper, which outlives any one state of the project's files.

import { isStudioError, StudioError, toErrorBody } from "../base/errors";
import type { FromBuilder, ToBuilder } from "./builder";
import { migrate, seed } from "./fill";
import { findHistory, type History, type Recipe, recipeOf } from "./recipe";

let known: { history: History; recipe: Recipe } | undefined;

/** The usual advice is about what the failure left in the database, and this one is gone. */
function withOwnAdvice(error: unknown): never {
  if (!isStudioError(error, "migration_failed")) throw error;
  throw new StudioError({
    ...error.body,
    fix: "Correct the migration. It runs again once it has changed.",
  });
}

async function perform(job: ToBuilder): Promise<Recipe> {
  if (!known) {
    const history = await findHistory(job.order);
    known = { history, recipe: recipeOf(history, job.order) };
  }
  const { history, recipe } = known;
  if (job.kind === "migrate")
    await migrate(history, recipe, job.url, job.order.to).catch(withOwnAdvice);
  if (job.kind === "seed") await seed(history, recipe, job.url, job.order.seedFile ?? "");
  return recipe;
}

const tell = (answer: FromBuilder): unknown => process.send?.(answer);

process.on("message", (job: ToBuilder) => {
  perform(job).then(
    (recipe) => tell({ recipe }),
    (error: unknown) => tell({ error: toErrorBody(error) }),
  );
});

// It leads a group, which holds whatever the project's code has started.
process.on("disconnect", () =>
  process.kill(process.platform === "win32" ? process.pid : -process.pid, "SIGKILL"),
);
