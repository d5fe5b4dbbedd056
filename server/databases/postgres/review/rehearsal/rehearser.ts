import type { DatabaseError } from "pg";
import type { TableName } from "../../../../../contracts/tables";
import { isStudioError } from "../../../../base/errors";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import { RESET_SESSION } from "../../migrations/execution";
import {
  type InvalidIndex,
  type Leftover,
  leftoversAfter,
  leftoversBefore,
  quoteIndex,
} from "../../migrations/invalid-indexes";
import type { ParsedStatement } from "../../migrations/parse-script";
import type { Segment } from "../../migrations/segments";
import type { PostgresSchema } from "../../schema/read-schema";
import { kindOf, reachesOutside, runsCode, writesRows } from "../../scratch/replay";
import { mayLeaveTheServer, SEALED } from "../../scratch/seal";
import type { TargetCopy } from "../../scratch/target-copy";
import type { TargetProfile } from "../../scratch/target-profile";
import { modeOf } from "../../syntax/modes";
import { findAll, parseOne, relationOf } from "../syntax";
import { mayHideStatements } from "./blocks";
import { type Effect, observe, observeAlone } from "./observe";
import { type Catalog, findTable, readCatalog } from "./shapes";
import { isSelfContained, observeAloneWithoutRows, observeWithoutRows } from "./without-rows";

export interface RehearsedStep {
  effects: Effect[];
  /** PostgreSQL's refusal. Nothing after it was run. */
  error?: Pick<DatabaseError, "message" | "detail" | "hint" | "code" | "schema" | "table">;
  /** The invalid indexes for which the apply would refuse it. Nothing after it was run. */
  leftovers?: Leftover[];
  /** It did not run here, though it may on the target. `doubts` says why. */
  isLeftOut?: boolean;
  /** Why the target may behave otherwise than the scratch database. */
  doubts?: string[];
  /** The plan uses no row of the target, so the step ran on just the rows that it will meet. */
  hadItsRows?: boolean;
}

/** The part of a rehearsal that differs when the scratch database is to hold the target's rows. */
export interface WithRows {
  /** Copies the rows, once the schema is built. */
  start(scratch: TargetCopy): Promise<void>;
  /** Runs a statement for real. If it ends its transaction, so is the work deferred until then. */
  run(statement: ParsedStatement, before: Catalog, place: Place): Promise<Effect[]>;
  /** Compares the rows, once the plan has ended or failed. */
  finish(steps: Map<ParsedStatement, RehearsedStep>): Promise<void>;
}

export interface Place {
  inTransaction: boolean;
  endsTransaction: boolean;
}

export interface RehearsalRequest {
  withRows?: WithRows | undefined;
  live: PostgresSchema;
  /** Each migration's segments. */
  migrations: Segment[][];
  oneTransaction: boolean;
  /**
   * For a statement that its tool may leave out: the queries that decide. Statements of one
   * operation share the list.
   */
  guards: Map<ParsedStatement, string[]>;
  profile: TargetProfile;
  /** On the target. */
  invalidIndexes: InvalidIndex[];
  isUploaded?: boolean | undefined;
  signal: AbortSignal | undefined;
}

/** The scratch database cannot stand in for the target here. The message says why. */
export class CannotRehearse extends Error {}

const LEFT_OUT = "it reaches beyond the schema of this database, so it was not run";

const NEEDS_SUPERUSER =
  "it may assemble SQL as it runs, and a rehearsal does not let such SQL act as a superuser";
const MAY_NEED_SUPERUSER = `${NEEDS_SUPERUSER}, and its exception handler would hide a refusal`;
const IS_CONFINED = "uploaded SQL is rehearsed without a superuser's rights";
const HIDES_A_REFUSAL = /\b(when|or)\s+(others|insufficient_privilege)\b/i;
const INSUFFICIENT_PRIVILEGE = "42501";

const NO_DETAILS = {
  detail: undefined,
  hint: undefined,
  code: undefined,
  schema: undefined,
  table: undefined,
};

/** Statements that may be wrapped in a transaction, where their locks and scans can be seen. */
const OBSERVABLE_ALONE =
  /^(Index|AlterTable|AlterDomain|Select|RefreshMatView|Truncate|Drop|Rename|Create)Stmt$/;

/** The same statements, as one migration that is one transaction. */
function asOneTransaction(migrations: Segment[][]): Segment[] {
  const statements = migrations.flat().flatMap((segment) => segment.statements);
  return [{ mode: "transaction", statements }];
}

/** Runs a plan on the scratch database, statement by statement, and records what each one does. */
export class Rehearser {
  readonly steps = new Map<ParsedStatement, RehearsedStep>();
  private readonly session: Session;
  private readonly skips = new Map<string[], boolean>();
  private isSealed: boolean;
  private readonly isSelfContained: boolean;
  private lastOfSegment: ParsedStatement | undefined;

