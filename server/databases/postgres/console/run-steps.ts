import type { FieldDef } from "pg";
import type { Budget, ScriptOutcome, StatementResult } from "../../../../contracts/console";
import { StudioError } from "../../../base/errors";
import { shortened } from "../../sql/console/notices";
import { type Room, roomFor } from "../../sql/console/row-collector";
import { runWithinBudget, type StepResult, type StepRunner } from "../../sql/console/run";
import { asTrial } from "../../sql/console/savepoints";
import { type PostgresColumn, type TypeRecord, toColumn } from "../catalog/column-types";
import { TYPES } from "../catalog/queries";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { copyIn } from "./copy-in";
import { type Fetched, fetchRows } from "./fetch-rows";
import { listenForNotices } from "./notices";
import { readPlan } from "./plan";
import { readOrigin } from "./result-origin";
import { RowCounts } from "./row-counts";
import { watchRowSecurity } from "./row-security";
import type { Step } from "./script";
import { offsetOfCharacter } from "./split";
import { warningsOf } from "./statement-warnings";
import type { TabSettings } from "./tab-settings";

export async function describeFields(
  session: Session,
  fields: FieldDef[],
): Promise<PostgresColumn[]> {
  if (fields.length === 0) return [];
  const ids = fields.map(({ dataTypeID }) => String(dataTypeID));
  const names = await session.select<{ type: string }>(
    "SELECT pg_catalog.format_type(id, modifier) AS type FROM unnest($1::oid[], $2::int[]) WITH ORDINALITY f(id, modifier, place) ORDER BY place",
    [ids, fields.map(({ dataTypeModifier }) => String(dataTypeModifier))],
  );
  const types = new Map(
    (await session.select<TypeRecord>(TYPES, [ids])).map((type) => [type.id, type]),
  );
  const plain = { notNull: false, default: null, identity: "", generated: "", comment: null };
  return fields.map(({ name, dataTypeID, dataTypeModifier: modifier }, number) =>
    toColumn(
      {
        ...plain,
        number,
        name,
        type: names[number]?.type ?? "",
        typeId: String(dataTypeID),
        modifier,
      },
      types,
    ),
  );
}

/** The general advice for these errors would send the user the wrong way. */
function adviceFor(error: StudioError, step: Step): Partial<StudioError["body"]> {
  const { code, message = "" } = serverErrorOf(error) ?? {};
  if (code === "25006" && step.effect.kind === "read")
    return {
      why: "The statement looks like a read, so it ran in a read-only transaction, but a view or function in it writes.",
      fix: "If you may write, and the server is not a standby, put BEGIN before it.",
    };
  if (code?.startsWith("40") && message.includes("conflict with recovery"))
    return {
      why: "The server is a standby, and had to apply changes from its primary that this statement was in the way of.",
      fix: "Try again, run it on the primary, or raise max_standby_streaming_delay on the standby.",
    };
  return {};
}

/** Says where in the script the server found the fault, and inside which function. */
function explain(error: StudioError, step: Step): { error: StudioError; at: number | undefined } {
  const { position, where } = serverErrorOf(error) ?? {};
  const body = { ...error.body, ...adviceFor(error, step) };
  if (where && body.code !== "retry_transaction") body.why += `\n${shortened(where)}`;
  const explained = new StudioError(body, error.cause);
  if (!position) return { error: explained, at: undefined };
  const offset = offsetOfCharacter(step.prefix + step.sql, Number(position) - 1);
  return { error: explained, at: step.from + Math.max(0, offset - step.prefix.length) };
}

type Executed = Omit<StatementResult, "notices" | "warnings">;

async function execute(
  session: Session,
  step: Step,
  budget: Budget,
  room: Room,
  isStopped: () => boolean,
): Promise<Executed> {
  const { from, to, effect, sql, rows } = step;
  const undone = effect.kind === "trial";
  async function send(): Promise<Fetched & { durationMs: number }> {
    const startedAt = performance.now();
    const fetched = await session.drive(sql, (client) =>
      rows === undefined ? fetchRows(client, step, room, isStopped) : copyIn(client, sql, rows),
    );
    return { ...fetched, durationMs: Math.round((performance.now() - startedAt) * 10) / 10 };
  }
  const { fields, ...fetched } = await (undone ? asTrial(session, send) : send());
  const result = { from, to, ...fetched, undone, columns: [] };
  if (step.prefix)
    return {
      ...result,
      rows: [],
      plan: await readPlan(session, fetched.rows[0]?.[0] ?? "", budget.bigTableRows),
    };
  return {
    ...result,
    origin: await readOrigin(session, step, fields),
    columns: (await describeFields(session, fields)).map(({ name, type, kind }) => ({
      name,
      type,
      kind,
    })),
  };
}

/** For one run: runs a step, and gives its result with whatever else the user should know of it. */
function stepRunner(session: Session, settings: TabSettings, budget: Budget): StepRunner<Step> {
  const room = roomFor(budget);
  const counts = new RowCounts(session);
  const checkRowSecurity = watchRowSecurity(session);
  async function run(step: Step, isLast: boolean, stop: AbortSignal): Promise<StepResult> {
    const { inForce } = settings.state;
    await counts.beforeStep(step);
    const { result, warnings } = await settings.follow(session, step, () =>
      execute(session, step, budget, room, () => stop.aborted),
    );
    counts.add(result.affected);
    warnings.push(...warningsOf(step, isLast), ...(await checkRowSecurity(step)));
    if (isLast) warnings.push(...(await counts.warnings()));
    return {
      ...result,
      warnings,
      ...(result.columns.length && inForce.size && { settings: [...inForce] }),
    };
  }
  return {
    run: (step, isLast, stop) => session.under(stop, () => run(step, isLast, stop)),
    explain,
    notices: listenForNotices(session),
  };
}

export async function runSteps(
  session: Session,
  steps: Step[],
  settings: TabSettings,
  budget: Budget,
  caller: AbortSignal | undefined,
): Promise<ScriptOutcome> {
  const runner = stepRunner(session, settings, budget);
  const results = await runWithinBudget(runner, steps, budget, caller);
  return { results, settings: settings.state.kept };
}
