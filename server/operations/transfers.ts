import { z } from "zod";
import { getTransfer } from "../transfer/transfers";
import { defineOperation } from "./operation";

const transferInput = z.object({ id: z.string() });

export const readTransfer = defineOperation({
  owningReplica: { topic: "transfer.read", madeBy: "id", isRepeatable: true },
  permission: "read",
  input: transferInput.extend({ wait: z.stringbool().default(false) }),
  async run({ id, wait }, { name }) {
    const { state, finished } = getTransfer(id, name);
    if (wait) await finished;
    return state;
  },
});

export const cancelTransfer = defineOperation({
  owningReplica: { topic: "transfer.cancel", madeBy: "id" },
  permission: "read",
  input: transferInput,
  run({ id }, { name }) {
    const { state, controller } = getTransfer(id, name);
    controller.abort();
    return state;
  },
});
