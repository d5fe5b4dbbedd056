import type { FieldDef } from "pg";
import type { Budget, Notice, ScriptOutcome, StatementResult } from "../../../../contracts/console";
import { formatDuration } from "../../../../lib/format";
import { isStudioError, StudioError, withDetails } from "../../../base/errors";
import { type PostgresColumn, type TypeRecord, toColumn } from "../catalog/column-types";
import { TYPES } from "../catalog/queries";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { copyIn } from "./copy-in";
import { fetchRows, type Room } from "./fetch-rows";
import { NoticeLog, shortened } from "./notices";
import { readPlan } from "./plan";
import { RowCounts } from "./row-counts";
import { watchRowSecurity } from "./row-security";
import type { Step } from "./script";
import { offsetOfCharacter } from "./split";
import { warningsOf } from "./statement-warnings";
import type { TabSettings } from "./tab-settings";

const MAX_RESULT_CHARACTERS = 32_000_000;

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

function overBudget({ timeoutMs }: Budget): StudioError {
  return new StudioError({
    code: "statement_timeout",
    message: `It ran past the console's time budget of ${formatDuration(timeoutMs)}.`,
    why: "It was cancelled on the server.",
    fix: "Narrow the query, look at its plan with Explain, or raise console.timeoutMs.",
  });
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
function located(error: StudioError, step: Step, notices: Notice[]): StudioError {
  const { position, where } = serverErrorOf(error) ?? {};
  const at =
    position &&
    step.from +
      Math.max(
        0,
        offsetOfCharacter(step.prefix + step.sql, Number(position) - 1) - step.prefix.length,
      );
  const body = { ...error.body, ...adviceFor(error, step) };
  const why =
    where && body.code !== "retry_transaction" ? `${body.why}\n${shortened(where)}` : body.why;
  const span = typeof at === "number" ? { from: at, to: at } : { from: step.from, to: step.to };
  return withDetails(new StudioError({ ...body, why }, error.cause), { span, notices });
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
  if (undone) await session.run("SAVEPOINT sluice_trial");
  const startedAt = performance.now();
  const { fields, ...fetched } = await session.drive(sql, (client) =>
    rows === undefined ? fetchRows(client, step, room, isStopped) : copyIn(client, sql, rows),
  );
  const durationMs = Math.round((performance.now() - startedAt) * 10) / 10;
  if (undone)
    await session.run("ROLLBACK TO SAVEPOINT sluice_trial; RELEASE SAVEPOINT sluice_trial");
  const result = { from, to, ...fetched, durationMs, undone, columns: [] };
  if (step.prefix)
    return {
      ...result,
      rows: [],
      plan: await readPlan(session, fetched.rows[0]?.[0] ?? "", budget.bigTableRows),
    };
  return {
    ...result,
    columns: (await describeFields(session, fields)).map(({ name, type, kind }) => ({
      name,
      type,
      kind,
    })),
  };
}

/** For one run: runs a step, and gives its result with whatever else the user should know of it. */
function stepRunner(
  session: Session,
  settings: TabSettings,
  budget: Budget,
  stop: AbortSignal,
): (step: Step, isLast: boolean) => Promise<Omit<StatementResult, "notices">> {
  const room = { maxRows: budget.maxRows, characters: MAX_RESULT_CHARACTERS };
  const counts = new RowCounts(session);
  const checkRowSecurity = watchRowSecurity(session);
  return async (step, isLast) => {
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
  };
}

/**
 * The time budget is kept here rather than by statement_timeout, which a script could change. 0 is
 * none.
 */
export async function runSteps(
  session: Session,
  steps: Step[],
  settings: TabSettings,
  budget: Budget,
  caller: AbortSignal | undefined,
): Promise<ScriptOutcome> {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = budget.timeoutMs ? setTimeout(abort, budget.timeoutMs) : undefined;
  caller?.addEventListener("abort", abort);
  if (caller?.aborted) abort();
  const notices = new NoticeLog(session);
  const runStep = stepRunner(session, settings, budget, stop.signal);
  const results: StatementResult[] = [];
  try {
    for (const step of steps) {
      const heard = notices.heard.length;
      const result = await session
        .under(stop.signal, () => runStep(step, step === steps.at(-1)))
        .catch((error: unknown) => {
          const timedOut = stop.signal.aborted && !caller?.aborted;
          throw isStudioError(error)
            ? located(timedOut ? overBudget(budget) : error, step, notices.all())
            : error;
        });
      results.push({ ...result, notices: notices.heard.slice(heard) });
    }
    results.at(-1)?.notices.push(...notices.overflow());
    return { results, settings: settings.state.kept };
  } finally {
    clearTimeout(timer);
    caller?.removeEventListener("abort", abort);
    notices.stop();
  }
}
