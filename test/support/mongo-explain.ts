import type { Responder } from "./mongo-proxy";

/**
 * `explain` of a find, in the reply shape of MongoDB's manual. It takes an index that starts with
 * the filter's first field, and else scans the collection.
 */
export const explainResponder: Responder = async ({ command, ask }) => {
  const { find, filter } = command.explain ?? {};
  if (!find) return undefined;
  const indexes = (await ask({ listIndexes: find })).cursor.firstBatch;
  const index = indexes.find(({ key }) => Object.keys(key)[0] === Object.keys(filter)[0]);
  const nReturned = Number((await ask({ count: find, query: filter })).n);
  const total = Number((await ask({ count: find })).n);
  const planOf = (stats) =>
    index
      ? {
          stage: "FETCH",
          ...stats({ docsExamined: nReturned }),
          inputStage: {
            stage: "IXSCAN",
            ...stats({ keysExamined: nReturned }),
            keyPattern: index.key,
            indexName: index.name,
          },
        }
      : { stage: "COLLSCAN", filter, direction: "forward", ...stats({ docsExamined: total }) };
  return {
    explainVersion: "1",
    queryPlanner: {
      namespace: `${command.$db}.${find}`,
      parsedQuery: filter,
      winningPlan: planOf(() => ({})),
      rejectedPlans: [],
    },
    ...(command.verbosity !== "queryPlanner" && {
      executionStats: {
        executionSuccess: true,
        nReturned,
        executionTimeMillis: 2,
        executionStages: planOf((examined) => ({
          nReturned,
          executionTimeMillisEstimate: 2,
          ...examined,
        })),
      },
    }),
  };
};
