import { z } from "zod";
import type { StatementPlan } from "../../contracts/statements";
import { RANGE_NAMES, RANGES } from "../../lib/time-ranges";
import { StudioError } from "../base/errors";
import { draftIndex } from "../migrations/drafts/index-draft";
import { adviceOn, planOf } from "../statements/advice";
import { reportOn } from "../statements/report";
import { historyFor } from "./history";
import { databaseInput, defineOperation } from "./operation";
import { atLeader } from "./owning-replica";
import { assertFilesWritable } from "./refs";

const statementInput = databaseInput.extend({
  id: z.string().regex(/^[\w-]{1,100}$/, "expected a statement's id, as Top statements gives it"),
});

/** A plan quotes the statement's conditions, and so may the reason why there is none. */
const HIDDEN_PLAN: StatementPlan = {
  plan: null,
  note: "A plan shows the statement's text, which your role may not see.",
};

export const readStatement = defineOperation({
  owningReplica: atLeader("statement.read"),
  permission: "read",
  showsQueries: true,
  input: statementInput.extend({ range: z.enum(RANGE_NAMES).default("1h") }),
  run: ({ database, id, range }, { getDatabase }) =>
    reportOn(getDatabase(database), id, RANGES[range].spanMs),
});

export const readStatementPlan = defineOperation({
  permission: "read",
  input: statementInput,
  run({ database: name, id }, { caller, studio, getDatabase }) {
    const database = getDatabase(name);
    if (!caller.permissions.includes("inspect")) return HIDDEN_PLAN;
    return planOf(database, id, studio.project.console.bigTableRows);
  },
});

export const readIndexAdvice = defineOperation({
  permission: "read",
  input: statementInput,
  run: ({ database, id }, { getDatabase }) => adviceOn(getDatabase(database), id),
});

/** The caller names a suggestion and sends no SQL, so only an index that a plan vouches for is drafted. */
export const draftSuggestedIndex = defineOperation({
  permission: "migrate",
  scope: "studio",
  input: statementInput.extend({ index: z.string().max(200) }),
  async run({ database: name, id, index }, context) {
    assertFilesWritable(context.studio);
    const database = context.getDatabase(name);
    const lookup = await historyFor(name, context);
    const { suggestions, unseen } = await adviceOn(database, id);
    const suggestion = suggestions.find((one) => one.name === index);
    if (suggestion) return draftIndex(lookup, database, suggestion, context.signal);
    throw new StudioError({
      code: "not_found",
      message: `No index "${index}" is suggested for this statement. Nothing was written.`,
      why:
        unseen?.why ??
        "The index may have been built since, or the table's statistics have changed.",
      fix: "Run the health checks again.",
    });
  },
  audit: { action: "migration.new" },
});
