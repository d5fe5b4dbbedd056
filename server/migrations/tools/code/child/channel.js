// The child's line to the studio.

/** @import { QueryOrder, SentQuery } from "../../../../../contracts/code-migrations" */
/** @import { FromChild, ToChild } from "./protocol" */

/** @type {Map<number, (order: QueryOrder) => void>} */
const waiting = new Map();
let lastId = 0;

/**
 * @param {FromChild} message
 * @returns {void}
 */
export function tell(message) {
  process.send?.(message);
}

/**
 * @param {SentQuery} query
 * @returns {Promise<QueryOrder & { id: number }>}
 */
export function askToSend(query) {
  const id = ++lastId;
  return new Promise((resolve) => {
    waiting.set(id, (order) => resolve({ ...order, id }));
    tell({ kind: "query", id, query });
  });
}

process.on("message", (/** @type {ToChild} */ message) => {
  if (message.kind !== "order") return;
  waiting.get(message.id)?.(message.order);
  waiting.delete(message.id);
});

// The migration lock ends with the studio, so the work must not go on without it.
process.on("disconnect", () => process.exit(1));
