import { z } from "zod";
import type { ListedRequest, RequestSummary, RequestView } from "../../contracts/approvals";
import { callerFiles } from "../../contracts/caller-files";
import { DIALECT_NAMES } from "../../contracts/dialects";
import { DIRECTIONS, type Plan } from "../../contracts/migrations";
import { withoutRowValues } from "../../lib/review-values";
import { announceRequest, requestUrl } from "../approvals/announce";
import { asItStands, isAuthor, isSelfApproved, peopleBehindRequest } from "../approvals/authors";
import { digestOf, needsApproval, voidError } from "../approvals/binding";
import { assertSameFiles, describeFiles } from "../approvals/caller-files";
import { isCurrent, moveRequest, requestOn } from "../approvals/requests";
import { StudioError } from "../base/errors";
import { consentFor } from "../migrations/consent";
import { planChangedError } from "../migrations/errors";
import { planTo } from "../migrations/plan-to";
import { reviewPlan } from "../migrations/review";
import { withRoundTrip } from "../migrations/round-trip";
import { findSource } from "../migrations/sources/find-source";
import { lookupIn } from "../migrations/sources/lookup";
import { teamOf } from "../runtime/studio";
import type { Context } from "./context";
import { databaseInput, dataInput, defineOperation, exactText } from "./operation";

export const requestId = z.coerce.number().int().min(1).max(Number.MAX_SAFE_INTEGER);

const requestInput = databaseInput.extend({ id: requestId });
const remark = exactText.trim().max(10_000);

const refusal = (message: string, why: string, fix: string): StudioError =>
  new StudioError({ code: "forbidden", message, why, fix });

const isLive = ({ state }: RequestSummary): boolean => state === "open" || state === "approved";

const isVoid = (
  request: RequestSummary,
  { getDatabase, signal }: Context,
): Promise<boolean | null> =>
  isCurrent(getDatabase(request.database), request, signal).then(
    (current) => !current,
    () => null,
  );

export const listRequests = defineOperation({
  permission: "read",
  input: databaseInput,
  async run({ database }, context) {
    const { studio, getDatabase } = context;
    const requests: ListedRequest[] = [];
    const people = new Map<string, string[]>();
    for (const stored of await teamOf(studio).requests.list(getDatabase(database).settings.name)) {
      const request = await asItStands(stored);
      const onBehalfOf = people.get(request.author) ?? (await peopleBehindRequest(request));
      people.set(request.author, onBehalfOf);
      // A database that did not answer for one request is not waited for again.
      const isDown = requests.some(({ isVoid }) => isVoid === null);
      requests.push({
        ...request,
        onBehalfOf,
        isVoid: isLive(request) && (isDown ? null : await isVoid(request, context)),
      });
    }
    return { requests };
  },
});

export const readRequest = defineOperation({
  permission: "read",
  showsQueries: true,
  input: requestInput,
  async run({ database, id }, context): Promise<RequestView> {
    const { upload: _, ...request } = await requestOn(database, id);
    // An earlier version stored example values with a request.
    const review = context.getDatabase(database).usesReaderRole
      ? withoutRowValues(request.review)
      : request.review;
    return {
      ...request,
      review,
      url: requestUrl(request),
      onBehalfOf: await peopleBehindRequest(request),
      isVoid: isLive(request) && (await isVoid(request, context)),
    };
  },
});

/**
 * For the command, in the caller's checkout: what `openRequest` takes as `files`. Null without any
 * migrations.
 */
export const describeOwnFiles = defineOperation({
  permission: "read",
  input: z.object({
    dialect: z.enum(DIALECT_NAMES),
    /** Its name in the checkout's config, which may give it a folder of its own. */
    database: z.string().optional(),
    to: z.string().optional(),
  }),
  async run({ dialect, database, to }, { studio: { project } }) {
    const own = project.ownFolders?.find((folder) => folder.database === database);
    const source = await findSource(lookupIn(project, dialect, own?.dir));
    return source && describeFiles(source, to);
  },
});

const NOT_COMPARED =
  "The request is for the studio's own migration files. They were not compared with yours, since no files and no plan id were given.";

function whyEmpty({ database, direction }: Plan): string {
  return `"${database}" ${direction === "down" ? "has nothing to roll back" : "is up to date"}.`;
}

function titleOf({ migrations, direction }: Plan): string {
  const ids = migrations.map(({ id }) => id).join(", ");
  return (direction === "down" ? `Roll back ${ids}` : ids).slice(0, 200);
}