  constructor(
    private readonly scratch: TargetCopy,
    private readonly request: RehearsalRequest,
    private catalog: Catalog,
  ) {
    this.session = scratch.session;
    this.isSealed = scratch.isSealed;
    const statements = request.migrations.flat().flatMap((segment) => segment.statements);
    this.isSelfContained = !request.withRows && isSelfContained(statements, catalog);
  }

  /** Stops at the first statement that fails. */
  async runAll(): Promise<void> {
    const { migrations, oneTransaction } = this.request;
    for (const segments of oneTransaction ? [asOneTransaction(migrations)] : migrations) {
      for (const segment of segments) {
        const succeeded = await this.runSegment(segment);
        if (!succeeded) return this.session.rollBack();
      }
      await this.resetSession();
    }
  }

  private async runSegment({ mode, statements }: Segment): Promise<boolean> {
    const inTransaction = mode === "transaction";
    this.lastOfSegment = statements.at(-1);
    if (inTransaction) await this.session.run("BEGIN");
    for (const statement of statements) {
      const step = await this.stepOf(statement, inTransaction);
      if (this.isSelfContained && !step.isLeftOut) step.hadItsRows = true;
      this.steps.set(statement, step);
      if (step.error || step.leftovers) return false;
      this.catalog = step.effects.at(-1)?.after ?? this.catalog;
    }
    if (inTransaction) await this.session.run("COMMIT");
    return true;
  }

  /** As in a real apply, a migration does not inherit the settings of the one before. */
  private async resetSession(): Promise<void> {
    await this.session.run(`${RESET_SESSION}; ${this.scratch.setup}`);
    const pathBefore = this.catalog.searchPath.join();
    this.catalog = await readCatalog(this.session, this.catalog, () => false);
    // How a definition is printed depends on the search path, so a new path means reading them all.
    if (this.catalog.searchPath.join() !== pathBefore)
      this.catalog = await readCatalog(this.session, this.catalog, () => true);
  }

  /** Only indexes that are invalid on the target count. */
  private async leftoversOf(
    statement: ParsedStatement,
    find: typeof leftoversBefore,
  ): Promise<Leftover[] | undefined> {
    const onTarget = this.request.invalidIndexes.map(quoteIndex);
    if (onTarget.length === 0) return undefined;
    const leftovers = (await find(this.session, statement)).filter((index) =>
      onTarget.includes(quoteIndex(index)),
    );
    return leftovers.length ? leftovers : undefined;
  }

  private async stepOf(statement: ParsedStatement, inTransaction: boolean): Promise<RehearsedStep> {
    const leftovers = await this.leftoversOf(statement, leftoversBefore);
    if (leftovers) return { effects: [], leftovers };
    if (await this.isSkipped(statement)) return { effects: [] };
    const { differences, restraint } = this.scratch;
    const message = await differences.refusalOf(statement);
    if (message) return { effects: [], error: { message, ...NO_DETAILS } };
    if (this.mayReachOutside(statement)) return this.leaveOut(statement, LEFT_OUT);
    if (!(await restraint.prepareFor(statement, this.session)))
      return this.leaveOut(statement, NEEDS_SUPERUSER);
    const step = await this.runStep(statement, inTransaction);
    if (step.error || step.isLeftOut) return step;
    const doubts = differences.doubtsAbout(statement, this.tablesWrittenBy(statement, step));
    if (restraint.isOn && HIDES_A_REFUSAL.test(statement.sql)) doubts.push(MAY_NEED_SUPERUSER);
    if (restraint.isConfined && HIDES_A_REFUSAL.test(statement.sql))
      doubts.push(`${IS_CONFINED}, and its exception handler would hide a refusal`);
    return {
      ...step,
      doubts,
      leftovers: await this.leftoversOf(statement, leftoversAfter),
    };
  }

  /** Once the plan has defined a way out, any statement that runs code may take it. */
  private mayReachOutside(statement: ParsedStatement): boolean {
    this.isSealed &&= !mayLeaveTheServer(statement.sql);
    return reachesOutside(statement) || (!this.isSealed && runsCode(statement.node));
  }

  /** Also through triggers and foreign keys, as far as the locks tell. */
  private tablesWrittenBy({ node }: ParsedStatement, { effects }: RehearsedStep): TableName[] {
    if (!writesRows(node) && !mayHideStatements(node)) return [];
    return effects.flatMap(({ locks, before }) =>
      [...locks].flatMap(([id, modes]) =>
        modes.includes("RowExclusiveLock") ? (before.tables.get(id) ?? []) : [],
      ),
    );
  }

  private leaveOut({ node }: ParsedStatement, reason: string): RehearsedStep {
    if ("CheckPointStmt" in node) return { effects: [] };
    const { catalog } = this;
    const mayChangeRows = "CopyStmt" in node ? node.CopyStmt.is_from : !("IndexStmt" in node);
    const tableId = mayChangeRows ? findTable(catalog, relationOf(node))?.id : undefined;
    const doubt = { reason, tableId };
    const effect: Effect = {
      node: undefined,
      before: catalog,
      after: catalog,
      locks: new Map(),
      scanned: new Set(),
      doubt,
    };
    return { effects: [effect], isLeftOut: true, doubts: [reason] };
  }

