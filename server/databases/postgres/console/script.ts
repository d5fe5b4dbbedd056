import type { Node } from "libpg-query";
import type { ScriptRequest } from "../../../../contracts/console";
import type { Cell } from "../../../../contracts/tables";
import { effectOfExplaining, type JudgedScript, judge } from "../../sql/console/judge";
import { refusal } from "../../sql/console/statements";
import type { Effect } from "../../sql/parser";
import type { Session } from "../connection/session";
import { postgresParser } from "../parser";
import { effectOf, effectOfCalls } from "./effects";
import { type SettingChange, settingChangesOf } from "./setting-changes";
import { FIXED_SETTINGS, isOrdinarySetting } from "./setting-rules";
import type { ConsoleStatement } from "./split";
import { assertSupported } from "./supported";

export interface Step extends ConsoleStatement {
  node: Node;
  /** Put before `sql` when it is sent. */
  prefix: string;
  values: Cell[];
  effect: Effect;
  changes: SettingChange[];
  /** It runs code that the judge cannot see into. */
  runsCode: boolean;
}

type JudgedRequest = ScriptRequest & { mayWrite?: boolean };

type Ask = <T>(work: (session: Session) => Promise<T>) => Promise<T>;

const RUNS_CODE = ["DoStmt", "CallStmt", "ExecuteStmt"];
const EXPLAINABLE = [
  "SelectStmt",
  "InsertStmt",
  "UpdateStmt",
  "DeleteStmt",
  "MergeStmt",
  "CreateTableAsStmt",
];

/** For someone who may write, a setting that the tab can keep needs no Commit. */
function onlySets(changes: SettingChange[]): boolean {
  return (
    changes.length > 0 &&
    changes.every(({ name }) => !name || isOrdinarySetting(name) || FIXED_SETTINGS.has(name))
  );
}

async function stepOf(
  statement: Omit<Step, "prefix" | "effect" | "changes" | "runsCode">,
  request: JudgedRequest,
  trustsRole: boolean,
  ask: Ask,
): Promise<Step> {
  const { node } = statement;
  const changes = settingChangesOf(node);
  const step = { ...statement, changes, prefix: "", runsCode: false };
  if (request.mayWrite && onlySets(changes)) return { ...step, effect: { kind: "read", why: "" } };
  const worded = await effectOf(node, statement.sql);
  // The planner calls no volatile function, so a plan alone is always a read.
  const onlyPlans = request.explain === "plan" && changes.length === 0;
  const effect =
    worded.kind === "read" && !onlyPlans ? await effectOfCalls(statement, trustsRole, ask) : worded;
  if (!request.explain || "VariableSetStmt" in node || changes.length) {
    const runsCode =
      effect.callsCode ||
      RUNS_CODE.some((kind) => kind in node) ||
      /\bset_config\b/i.test(step.sql);
    return { ...step, effect, runsCode };
  }
  return explained({ ...step, effect }, request.explain);
}

function explained(step: Step, explain: "plan" | "analyze"): Step {
  const { node, effect } = step;
  if (!EXPLAINABLE.some((kind) => kind in node))
    throw refusal(
      step,
      "This statement has no plan to explain.",
      "Only queries and changes to rows are planned.",
      "Choose a SELECT, INSERT, UPDATE, DELETE or MERGE, without EXPLAIN before it.",
    );
  return {
    ...step,
    prefix: `EXPLAIN (FORMAT JSON, VERBOSE${explain === "analyze" ? ", ANALYZE, BUFFERS" : ""}) `,
    effect: effectOfExplaining(effect, explain),
  };
}

export function judgeScript(
  request: JudgedRequest,
  trustsRole: boolean,
  ask: Ask,
): Promise<JudgedScript<Step>> {
  return judge<Node, ConsoleStatement, Step>(
    {
      parser: postgresParser,
      assertSupported,
      stepOf: (statement, node, values) =>
        stepOf({ ...statement, node, values }, request, trustsRole, ask),
    },
    request,
  );
}