/** Rehearses what is pending, and keeps the report with a digest of exactly what it is about. */
export const openRequest = defineOperation({
  permission: "migrate",
  input: databaseInput.extend({
    to: z.string().min(1).optional(),
    direction: z.enum(DIRECTIONS).default("up"),
    planId: z.string().optional(),
    files: callerFiles.optional(),
    ...dataInput,
    title: exactText.trim().max(200).default(""),
    description: remark.default(""),
  }),
  async run(
    { database: name, to, direction, planId, files, data, title: given, description },
    { caller, signal, studio, getDatabase },
  ) {
    const author = caller.name;
    const { requests } = teamOf(studio);
    const { project } = studio;
    const database = getDatabase(name);
    const { source, planned } = await planTo(project, database, to, signal, direction);
    const { plan } = planned;
    if (files) assertSameFiles(files, source, planned);
    if (planId !== undefined && planId !== plan.id) throw planChangedError();
    if (!needsApproval(database) || plan.migrations.length === 0)
      throw new StudioError({
        code: "invalid_input",
        message: "There is nothing to approve.",
        why: plan.migrations.length ? `"${name}" is not protected.` : whyEmpty(plan),
        fix: "A request is for pending migrations, or a rollback, on a protected database.",
      });
    const withData = consentFor(caller, project, database, data);
    const found = await reviewPlan(project, source, database, planned, signal, { withData });
    const review = withoutRowValues(
      await withRoundTrip(found, source, database, planned.scripts, signal),
    );
    const title = given || titleOf(plan);
    const request = {
      database: name,
      title,
      author,
      direction,
      target: plan.target.node,
      digest: digestOf(planned),
    };
    const id = await requests.create({ ...request, review }, description);
    announceRequest({ ...request, id }, "opened", author);
    return {
      id,
      database: name,
      url: requestUrl({ id, database: name }),
      verdict: review.verdict,
      rehearsal: review.rehearsal,
      migrations: plan.migrations.map((migration) => migration.id),
      warnings: files || planId ? [] : [NOT_COMPARED],
    };
  },
  audit: {
    action: "request.open",
    details: ({ to, direction, planId, title, description }) => ({
      to,
      ...(direction === "down" && { direction }),
      planId,
      title,
      description,
    }),
    result: ({ id, verdict }) => ({ request: id, verdict }),
  },
});

export const commentOnRequest = defineOperation({
  permission: "read",
  input: requestInput.extend({ text: remark.min(1) }),
  async run({ database, id, text }, { caller, studio }) {
    await teamOf(studio).requests.addEvent((await requestOn(database, id)).id, {
      actor: caller.name,
      kind: "comment",
      text,
    });
    return { id };
  },
  audit: { action: "request.comment" },
});

const decisionInput = requestInput.extend({ text: remark.default("") });

export const approveRequest = defineOperation({
  permission: "approve",
  input: decisionInput,
  async run({ database, id, text }, { caller, signal, studio, getDatabase }) {
    const { name, isToken } = caller;
    const request = await requestOn(database, id);
    if (await isAuthor(request, name))
      throw refusal(
        "You cannot approve your own request.",
        request.author === name
          ? "An approval is a second person's."
          : `It was opened with ${request.author}, which is or was yours. An approval is a second person's.`,
        "Ask another admin.",
      );
    if (isToken)
      throw refusal(
        "A token cannot approve a request.",
        "An approval is a person's.",
        "Open the request's link, and sign in.",
      );
    if (
      request.state === "open" &&
      !(await isCurrent(getDatabase(request.database), request, signal))
    )
      throw voidError(id);
    const needsSecond = await isSelfApproved(await teamOf(studio).requests.get(id));
    await moveRequest(request, [needsSecond ? "approved" : "open"], "approved", name, text);
    return { id, digest: request.digest };
  },
  audit: { action: "request.approve", result: ({ digest }) => ({ digest }) },
});

export const rejectRequest = defineOperation({
  permission: "approve",
  input: decisionInput,
  async run({ database, id, text }, { caller }) {
    const { name } = caller;
    await moveRequest(await requestOn(database, id), ["open", "approved"], "rejected", name, text);
    return { id };
  },
  audit: { action: "request.reject" },
});

export const withdrawRequest = defineOperation({
  permission: "migrate",
  input: decisionInput,
  async run({ database, id, text }, { caller }) {
    const { name } = caller;
    const request = await requestOn(database, id);
    if (!(await isAuthor(request, name)))
      throw refusal(
        "Only its author can withdraw a request.",
        `It is ${request.author}'s.`,
        "An admin can reject it.",
      );
    await moveRequest(request, ["open", "approved"], "withdrawn", name, text);
    return { id };
  },
  audit: { action: "request.withdraw" },
});
