import type { ResultWarning } from "../../../../contracts/console";
import { plural } from "../../../../lib/format";
import { StudioError } from "../../../base/errors";
import type { Run } from "../../sql/console/console";
import { NoticeLog } from "../../sql/console/notices";
import { type Room, RowCollector, roomFor } from "../../sql/console/row-collector";
import type { StepResult, StepRunner } from "../../sql/console/run";
import { asTrial } from "../../sql/console/savepoints";
import type { Value } from "../connection/protocol";
import type { Session } from "../connection/session";
import { commandOf, ROW_CHANGES } from "../syntax/kinds";
import { plainText } from "../values/stored";
import { WRITER } from "./guards";
import { readPlan } from "./plan";
import { originOf, spellResult } from "./results";
import type { SqliteStep } from "./script";

/** The sessions that have had a run, and so may hold its work. */
const used = new WeakSet<Session>();

/** Those whose user has been told that they hold the write lock. */
const writing = new WeakSet<Session>();

const BLOCKS_WRITERS = {
  severity: "WARNING",
  message: "Until this transaction ends, no other program can write to the file.",
};

type Executed = StepResult & { seen: number };

function warningsOf({ node }: SqliteStep, others: number): ResultWarning[] {
  if (others > 0) {
    const message = `Triggers, foreign keys or virtual tables changed ${plural(others, "more row")}.`;
    return [{ kind: "uncounted", message }];
  }
  const isTemporary = node.verb === "CREATE" && /^TEMP(ORARY)?$/i.test(node.tokens[1]?.text ?? "");
  if (!isTemporary && node.verb !== "ATTACH") return [];
  return [{ kind: "not-kept", message: "It lasts only until this transaction ends." }];
}

async function execute(
  session: Session,
  step: SqliteStep,
  room: Room,
  mayStop: boolean,
): Promise<Executed> {
  const { from, to, node, sql, values } = step;
  const startedAt = performance.now();
  const collector = new RowCollector(room, mayStop);
  const kept: Value[][] = [];
  let batch = await session.start(sql, values, collector.wanted);
  for (;;) {
    collector.add(batch.rows.map((row) => row.map(plainText)));
    kept.push(...batch.rows.slice(0, collector.rows.length - kept.length));
    if (batch.isDone || collector.isDone) break;
    batch = await session.more(collector.wanted);
  }
  const changesRows = ROW_CHANGES.includes(node.verb);
  const mayCascade = changesRows || node.verb === "DROP";
  return {
    from,
    to,
    command: commandOf(node),
    ...spellResult(batch.columns, kept),
    origin: originOf(step.sql, batch.columns, kept),
    affected: changesRows ? batch.changes : null,
    truncated: collector.truncated,
    warnings: warningsOf(step, mayCascade ? batch.allChanges - batch.changes : 0),
    durationMs: Math.round((performance.now() - startedAt) * 10) / 10,
    undone: false,
    seen: collector.seen,
  };
}

async function explain(
  session: Session,
  step: SqliteStep,
  { request, budget }: Run,
): Promise<StepResult> {
  const { from, to, node, effect } = step;
  const root = await readPlan(session, step, budget.bigTableRows);
  const undone = effect.kind === "trial";
  const measure = (): Promise<Executed> =>
    execute(session, step, { maxRows: 0, characters: 0 }, false);
  const measuring = undone ? () => asTrial(session, measure) : measure;
  const ran = request.explain === "analyze" ? await measuring() : undefined;
  if (ran) Object.assign(root, { actualRows: ran.affected ?? ran.seen, loops: 1 });
  return {
    from,
    to,
    command: commandOf(node),
    columns: [],
    rows: [],
    affected: null,
    truncated: null,
    warnings: [],
    durationMs: ran?.durationMs ?? 0,
    undone,
    plan: { root, planningMs: null, executionMs: ran?.durationMs ?? null },
  };
}

/** Stopping a statement, or its own ON CONFLICT ROLLBACK, ends the whole transaction. */
function withLostTransaction(error: StudioError): StudioError {
  const why = `${error.body.why} SQLite has rolled back the whole transaction, with what earlier runs did in it.`;
  return new StudioError({ ...error.body, why }, error.cause);
}

export function runnerFor(session: Session, run: Run): StepRunner<SqliteStep> {
  const room = roomFor(run.budget);
  const hasWaited = used.has(session);
  used.add(session);
  const notices = new NoticeLog(() => () => undefined);
  async function runStep(step: SqliteStep): Promise<StepResult> {
    if (run.request.explain) return explain(session, step, run);
    const { verb } = step.node;
    if (run.request.mayUseFiles && !run.readOnly && (verb === "ATTACH" || verb === "VACUUM"))
      await session.ask({ op: "guard", guard: { ...WRITER, otherFiles: true } });
    const { seen: _, ...result } = await execute(session, step, room, step.effect.kind === "read");
    if (run.request.hold && step.effect.kind === "write" && !writing.has(session)) {
      writing.add(session);
      notices.heard.push(BLOCKS_WRITERS);
    }
    return result;
  }
  return {
    run: (step, _, signal) => session.under({ signal, timeoutMs: 0 }, () => runStep(step)),
    explain(error) {
      const isLost = hasWaited && !session.inTransaction;
      return { error: isLost ? withLostTransaction(error) : error, at: undefined };
    },
    notices,
  };
}
