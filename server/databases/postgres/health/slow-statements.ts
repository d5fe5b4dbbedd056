import { judgeStatements } from "../../sql/slow-statements";
import { readStatements, readStatementTexts } from "../activity/statements";
import type { PostgresCheck } from "./check";

export const slowStatements: PostgresCheck = {
  id: "slow-statements",
  title: "Slow statements",
  group: "performance",
  run: (session, { slowStatementMs }) =>
    judgeStatements(
      {
        readStatements: () => readStatements(session),
        readStatementTexts: (ids) => readStatementTexts(session, ids),
      },
      slowStatementMs,
      (query) =>
        `-- Its page shows this plan. Before PostgreSQL 16, put in values and leave out the option.\nEXPLAIN (GENERIC_PLAN) ${query};`,
    ),
};
