import type { Blocker } from "../../../../contracts/blockers";
import type { ErrorBody } from "../../../../contracts/errors";
import type { RunOptions, Script } from "../../../../contracts/migration-target";
import { blockedBy, errorWithoutQueries } from "../../../../lib/blockers";
import { StudioError, toErrorBody } from "../../../base/errors";
import { lineAt } from "../../../base/text-file";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { commit } from "../connection/transaction";
import {
  leftoversAfter,
  leftoversBefore,
  leftoversOfFailure,
  refuseLeftovers,
  remediesFor,
} from "./invalid-indexes";
import type { Ledger, Run } from "./ledgers/ledger";
import { retryOnLock } from "./lock-retry";
import type { ParsedStatement } from "./parse-script";
import { isAtomic, runnableSegmentsOf, type Segment } from "./segments";

const RESET_SETTINGS = "SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET ALL";
export const RESET_SESSION = `${RESET_SETTINGS}; DISCARD TEMP; DEALLOCATE ALL; CLOSE ALL; UNLISTEN *`;

/** Nothing is wrong with the migration itself. */
const PASSING_FAILURES = ["cancelled", "lock_timeout", "connection_lost"];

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

/**
 * Runs one migration on a session that holds the lock, and keeps the ledger true whatever happens.
 */
export class ScriptRunner {
  private readonly run: Run;
  private readonly startedAt = performance.now();
  private statements: ParsedStatement[] = [];
  private current: ParsedStatement | undefined;
  /** Part of the migration is beyond the reach of a rollback. */
  private leftTrace = false;
  /** The SQL that clears the invalid indexes which a failed statement left. */
  private remedies: string[] = [];

  constructor(
    private readonly context: RunnerContext,
    private readonly script: Script,
  ) {
    this.run = { script, by: context.options.by };
  }

  async apply(): Promise<void> {
    const { session, ledger, options, setup } = this.context;
    const segments = await runnableSegmentsOf(this.script);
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

  private async checkBefore(statement: ParsedStatement): Promise<void> {
    this.current = statement;
    refuseLeftovers(await leftoversBefore(this.context.session, statement));
    this.current = undefined;
  }

  private async runStatement(statement: ParsedStatement): Promise<void> {
    const { session, options } = this.context;
    this.current = statement;
    const step = this.statements.indexOf(statement) + 1;
    options.report({
      kind: "step",
      migration: this.script.id,
      step,
      steps: this.statements.length,
      sql: statement.sql,
    });
    await session.run(statement.sql);
    refuseLeftovers(await leftoversAfter(session, statement));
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
      for (const statement of statements) {
        await this.checkBefore(statement);
        await this.runStatement(statement);
      }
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
    // Before the ledger is written, so that a refusal leaves nothing to resolve.
    await this.checkBefore(statement);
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
    await this.runStatement(statement).catch(async (error: unknown) => {
      const leftovers = await session
        .regardless(() => leftoversOfFailure(session, statement))
        .catch(() => []);
      this.remedies = remediesFor(leftovers);
      throw error;
    });
    await session.runToEnd("SELECT pg_catalog.set_config('lock_timeout', $1, false)", [timeout]);
  }

  private place(error: unknown): string {
    if (!this.current) return this.script.file;
    const before = [...this.current.sql]
      .slice(0, Number(serverErrorOf(error)?.position ?? 1) - 1)
      .join("");
    return `${this.script.file}:${this.current.line + lineAt(before, before.length) - 1}`;
  }

  private adviceAfter({ code, fix }: ErrorBody, hint: string | undefined): string {
    const isRefusal = code === "migration_blocked";
    if (!this.leftTrace) {
      if (isRefusal) return `Nothing of it was applied. ${fix}`;
      if (PASSING_FAILURES.includes(code))
        return "It was rolled back whole. Apply again when you are ready.";
      return `It was rolled back whole. ${hint ?? "Correct the migration or the data, and apply again."}`;
    }
    const recovery = this.context.recorded
      ? `Part of it ran outside a transaction and is still there. Undo that part and run "studio migration resolve ${this.script.id} --rolled-back", or finish it by hand and use --applied.`
      : "What ran before this statement is still there. Correct the cause and run the command again.";
    if (isRefusal) return `${recovery} ${fix}`;
    if (this.remedies.length === 0) return recovery;
    return `${recovery} An invalid index is left behind, which this clears: ${this.remedies.join(" ")}`;
  }

  private async fail(error: unknown): Promise<StudioError> {
    const { session, ledger, blockers } = this.context;
    const { id } = this.script;
    const body = toErrorBody(error);
    const detail = serverErrorOf(error)?.detail;
    const plain: ErrorBody = {
      code: PASSING_FAILURES.includes(body.code) ? body.code : "migration_failed",
      message: `${this.context.recorded ? `Migration ${id}` : id} ${body.code === "cancelled" ? "was cancelled" : "failed"} at ${this.place(error)}.`,
      why: [body.message, detail].filter(Boolean).join("\n"),
      fix: this.adviceAfter(body, serverErrorOf(error)?.hint),
      details: this.current && { sql: this.current.sql.slice(0, 2000) },
    };
    const failure = body.code === "lock_timeout" ? blockedBy(plain, blockers()) : plain;
    if (this.leftTrace) {
      // If the connection is gone, the row stays "running", which reads as failed once the lock is
      // free. Anyone who may read the database can read the ledger, so it keeps nobody else's
      // statement.
      await session
        .runToEnd(RESET_SESSION)
        .then(() => ledger.recordFailed(session, this.run, errorWithoutQueries(failure).why))
        .catch(() => undefined);
    }
    if (body.code === "commit_unknown") {
      return new StudioError({
        ...body,
        fix: `Run "studio migration status": the ledger says whether ${id} landed.`,
      });
    }
    return new StudioError(failure);
  }
}
