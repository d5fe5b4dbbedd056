import type { Node } from "libpg-query";
import type { Isolation, PreparedScript, ScriptRequest } from "../../../../contracts/console";
import type { Cell } from "../../../../contracts/tables";
import { formatCount } from "../../../../lib/format";
import { StudioError } from "../../../base/errors";
import type { Session } from "../connection/session";
import { findAll } from "../review/syntax";
import { type Effect, effectOf, effectOfCalls } from "./effects";
import { type SettingChange, settingChangesOf } from "./setting-changes";
import { FIXED_SETTINGS, isOrdinarySetting } from "./setting-rules";
import { type ConsoleStatement, splitStatements, statementAt } from "./split";
import { assertSupported, refusal } from "./supported";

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

export type JudgedScript = Omit<PreparedScript, "run" | "runIn"> & { steps: Step[] };

type Ask = <T>(work: (session: Session) => Promise<T>) => Promise<T>;

const MAX_STATEMENTS = 50_000;
const WEIGHTS: Effect["kind"][] = ["read", "trial", "write", "immediate"];
const RUNS_CODE = ["DoStmt", "CallStmt", "ExecuteStmt"];
const EXPLAINABLE = [
  "SelectStmt",
  "InsertStmt",
  "UpdateStmt",
  "DeleteStmt",
  "MergeStmt",
  "CreateTableAsStmt",
];

function nodeOf({ node, syntaxError, to }: ConsoleStatement): Node {
  if (node) return node;
  const at = syntaxError?.at ?? to;
  throw new StudioError({
    code: "query_failed",
    message: syntaxError?.message ?? "syntax error",
    why: syntaxError?.why
      ? `${syntaxError.why} Nothing was run.`
      : "It is not valid SQL, so nothing was run.",
    fix: syntaxError?.fix ?? "Correct the statement.",
    details: { span: { from: at, to: at } },
  });
}

type Control = "begin" | "commit" | "rollback" | "other";

/** Savepoints are ordinary statements. */
function controlOf(node: Node): Control | undefined {
  if (!("TransactionStmt" in node)) return undefined;
  const { kind = "", chain } = node.TransactionStmt;
  if (/SAVEPOINT|RELEASE|ROLLBACK_TO/.test(kind)) return undefined;
  const plain = /^TRANS_STMT_(BEGIN|START|COMMIT|ROLLBACK)$/
    .exec(kind)?.[1]
    ?.toLowerCase()
    .replace("start", "begin");
  return chain || !plain ? "other" : (plain as Control);
}

function isolationOf(statement: ConsoleStatement): Isolation | undefined {
  const options = findAll(statement.node, "DefElem");
  if (options.some(({ defname }) => defname !== "transaction_isolation"))
    throw refusal(
      statement,
      "BEGIN takes only an isolation level here.",
      "The console decides whether a transaction is read-only.",
      "Leave the other options out.",
    );
  const level = findAll(options, "A_Const")[0]?.sval?.sval;
  return level === "read uncommitted" ? "read committed" : (level as Isolation | undefined);
}

function valuesOf(statement: ConsoleStatement, given: ScriptRequest["parameters"]): Cell[] {
  const missing = statement.placeholders.find(({ name }) => !given.has(name));
  if (!missing) return statement.parameters.map((name) => given.get(name) ?? null);
  const span = { from: statement.from + missing.from, to: statement.from + missing.to };
  throw refusal(
    span,
    `The parameter :${missing.name} has no value.`,
    "The statement cannot run without one.",
    "Give it a text, or NULL.",
  );
}

/** For someone who may write, a setting that the tab can keep needs no Commit. */
function onlySets(changes: SettingChange[]): boolean {
  return (
    changes.length > 0 &&
    changes.every(({ name }) => !name || isOrdinarySetting(name) || FIXED_SETTINGS.has(name))
  );
}

async function stepOf(
  statement: ConsoleStatement,
  request: JudgedRequest,
  trustsRole: boolean,
  ask: Ask,
): Promise<Step> {
  const node = nodeOf(statement);
  assertSupported(statement, node);
  const changes = settingChangesOf(node);
  const values = valuesOf(statement, request.parameters);
  const step = { ...statement, node, values, changes, prefix: "", runsCode: false };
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
  return explained({ ...step, effect }, request.explain === "analyze");
}

function explained(step: Step, runs: boolean): Step {
  const { node, effect } = step;
  if (!EXPLAINABLE.some((kind) => kind in node))
    throw refusal(
      step,
      "This statement has no plan to explain.",
      "Only queries and changes to rows are planned.",
      "Choose a SELECT, INSERT, UPDATE, DELETE or MERGE, without EXPLAIN before it.",
    );
  const kind = runs && effect.kind !== "read" ? "trial" : "read";
  return {
    ...step,
    prefix: `EXPLAIN (FORMAT JSON, VERBOSE${runs ? ", ANALYZE, BUFFERS" : ""}) `,
    effect: { ...effect, kind },
  };
}

/** Reads a script and says what running it would do. It runs none of it. */
export async function judgeScript(
  request: JudgedRequest,
  trustsRole: boolean,
  ask: Ask,
): Promise<JudgedScript> {
  const all = await splitStatements(request.sql);
  const statements = request.at === undefined ? all : statementAt(all, request.sql, request.at);
  const whole = { from: 0, to: 0 };
  if (statements.length === 0)
    throw refusal(
      whole,
      "There is no statement to run.",
      "The text is empty, or all comments.",
      "Type a query.",
    );
  if (statements.length > MAX_STATEMENTS)
    throw refusal(
      whole,
      "The script has too many statements.",
      `One run takes up to ${formatCount(MAX_STATEMENTS)}.`,
      "Run it in parts, or import the rows from a file.",
    );

  const controls = statements.map((statement) => controlOf(nodeOf(statement)));
  const isInPlace = (control: Control, index: number): boolean =>
    control === "begin" ? index === 0 : control !== "other" && index === statements.length - 1;
  const stray =
    statements[controls.findIndex((control, index) => control && !isInPlace(control, index))];
  if (stray)
    throw refusal(
      stray,
      "A run is one transaction.",
      "BEGIN may only come first, and a plain COMMIT or ROLLBACK only last.",
      "Run each transaction by itself.",
    );

  const steps: Step[] = [];
  for (const statement of statements.filter((_, index) => !controls[index]))
    steps.push(await stepOf(statement, request, trustsRole, ask));
  const weight = Math.max(0, ...steps.map(({ effect }) => WEIGHTS.indexOf(effect.kind)));
  const heaviest = steps.find(({ effect }) => effect.kind === WEIGHTS[weight]);
  if (heaviest?.effect.kind === "immediate" && statements.length > 1)
    throw refusal(
      heaviest,
      "This statement must run by itself.",
      "It cannot be part of a transaction, so a failure beside it could not undo it.",
      "Run it alone.",
    );
  const last = controls.at(-1);
  return {
    steps,
    span: { from: statements[0]?.from ?? 0, to: statements.at(-1)?.to ?? 0 },
    effect: heaviest?.effect.kind ?? "read",
    cause:
      heaviest && weight > 0
        ? { from: heaviest.from, to: heaviest.to, why: heaviest.effect.why }
        : null,
    isolation: controls[0] === "begin" && statements[0] ? isolationOf(statements[0]) : undefined,
    ending: last === "commit" || last === "rollback" ? last : undefined,
    begins: controls[0] === "begin",
    controlsTransaction: controls.some(Boolean),
  };
}
