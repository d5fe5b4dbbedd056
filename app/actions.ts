"use server";

import type { ErrorBody } from "@/contracts/errors";
import { toErrorBody } from "@/server/base/errors";
import { stopSession } from "@/server/operations/activity";
import { testWebhook } from "@/server/operations/alerts";
import { baselineDatabase } from "@/server/operations/baseline";
import { openOffer } from "@/server/operations/choices";
import { editCollection } from "@/server/operations/collections";
import {
  addConnection,
  changeConnection,
  removeConnection,
  testConnection,
} from "@/server/operations/connections";
import { endTransaction } from "@/server/operations/console";
import {
  approveDataRequest,
  commentOnDataRequest,
  openDataRequest,
  rejectDataRequest,
  runDataRequest,
  withdrawDataRequest,
} from "@/server/operations/data-requests";
import { connectDatabase, openDemo, removeDatabase } from "@/server/operations/databases";
import { stageIncident } from "@/server/operations/demo";
import { startImport } from "@/server/operations/import";
import {
  cancelApply,
  resolveMigration,
  startApply,
  startRollback,
} from "@/server/operations/migrations";
import type { Operation } from "@/server/operations/operation";
import { deleteRef, promoteRef, setRef } from "@/server/operations/refs";
import {
  approveRequest,
  commentOnRequest,
  openRequest,
  rejectRequest,
  withdrawRequest,
} from "@/server/operations/requests";
import { writeSaferVersion } from "@/server/operations/safer-version";
import { saveQuery } from "@/server/operations/saved-queries";
import { saveView } from "@/server/operations/saved-views";
import { inferSchema, newMigration, signDatabase, syncSchema } from "@/server/operations/schema";
import { openSibling } from "@/server/operations/siblings";
import { draftSuggestedIndex } from "@/server/operations/statements";
import { runTableEdit, saveTableEdit } from "@/server/operations/table-edits";
import { commitChanges } from "@/server/operations/tables";
import {
  addPerson,
  changePassword,
  createToken,
  handOverToken,
  newPasswordLink,
  removePerson,
  revokeToken,
  setRoles,
} from "@/server/operations/team";
import {
  approveTemporaryRole,
  declineTemporaryRole,
  endTemporaryRole,
  grantTemporaryRole,
  requestTemporaryRole,
} from "@/server/operations/temporary-roles";
import { cancelTransfer } from "@/server/operations/transfers";
import { currentCaller } from "./caller";

/** A value rather than an exception, since Next hides a thrown error's message from the browser. */
export type Outcome<T> = { value: T } | { error: ErrorBody };

function asAction<Input, Output>(
  operation: (...call: Parameters<Operation<Input, Output>>) => Promise<Output>,
): (input: Input) => Promise<Outcome<Output>> {
  return async (input) => {
    try {
      return { value: await operation(await currentCaller(), input) };
    } catch (error) {
      return { error: toErrorBody(error) };
    }
  };
}

export const openOfferAction = asAction(openOffer);
export const connectDatabaseAction = asAction(connectDatabase);
export const openSiblingAction = asAction(openSibling);
export const removeDatabaseAction = asAction(removeDatabase);
export const addConnectionAction = asAction(addConnection);
export const changeConnectionAction = asAction(changeConnection);
export const removeConnectionAction = asAction(removeConnection);
export const testConnectionAction = asAction(testConnection);
export const openDemoAction = asAction(openDemo);
export const startApplyAction = asAction(startApply);
export const startRollbackAction = asAction(startRollback);
export const baselineDatabaseAction = asAction(baselineDatabase);
export const cancelApplyAction = asAction(cancelApply);
export const resolveMigrationAction = asAction(resolveMigration);
export const draftSuggestedIndexAction = asAction(draftSuggestedIndex);
export const newMigrationAction = asAction(newMigration);
export const writeSaferVersionAction = asAction(writeSaferVersion);
export const syncSchemaAction = asAction(syncSchema);
export const inferSchemaAction = asAction(inferSchema);
export const signDatabaseAction = asAction(signDatabase);
export const setRefAction = asAction(setRef);
export const promoteRefAction = asAction(promoteRef);
export const deleteRefAction = asAction(deleteRef);
export const stopSessionAction = asAction(stopSession);
export const testWebhookAction = asAction(testWebhook);
export const stageIncidentAction = asAction(stageIncident);
export const endTransactionAction = asAction(endTransaction);
export const editCollectionAction = asAction(editCollection);
export const runTableEditAction = asAction(runTableEdit);
export const saveTableEditAction = asAction(saveTableEdit);
export const startImportAction = asAction(startImport);
export const saveQueryAction = asAction(saveQuery);
export const saveViewAction = asAction(saveView);
export const cancelTransferAction = asAction(cancelTransfer);
export const openRequestAction = asAction(openRequest);
export const commentOnRequestAction = asAction(commentOnRequest);
export const approveRequestAction = asAction(approveRequest);
export const rejectRequestAction = asAction(rejectRequest);
export const withdrawRequestAction = asAction(withdrawRequest);
export const addPersonAction = asAction(addPerson);
export const setRolesAction = asAction(setRoles);
export const removePersonAction = asAction(removePerson);
export const newPasswordLinkAction = asAction(newPasswordLink);
export const approveTemporaryRoleAction = asAction(approveTemporaryRole);
export const declineTemporaryRoleAction = asAction(declineTemporaryRole);
export const endTemporaryRoleAction = asAction(endTemporaryRole);
export const grantTemporaryRoleAction = asAction(grantTemporaryRole);
export const requestTemporaryRoleAction = asAction(requestTemporaryRole);
export const changePasswordAction = asAction(changePassword);
export const createTokenAction = asAction(createToken);
export const handOverTokenAction = asAction(handOverToken);
export const revokeTokenAction = asAction(revokeToken);
export const approveDataRequestAction = asAction(approveDataRequest);
export const commentOnDataRequestAction = asAction(commentOnDataRequest);
export const rejectDataRequestAction = asAction(rejectDataRequest);
export const runDataRequestAction = asAction(runDataRequest);
export const withdrawDataRequestAction = asAction(withdrawDataRequest);

type CommitInput = Omit<Parameters<typeof commitChanges>[1], "changes"> & { changesJson: string };

/** Malformed text gives undefined, which the operation refuses after it has checked the role. */
function changesIn(json: string): ReturnType<typeof JSON.parse> {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/**
 * The changes come as JSON, because React refuses an action whose nested arrays hold more than a
 * million characters, as the values of one row can.
 */
export const commitChangesAction = asAction(
  async (caller, { changesJson, ...input }: CommitInput) =>
    commitChanges(caller, { ...input, changes: changesIn(changesJson) }),
);

/** As JSON for the same reason. */
export const openDataRequestAction = asAction(
  async (caller, { database, json }: { database: string; json: string }) =>
    openDataRequest(caller, { ...changesIn(json), database }),
);
