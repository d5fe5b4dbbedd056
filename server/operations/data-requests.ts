// A second person for changes to data. See docs/data-approvals.md.

import { z } from "zod";
import type { DataRequestView, StoredDataRequest } from "../../contracts/data-requests";
import type { Database } from "../../contracts/engine";
import { announceDataRequest, announceOverride, dataRequestUrl } from "../approvals/announce";
import { isAuthor } from "../approvals/authors";
import { rowLimitOf, tallyChanges } from "../approvals/data/limit";
import { assertAsApproved, dataRequestOn, decide, runOnce } from "../approvals/data/requests";
import { type Script, withScriptTransaction } from "../approvals/data/scripts";
import { audited } from "../audit/audit";
import { withoutPasswords } from "../audit/details";
import { StudioError } from "../base/errors";
import { teamOf } from "../runtime/studio";
import { commitRows, describeCommit, describeResult, ROW_EDIT } from "./commit-rows";
import { checkedRun, proposalInput, propose } from "./data-request-proposals";
import {
  type Context,
  confirmInput,
  databaseInput,
  defineOperation,
  exactText,
  writableDatabase,
} from "./operation";
import { decisionInput, refusal, remark, requestInput } from "./request-inputs";
import { changes } from "./row-inputs";

export const listDataRequests = defineOperation({
  permission: "read",
  input: databaseInput,
  run: async ({ database }, { studio, getDatabase }) => ({
    requests: await teamOf(studio).dataRequests.list(getDatabase(database).settings.name),
  }),
});

export const readDataRequest = defineOperation({
  permission: "read",
  input: requestInput,
  async run({ database, id }, { caller }): Promise<DataRequestView> {
    const { change, preview, isUnmasked, ...request } = await dataRequestOn(database, id);
    const isOwn = request.author === caller.name && !isUnmasked;
    return {
      ...request,
      url: dataRequestUrl(request),
      preview: isOwn || caller.permissions.includes("inspect") ? preview : null,
      ...(change.kind === "import" && {
        importInto: { schema: change.schema, table: change.table },
      }),
    };
  },
});

/** A script is run in a transaction that is then rolled back. */
export const openDataRequest = defineOperation({
  owningReplica: { topic: "data-request.open", madeBy: "upload" },
  permission: "write",
  input: proposalInput,
  async run(input, context) {
    const { caller, studio } = context;
    const { dataRequests } = teamOf(studio);
    const database = writableDatabase(input, context);
    if (rowLimitOf(database) === undefined)
      throw new StudioError({
        code: "invalid_input",
        message: "There is nothing to approve.",
        why: `"${input.database}" has no approveAboveRows, or is not protected.`,
        fix: "Make the change directly.",
      });
    const request = {
      ...(await propose(database, input, context)),
      database: input.database,
      title: input.title,
      author: caller.name,
      isUnmasked: caller.permissions.includes("inspect"),
    };
    const id = await dataRequests.create(request, input.description);
    announceDataRequest({ ...request, id }, "opened", caller.name);
    return { id, url: dataRequestUrl({ ...request, id }), rows: request.rows };
  },
  audit: {
    action: "data-request.open",
    details: ({ title, sql, earlier, schema, table }) => ({
      title,
      ...(sql && { sql: withoutPasswords([...earlier.map((one) => one.sql), sql].join("\n")) }),
      schema,
      table,
    }),
    result: ({ id, rows }) => ({ request: id, rows }),
  },
});

export const commentOnDataRequest = defineOperation({
  permission: "read",
  input: requestInput.extend({ text: remark.min(1) }),
  async run({ database, id, text }, { caller, studio }) {
    await dataRequestOn(database, id);
    await teamOf(studio).dataRequests.update(id, { actor: caller.name, kind: "comment", text });
    return { id };
  },
  audit: { action: "data-request.comment" },
});

export const approveDataRequest = defineOperation({
  permission: "approve",
  input: decisionInput.extend({ maxRows: z.int().min(0).optional() }).strict(),
  async run({ database, id, text, maxRows: given }, { caller }) {
    const request = await dataRequestOn(database, id);
    if (caller.isToken || (await isAuthor(request, caller.name)))
      throw refusal(
        caller.isToken
          ? "A token cannot approve a request."
          : "You cannot approve your own request.",
        "An approval is a second person's.",
        "Ask another admin to open the request's link.",
      );
    const maxRows = given ?? request.rows;
    if (maxRows < request.rows)
      throw new StudioError({
        code: "invalid_input",
        message: "maxRows is too low.",
        why: `The change already had ${request.rows} rows when it was tried.`,
        fix: "Allow at least that many, or reject it.",
      });
    await decide(request, caller.name, text, { from: ["open"], to: "approved", maxRows });
    return { id, maxRows };
  },
  audit: { action: "data-request.approve", result: ({ maxRows }) => ({ maxRows }) },
});

