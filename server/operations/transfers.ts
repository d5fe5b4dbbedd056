import { z } from "zod";
import { getTransfer } from "../transfer/transfers";
import { defineOperation } from "./operation";

const transferInput = z.object({ id: z.string() });

export const readTransfer = defineOperation({
  owningReplica: { topic: "transfer.read", madeBy: "id", isRepeatable: true },
  permission: "read",
  input: transferInput.extend({ wait: z.stringbool().default(false) }),
  async run({ id, wait }, { caller, studio }) {
    const { state, finished } = getTransfer(studio, id, caller);
    if (wait) await finished;
    return state;
  },
});

export const cancelTransfer = defineOperation({
  owningReplica: { topic: "transfer.cancel", madeBy: "id" },
  permission: "read",
  input: transferInput,
  run({ id }, { caller, studio }) {
    const { state, controller } = getTransfer(studio, id, caller);
    controller.abort();
    return state;
  },
});
