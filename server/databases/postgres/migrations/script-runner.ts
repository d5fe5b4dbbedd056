import { describeBlocker, withoutBlockerQueries } from "../../../../lib/blockers";
import { lineAt } from "../../../config/text-file";
import { StudioError, toErrorBody } from "../../../errors";
import type { Blocker, RunOptions, Script } from "../../migration-types";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { commit } from "../connection/transaction";
import type { Ledger, Run } from "./ledgers/ledger";
import { retryOnLock } from "./lock-retry";
import type { ParsedStatement } from "./parse-script";
import { isAtomic, type Segment, segmentsOf } from "./segments";

const RESET_SETTINGS = "SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET ALL";
export const RESET_SESSION = `${RESET_SETTINGS}; DISCARD TEMP; DEALLOCATE ALL; CLOSE ALL; UNLISTEN *`;

export interface RunnerContext {
  session: Session;
  ledger: Ledger;
  options: RunOptions;
  /** SQL that each migration's session starts with, such as the tool's search path. */
  setup: string;
  /** False for SQL that is no migration of the history, and so has no ledger row to resolve. */
  recorded: boolean;
  /** Who last held up the session. */
  blockers: () => Blocker[];
}

/** Runs one migration on a session that holds the lock, and keeps the ledger true whatever happens. */
export class ScriptRunner {
  private readonly run: Run;
  private readonly startedAt = performance.now();
  private statements: ParsedStatement[] = [];
  private current: ParsedStatement | undefined;
  /** Part of the migration is beyond the reach of a rollback. */
  private leftTrace = false;

  constructor(
    private readonly context: RunnerContext,
    private readonly script: Script,
  ) {
    this.run = { script, by: context.options.by };
  }

  async apply(): Promise<void> {
    const { session, ledger, options, setup } = this.context;
    const segments = await segmentsOf(this.script);
    this.statements = segments.flatMap((segment) => segment.statements);
    try {
      await session.run(`${setup}; SET lock_timeout = ${options.lockTimeoutMs}`);
      for (const segment of segments) {
        const traced = !isAtomic(segments) && !this.leftTrace;
        if (segment.mode === "transaction")
          await retryOnLock(this.context.options, () =>
            this.runTransaction(segment, traced, segment === segments.at(-1)),
          );
        else await this.runAlone(segment, traced);
        this.leftTrace = true;
      }
      await session.runToEnd(RESET_SESSION);
      if (segments.at(-1)?.mode !== "transaction")
        await session.regardless(() => ledger.recordApplied(session, this.run, this.elapsed()));
    } catch (error) {
      throw await this.fail(error);
    }
    options.report({ kind: "applied", migration: this.script.id, durationMs: this.elapsed() });
  }

  private elapsed(): number {
    return Math.round(performance.now() - this.startedAt);
  }

  private async runStatement(statement: ParsedStatement): Promise<void> {
    this.current = statement;
    const [step, steps] = [this.statements.indexOf(statement) + 1, this.statements.length];
    this.context.options.report({ kind: "step", migration: this.script.id, step, steps, sql: statement.sql });
    await this.context.session.run(statement.sql);
    this.current = undefined;
  }

  private async runTransaction(
    { begin = "BEGIN", statements }: Segment,
    traced: boolean,
    last: boolean,
  ): Promise<void> {
    const { session, ledger } = this.context;
    try {
      await session.run(begin);
      if (traced) await ledger.recordStarted(session, this.run);
      for (const statement of statements) await this.runStatement(statement);
      if (last) {
        // Deferred triggers still need the file's settings; the ledger write must not see them.
        await session.run(`SET CONSTRAINTS ALL IMMEDIATE; ${RESET_SETTINGS}`);
        await ledger.recordApplied(session, this.run, this.elapsed());
      }
      await commit(session);
    } catch (error) {
      await session.rollBack();
      throw error;
    }
  }

  private async runAlone({ mode, statements }: Segment, traced: boolean): Promise<void> {
    const { session, ledger } = this.context;
    const [statement] = statements as [ParsedStatement];
    if (traced) await ledger.recordStarted(session, this.run);
    this.leftTrace = true;
    // A block or procedure may have committed part of its work, so it is never run twice.
    if (mode === "alone")
      return "VacuumStmt" in statement.node
        ? retryOnLock(this.context.options, () => this.runStatement(statement))
        : this.runStatement(statement);
    // Its wait blocks no reads or writes, and a timeout would leave an invalid index behind.
    const timeout = await session.value("SHOW lock_timeout");
    await session.run("SET lock_timeout = 0");
    await this.runStatement(statement);
    await session.runToEnd("SELECT pg_catalog.set_config('lock_timeout', $1, false)", [timeout]);
  }

  private place(error: unknown): string {
    if (!this.current) return this.script.file;
    const before = [...this.current.sql].slice(0, Number(serverErrorOf(error)?.position ?? 1) - 1).join("");
    return `${this.script.file}:${this.current.line + lineAt(before, before.length) - 1}`;
  }

  private async fail(error: unknown): Promise<StudioError> {
    const { session, ledger, blockers } = this.context;
    const { id } = this.script;
    const body = toErrorBody(error);
    const detail = serverErrorOf(error)?.detail;
    const blockedBy =
      body.code === "lock_timeout" ? blockers().map((blocker) => `Blocked by ${describeBlocker(blocker)}`) : [];
    const why = [body.message, detail, ...blockedBy].filter(Boolean).join("\n");
    if (this.leftTrace) {
      // If the connection is gone, the row stays "running", which reads as failed once the lock is free.
      // Anyone who may read the database can read the ledger, so it keeps nobody else's statement.
      await session
        .runToEnd(RESET_SESSION)
        .then(() => ledger.recordFailed(session, this.run, withoutBlockerQueries(why)))
        .catch(() => undefined);
    }
    if (body.code === "commit_unknown") {
      return new StudioError({ ...body, fix: `Run "studio migration status": the ledger says whether ${id} landed.` });
    }
    const keepsCode = ["cancelled", "lock_timeout", "connection_lost"].includes(body.code);
    const next = keepsCode
      ? "Apply again when you are ready."
      : (serverErrorOf(error)?.hint ?? "Correct the migration or the data, and apply again.");
    return new StudioError({
      code: keepsCode ? body.code : "migration_failed",
      message: `${this.context.recorded ? `Migration ${id}` : id} ${body.code === "cancelled" ? "was cancelled" : "failed"} at ${this.place(error)}.`,
      why,
      fix:
        this.leftTrace && !this.context.recorded
          ? "What ran before this statement is still there. Correct the cause and run the command again."
          : this.leftTrace
            ? `Part of it ran outside a transaction and is still there. Undo that part and run "studio migration resolve ${id} --rolled-back", or finish it by hand and use --applied.`
            : `It was rolled back whole. ${next}`,
      details: this.current && { sql: this.current.sql.slice(0, 2000) },
    });
  }
}
