// Opens a request: for uploaded files, or for those in the studio's own folder.

import type { OpenedRequest, StoredRequest } from "../../contracts/approvals";
import type { CallerFiles } from "../../contracts/caller-files";
import type { Database } from "../../contracts/engine";
import type { Direction, MigrationSource, Plan } from "../../contracts/migrations";
import type { Review } from "../../contracts/plan-review";
import type { Upload } from "../../contracts/uploads";
import { withoutRowValues } from "../../lib/review-values";
import type { Caller } from "../access/caller";
import { isStudioError, StudioError } from "../base/errors";
import { consentFor } from "../migrations/consent";
import { planChangedError } from "../migrations/errors";
import type { Planned } from "../migrations/plan";
import { planTo } from "../migrations/plan-to";
import { reviewPlan } from "../migrations/review";
import { withRoundTrip } from "../migrations/round-trip";
import { currentStudio, currentTeam } from "../runtime/studio";
import { announceRequest, requestUrl } from "./announce";
import { digestOf, needsApproval } from "./binding";
import { findRepeat, type Push, supersedeEarlier, supersedeOutdated } from "./branches";
import { assertSameFiles } from "./caller-files";
import { requestOn } from "./requests";
import { planUpload, storedFilesOf } from "./uploaded-plan";

export interface Opening {
  to?: string | undefined;
  direction: Direction;
  planId?: string | undefined;
  data?: boolean | undefined;
  files?: CallerFiles | undefined;
  branch?: string | undefined;
  commit?: string | undefined;
  title: string;
  description: string;
}

const NOT_COMPARED =
  "The request is for the studio's own migration files. They were not compared with yours, since no files and no plan id were given.";

function whyEmpty({ database, direction }: Plan): string {
  return `"${database}" ${direction === "down" ? "has nothing to roll back" : "is up to date"}.`;
}

function titleOf({ migrations, direction }: Plan): string {
  const ids = migrations.map(({ id }) => id).join(", ");
  return (direction === "down" ? `Roll back ${ids}` : ids).slice(0, 200);
}

function assertApprovable(database: Database, plan: Plan, { planId }: Opening): void {
  if (planId !== undefined && planId !== plan.id) throw planChangedError();
  const pending = plan.migrations.length;
  if (needsApproval(database) && pending > 0) return;
  throw new StudioError({
    code: "invalid_input",
    message: "There is nothing to approve.",
    why: pending ? `"${plan.database}" is not protected.` : whyEmpty(plan),
    fix: "A request is for pending migrations, or a rollback, on a protected database.",
    details: { pending },
  });
}

async function reviewToKeep(
  caller: Caller,
  database: Database,
  { source, planned }: { source: MigrationSource; planned: Planned },
  { data }: Opening,
): Promise<Review> {
  const { project } = currentStudio();
  const { signal } = caller;
  const withData = consentFor(caller, project, database, data);
  const found = await reviewPlan(project, source, database, planned, signal, { withData });
  return withoutRowValues(await withRoundTrip(found, source, database, planned.scripts, signal));
}

async function create(
  { name: author }: Caller,
  planned: Planned,
  { direction, title, description }: Opening,
  rest: Pick<StoredRequest, "review" | "upload" | "branch" | "commit">,
): Promise<number> {
  const { plan } = planned;
  const request = {
    database: plan.database,
    title: title || titleOf(plan),
    author,
    direction,
    target: plan.target.node,
    digest: digestOf(planned),
  };
  const id = await currentTeam().requests.create({ ...request, ...rest }, description);
  announceRequest({ ...request, id }, "opened", author);
  return id;
}

async function summaryOf(database: string, id: number, warnings: string[]): Promise<OpenedRequest> {
  const { review, state } = await requestOn(database, id);
  return {
    id,
    database,
    url: requestUrl({ id, database }),
    state,
    verdict: review.verdict,
    rehearsal: review.rehearsal,
    migrations: review.migrations.map((migration) => migration.id),
    warnings,
  };
}

export async function openForOwnFiles(
  caller: Caller,
  database: Database,
  opening: Opening,
): Promise<OpenedRequest> {
  const { to, direction, files, planId } = opening;
  const found = await planTo(currentStudio().project, database, to, caller.signal, direction);
  if (files) assertSameFiles(files, found.source, found.planned);
  assertApprovable(database, found.planned.plan, opening);
  const review = await reviewToKeep(caller, database, found, opening);
  const id = await create(caller, found.planned, opening, { review });
  return summaryOf(database.settings.name, id, files || planId ? [] : [NOT_COMPARED]);
}

async function openPush(
  caller: Caller,
  database: Database,
  upload: Upload,
  opening: Opening,
  push: Push,
): Promise<OpenedRequest> {
  const { project } = currentStudio();
  const found = await planUpload(project, database, upload, opening.to, caller.signal);
  const { planned, stored, warnings } = found;
  assertApprovable(database, planned.plan, opening);
  const repeat = await findRepeat(push, stored.files, digestOf(planned));
  const repeated = repeat ? await summaryOf(push.database, repeat, warnings) : undefined;
  // Asking for a rehearsal with data is asking for another report.
  if (repeated && !(opening.data && repeated.rehearsal !== "data"))
    return { ...repeated, isRepeat: true, superseded: [] };

  const review = await reviewToKeep(caller, database, found, opening);
  await currentTeam().uploads.save(upload.files);
  const { branch, commit } = push;
  const id = await create(caller, planned, opening, { review, upload: stored, branch, commit });
  const superseded = await supersedeEarlier(push, id);
  return { ...(await summaryOf(push.database, id, warnings)), isRepeat: false, superseded };
}

export async function openForUpload(
  caller: Caller,
  database: Database,
  upload: Upload,
  opening: Opening,
): Promise<OpenedRequest> {
  const { branch, commit } = opening;
  const push = { database: database.settings.name, author: caller.name, branch, commit };
  try {
    return await openPush(caller, database, upload, opening, push);
  } catch (error) {
    // A job that was cancelled may be that of an older push.
    if (!isStudioError(error, "cancelled"))
      await supersedeOutdated(push, storedFilesOf(upload.files));
    throw error;
  }
}