export const rejectDataRequest = defineOperation({
  permission: "approve",
  input: decisionInput,
  async run({ database, id, text }, { caller }) {
    const request = await dataRequestOn(database, id);
    await decide(request, caller.name, text, { from: ["open", "approved"], to: "rejected" });
    return { id };
  },
  audit: { action: "data-request.reject" },
});

export const withdrawDataRequest = defineOperation({
  permission: "write",
  input: decisionInput,
  async run({ database, id, text }, { caller }) {
    const request = await dataRequestOn(database, id);
    if (!(await isAuthor(request, caller.name)))
      throw refusal(
        "Only its author can withdraw a request.",
        `It is ${request.author}'s.`,
        "An admin can reject it.",
      );
    await decide(request, caller.name, text, { from: ["open", "approved"], to: "withdrawn" });
    return { id };
  },
  audit: { action: "data-request.withdraw" },
});

async function runScript(
  database: Database,
  request: StoredDataRequest,
  script: Script,
  context: Context,
): Promise<number> {
  const rules = {
    settings: new Map(script.settings),
    isolation: script.isolation,
    allow: ["lint" as const],
    confirm: request.database,
  };
  // The author's rights may have shrunk since.
  for (const { sql, parameters } of script.runs)
    await checkedRun(database, { sql, parameters: new Map(parameters) }, rules, context);
  const budget = context.studio.project.console;
  return withScriptTransaction(database, script, budget, undefined, async (transaction) => {
    for (const run of script.runs) await transaction.run(run);
    const tally = await transaction.settle();
    assertAsApproved(request, tally);
    await transaction.commit();
    return tally.rows;
  });
}

async function runChange(database: Database, request: StoredDataRequest, context: Context) {
  const { change } = request;
  if (change.kind === "script") return runScript(database, request, change, context);
  if (change.kind !== "rows") throw new Error("An import is run by importing its file.");
  const table = { schema: change.schema, table: change.table };
  const staged = changes.parse(change.changes);
  const tally = await tallyChanges(database, table, staged);
  assertAsApproved(request, tally);
  const details = {
    ...(await describeCommit(database, table, staged, context)),
    dataRequest: request.id,
  };
  await audited(
    context.caller.name,
    { action: ROW_EDIT, database: request.database, details, result: describeResult },
    () => commitRows(database, table, staged, false),
  );
  return tally.rows;
}

function assertMayRun(request: StoredDataRequest, isOverride: boolean, { caller }: Context): void {
  if (request.author !== caller.name)
    throw refusal(
      "Only its author can run a data request.",
      `It runs with the rights of ${request.author}.`,
      "Ask them, or open a request of your own.",
    );
  if (isOverride && (caller.isToken || !caller.permissions.includes("approve")))
    throw refusal(
      "You may not override an approval.",
      "Only an admin who is signed in may, and no token.",
      "Wait for an approval.",
    );
  if (request.kind === "import")
    throw new StudioError({
      code: "invalid_input",
      message: "The request does not keep the file.",
      why: "It approves importing that very file, with the same options.",
      fix: "Import the file again. The approval is found by itself.",
    });
}

export const runDataRequest = defineOperation({
  permission: "write",
  input: requestInput
    .extend({
      ...confirmInput,
      /** An admin's reason for running their own request without an approval. */
      override: exactText.trim().min(1).max(1000).optional(),
    })
    .strict(),
  async run(input, context) {
    const { id, override } = input;
    const { name } = context.caller;
    const request = await dataRequestOn(input.database, id);
    assertMayRun(request, override !== undefined, context);
    const database = writableDatabase(input, context);
    const rows = await runOnce(request, name, override ? ["open"] : ["approved"], () => {
      if (override) announceOverride(input.database, name, override, "started", undefined);
      return runChange(database, request, context);
    });
    return { id, rows };
  },
  audit: {
    action: "data-request.run",
    override: ({ override }) => override !== undefined,
    result: ({ rows }) => ({ rows }),
  },
});
