import { z } from "zod";
import type {
  FoundRequest,
  ListedRequest,
  RequestSummary,
  RequestView,
} from "../../contracts/approvals";
import { callerFiles } from "../../contracts/caller-files";
import { DIALECT_NAMES } from "../../contracts/dialects";
import { DIRECTIONS } from "../../contracts/migrations";
import type { StoredUpload } from "../../contracts/uploads";
import { withoutRowValues } from "../../lib/review-values";
import { requestUrl } from "../approvals/announce";
import { asItStands, isAuthor, isSelfApproved, peopleBehindRequest } from "../approvals/authors";
import { digestOf, voidError } from "../approvals/binding";
import { findByDigest } from "../approvals/branches";
import { describeFiles } from "../approvals/caller-files";
import { openForOwnFiles, openForUpload } from "../approvals/open";
import { isCurrent, moveRequest, requestOn } from "../approvals/requests";
import { planUpload } from "../approvals/uploaded-plan";
import { lookupIn } from "../migrations/sources/lookup";
import { findCheckout, tryUpload } from "../migrations/uploads/collect";
import { currentTeam, teamOf } from "../runtime/studio";
import type { Context } from "./context";
import { databaseInput, dataInput, defineOperation, exactText } from "./operation";
import { decisionInput, refusal, remark, requestInput } from "./request-inputs";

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

async function shownUpload({ tool, files, planned }: StoredUpload): Promise<RequestView["upload"]> {
  const shown = planned.flatMap((path) => files.find((file) => file.path === path) ?? []);
  return { tool, files: await currentTeam().uploads.load(shown) };
}

export const readRequest = defineOperation({
  permission: "read",
  showsQueries: true,
  input: requestInput,
  async run({ database, id }, context): Promise<RequestView> {
    const { upload, ...request } = await requestOn(database, id);
    // An earlier version stored example values with a request.
    const review = context.getDatabase(database).usesReaderRole
      ? withoutRowValues(request.review)
      : request.review;
    return {
      ...request,
      review,
      upload: upload ? await shownUpload(upload) : undefined,
      url: requestUrl(request),
      onBehalfOf: await peopleBehindRequest(request),
      isVoid: isLive(request) && (await isVoid(request, context)),
    };
  },
});

/**
 * For the command, in the caller's checkout: what `openRequest` takes as `files` and as `upload`.
 * Null without any migrations.
 */
export const describeOwnFiles = defineOperation({
  permission: "read",
  input: z.object({
    dialect: z.enum(DIALECT_NAMES),
    /** Its name in the checkout's config, which may give it a folder of its own. */
    database: z.string().optional(),
    to: z.string().optional(),
    tool: z.string().optional(),
    upload: z.boolean().default(false),
  }),
  async run({ dialect, database, to, tool, upload }, { studio: { project } }) {
    const own = project.ownFolders?.find((folder) => folder.database === database);
    const checkout = await findCheckout(lookupIn(project, dialect, own?.dir), tool);
    if (!checkout) return null;
    return { files: describeFiles(checkout.source, to), ...(upload ? tryUpload(checkout) : {}) };
  },
});

const uploadInput = z.object({
  tool: exactText.max(50),
  ledger: exactText.max(200).optional(),
  // `assertUploadable` has the limits, and says which file breaks one.
  files: z.array(z.object({ path: z.string(), text: z.string() })),
});

const branchName = exactText
  .min(1)
  .max(255)
  .regex(/^[^\p{Cc}\p{Cf}]+$/u, "a branch's name has no control characters");

/** Rehearses what is pending, and keeps the report with a digest of exactly what it is about. */
export const openRequest = defineOperation({
  permission: "migrate",
  input: databaseInput
    .extend({
      to: z.string().min(1).optional(),
      direction: z.enum(DIRECTIONS).default("up"),
      planId: z.string().optional(),
      files: callerFiles.optional(),
      upload: uploadInput.optional(),
      branch: branchName.optional(),
      commit: z
        .string()
        .regex(/^[0-9a-f]{7,64}$/i, "expected a commit's hash")
        .optional(),
      ...dataInput,
      title: exactText.trim().max(200).default(""),
      description: remark.default(""),
    })
    .refine(
      ({ upload, direction }) => !upload || direction === "up",
      "a rollback takes no upload: it undoes what the studio's history has",
    ),
  run({ database: name, upload, ...opening }, { caller, studio, getDatabase }) {
    teamOf(studio);
    const database = getDatabase(name);
    return upload
      ? openForUpload(caller, database, upload, opening)
      : openForOwnFiles(caller, database, opening);
  },
  audit: {
    action: "request.open",
    details: ({ to, direction, planId, title, description, upload, branch, commit }) => ({
      to,
      ...(direction === "down" && { direction }),
      planId,
      title,
      description,
      ...(upload && { uploadedFiles: upload.files.length, branch, commit }),
    }),
    result: ({ id, verdict, isRepeat, superseded }) => ({
      request: id,
      verdict,
      ...(isRepeat && { isRepeat }),
      ...(superseded?.length && { superseded }),
    }),
  },
});

/** For the job that runs after a merge, which knows its files and not the request's number. */
export const findRequest = defineOperation({
  permission: "migrate",
  input: databaseInput.extend({ to: z.string().min(1).optional(), upload: uploadInput }),
  async run({ database, to, upload }, { signal, studio, getDatabase }): Promise<FoundRequest> {
    teamOf(studio);
    const { planned } = await planUpload(studio.project, getDatabase(database), upload, to, signal);
    return {
      pending: planned.scripts.map(({ id }) => id),
      request: (await findByDigest(database, digestOf(planned))) ?? null,
    };
  },
  // It only reads.
  audit: null,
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
