import type { FieldDef } from "pg";
import { formatDuration } from "../../../../lib/format";
import { isStudioError, StudioError, withDetails } from "../../../errors";
import type { Budget, Notice, StatementResult } from "../../console-types";
import { type PostgresColumn, type TypeRecord, toColumn } from "../catalog/column-types";
import { TYPES } from "../catalog/queries";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { fetchRows, type Room } from "./fetch-rows";
import { readPlan } from "./plan";
import type { Step } from "./script";
import { offsetOfCharacter } from "./split";

const MAX_RESULT_CHARACTERS = 32_000_000;
const MAX_NOTICES = 200;
const MAX_NOTICE_LENGTH = 2000;

export async function describeFields(session: Session, fields: FieldDef[]): Promise<PostgresColumn[]> {
  if (fields.length === 0) return [];
  const ids = fields.map(({ dataTypeID }) => String(dataTypeID));
  const names = await session.select<{ type: string }>(
    "SELECT pg_catalog.format_type(id, modifier) AS type FROM unnest($1::oid[], $2::int[]) WITH ORDINALITY f(id, modifier, place) ORDER BY place",
    [ids, fields.map(({ dataTypeModifier }) => String(dataTypeModifier))],
  );
  const types = new Map((await session.select<TypeRecord>(TYPES, [ids])).map((type) => [type.id, type]));
  const plain = { notNull: false, default: null, identity: "", generated: "", comment: null };
  return fields.map(({ name, dataTypeID, dataTypeModifier: modifier }, number) =>
    toColumn({ ...plain, number, name, type: names[number]?.type ?? "", typeId: String(dataTypeID), modifier }, types),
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

/** Says where in the script the server found the fault, and inside which function. */
function located(error: StudioError, step: Step, notices: Notice[]): StudioError {
  const { position, where } = serverErrorOf(error) ?? {};
  const at =
    position &&
    step.from + Math.max(0, offsetOfCharacter(step.prefix + step.sql, Number(position) - 1) - step.prefix.length);
  const why =
    where && error.body.code !== "retry_transaction"
      ? `${error.body.why}\n${where.slice(0, MAX_NOTICE_LENGTH)}`
      : error.body.why;
  const span = typeof at === "number" ? { from: at, to: at } : { from: step.from, to: step.to };
  return withDetails(new StudioError({ ...error.body, why }, error.cause), { span, notices });
}

async function runStep(
  session: Session,
  step: Step,
  budget: Budget,
  room: Room,
  isStopped: () => boolean,
): Promise<Omit<StatementResult, "notices">> {
  const { from, to, effect } = step;
  const undone = effect.kind === "trial";
  if (undone) await session.run("SAVEPOINT sluice_trial");
  const startedAt = performance.now();
  const { fields, ...fetched } = await session.drive(step.sql, (client) => fetchRows(client, step, room, isStopped));
  const durationMs = Math.round((performance.now() - startedAt) * 10) / 10;
  if (undone) await session.run("ROLLBACK TO SAVEPOINT sluice_trial; RELEASE SAVEPOINT sluice_trial");
  const result = { from, to, ...fetched, durationMs, undone, columns: [] };
  if (step.prefix)
    return { ...result, rows: [], plan: await readPlan(session, fetched.rows[0]?.[0] ?? "", budget.bigTableRows) };
  return {
    ...result,
    columns: (await describeFields(session, fields)).map(({ name, type, kind }) => ({ name, type, kind })),
  };
}

/** The time budget is kept here rather than by statement_timeout, which a script could change. 0 is none. */
export async function runSteps(
  session: Session,
  steps: Step[],
  budget: Budget,
  caller: AbortSignal | undefined,
): Promise<StatementResult[]> {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = budget.timeoutMs ? setTimeout(abort, budget.timeoutMs) : undefined;
  caller?.addEventListener("abort", abort);
  if (caller?.aborted) abort();
  const notices: Notice[] = [];
  const hear = ({ severity = "NOTICE", message = "" }: Partial<Notice>): void => {
    if (notices.length < MAX_NOTICES) notices.push({ severity, message: message.slice(0, MAX_NOTICE_LENGTH) });
  };
  session.driver.on("notice", hear);
  const room = { maxRows: budget.maxRows, characters: MAX_RESULT_CHARACTERS };
  const results: StatementResult[] = [];
  try {
    for (const step of steps) {
      const heard = notices.length;
      const result = await session
        .under(stop.signal, () => runStep(session, step, budget, room, () => stop.signal.aborted))
        .catch((error: unknown) => {
          const timedOut = stop.signal.aborted && !caller?.aborted;
          throw isStudioError(error) ? located(timedOut ? overBudget(budget) : error, step, notices) : error;
        });
      results.push({ ...result, notices: notices.slice(heard) });
    }
    return results;
  } finally {
    clearTimeout(timer);
    caller?.removeEventListener("abort", abort);
    session.driver.off("notice", hear);
  }
}