  private async inOwnTransaction(statement: ParsedStatement): Promise<Effect[]> {
    await this.session.run("BEGIN");
    try {
      const effects = await this.effectsOf(statement, {
        inTransaction: true,
        endsTransaction: true,
      });
      await this.session.run("COMMIT");
      return effects;
    } catch (error) {
      await this.session.rollBack();
      throw error;
    }
  }

  /**
   * Whether the tool would leave the statement out. Without rows, only guards that read nothing but
   * the catalog are asked: a guard about rows would always be satisfied on empty tables.
   */
  private async isSkipped(statement: ParsedStatement): Promise<boolean> {
    const queries = this.request.guards.get(statement);
    const hasRows = this.request.withRows !== undefined;
    if (!queries || (writesRows(statement.node) && !hasRows)) return false;
    let satisfied = this.skips.get(queries) ?? true;
    for (const query of this.skips.has(queries) ? [] : queries) {
      const readsRows = findAll(await parseOne(query), "RangeVar").some((range) =>
        findTable(this.catalog, range),
      );
      satisfied &&=
        (hasRows || !readsRows) &&
        (await this.session.attempt(() => this.session.value(query)).catch(() => null)) === "t";
    }
    this.skips.set(queries, satisfied);
    return satisfied;
  }

  private async effectsOf(statement: ParsedStatement, place: Place): Promise<Effect[]> {
    const { inTransaction, endsTransaction } = place;
    const { session, catalog } = this;
    const { node, sql } = statement;
    // No savepoint of ours around these, since releasing it would release the migration's own.
    if ("TransactionStmt" in node)
      return [
        {
          ...(await observe(session, catalog, undefined, () => session.run(sql))),
          ...(/ROLLBACK/.test(node.TransactionStmt.kind ?? "") && {
            doubt: { reason: "it undoes earlier steps" },
          }),
        },
      ];
    if (kindOf(node) === "VariableSetStmt" && /^SET\s+TRANSACTION\b/i.test(sql)) return [];
    if (!inTransaction) {
      const isObservable =
        writesRows(node) ||
        (OBSERVABLE_ALONE.test(kindOf(node)) && (await modeOf(statement)) === "transaction");
      return isObservable ? this.inOwnTransaction(statement) : [await this.effectAlone(statement)];
    }

    if (!this.isSelfContained) return observeWithoutRows(session, catalog, statement);
    // Deferred checks run with the last statement, so that a failure has a step to belong to.
    const checks = endsTransaction ? "\n; SET CONSTRAINTS ALL IMMEDIATE" : "";
    return [
      await session.attempt(() => observe(session, catalog, node, () => session.run(sql + checks))),
    ];
  }

  private effectAlone(statement: ParsedStatement): Promise<Effect> {
    const { session, catalog } = this;
    return this.isSelfContained
      ? observeAlone(session, catalog, statement.node, statement.sql)
      : observeAloneWithoutRows(session, catalog, statement);
  }

  private async runStep(
    statement: ParsedStatement,
    inTransaction: boolean,
  ): Promise<RehearsedStep> {
    const place = { inTransaction, endsTransaction: statement === this.lastOfSegment };
    const here = await this.scratch.names.translate(statement);
    try {
      const real = await this.request.withRows?.run(here, this.catalog, place);
      return { effects: real ?? (await this.effectsOf(here, place)) };
    } catch (error) {
      return this.failedStep(error, statement);
    }
  }

  /** Throws if the rehearsal cannot go on. */
  private async failedStep(error: unknown, statement: ParsedStatement): Promise<RehearsedStep> {
    const { line, sql } = statement;
    const where = `Line ${line} (${sql.slice(0, 60).replace(/\s+/g, " ")})`;
    if (isStudioError(error, "statement_timeout") || isStudioError(error, "connection_lost"))
      throw new CannotRehearse(`${where} did not finish on the scratch server: ${error.message}`);
    const cause = serverErrorOf(error);
    if (!cause) throw error;
    const { differences, names, restraint } = this.scratch;
    if (cause.message === SEALED) return this.leaveOut(statement, LEFT_OUT);
    if (restraint.isOn && cause.code === INSUFFICIENT_PRIVILEGE)
      return this.leaveOut(statement, NEEDS_SUPERUSER);
    if (restraint.isConfined && cause.code === INSUFFICIENT_PRIVILEGE) {
      differences.excuse(statement);
      return this.leaveOut(statement, `it needs more rights, and ${IS_CONFINED}`);
    }
    cause.message = names.restore(cause.message);
    const excuse = await differences.excuseFor(cause, statement);
    if (excuse) return this.leaveOut(statement, excuse);
    const { message, code, schema, table } = cause;
    const hint = differences.adviceOn(cause);
    const detail = cause.detail && names.restore(cause.detail);
    return { effects: [], error: { message, detail, hint, code, schema, table } };
  }
}
