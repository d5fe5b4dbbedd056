import type { DatabaseError } from "pg";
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
import { kindOf, reachesOutside, supplyRole, writesRows } from "../../scratch/replay";
import { missingRoleIn, NeedsPrivateServer, type Scratch } from "../../scratch/scratch-database";
import { modeOf } from "../../syntax/modes";
import { findAll, parseOne } from "../syntax";
import { DependsOnRows, mayHideStatements, observeBlock } from "./blocks";
import { type Effect, observe, observeAlone, observeWrite } from "./observe";
import { type Catalog, findTable, readCatalog } from "./shapes";

export interface RehearsedStep {
  effects: Effect[];
  /** PostgreSQL's refusal. Nothing after it was run. */
  error?: Pick<DatabaseError, "message" | "detail" | "hint" | "code" | "schema" | "table">;
  /** The invalid indexes for which the apply would refuse it. Nothing after it was run. */
  leftovers?: Leftover[];
  /** It was not run, because its effect would not stay in the scratch database. */
  isLeftOut?: boolean;
}

/** The part of a rehearsal that differs when the scratch database is to hold the target's rows. */
export interface WithRows {
  /** Copies the rows, once the schema is built. */
  start(scratch: Scratch, catalog: Catalog): Promise<void>;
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
  targetRoles: string[];
  /** On the target. */
  invalidIndexes: InvalidIndex[];
  /** Whether the target has a relation that the rebuilt schema lacks, such as a ledger. */
  targetHas(relation: string): Promise<boolean>;
  signal: AbortSignal | undefined;
}

/** The scratch database cannot stand in for the target here. The message says why. */
export class CannotRehearse extends Error {}

const INSUFFICIENT_PRIVILEGE = "42501";
const UNDEFINED_TABLE = "42P01";
/** An unsupported feature, a missing file, an undefined object. */
const NOT_INSTALLED = ["0A000", "58P01", "42704"];
/** An undefined function, object, schema or table. */
const UNDEFINED_NAME = ["42883", "42704", "3F000", UNDEFINED_TABLE];

export const LEFT_OUT = "it reaches beyond the schema of this database, so it was not run";

/** Errors about what a server has installed, or about objects that are not copied for a rehearsal. */
const ABOUT_THE_SERVER =
  /\b(extension|tablespace|collation|language|text search|operator (class|family)|access method|statistics object|publication|user mapping|configuration parameter|access file)\b/;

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
  private lastOfSegment: ParsedStatement | undefined;

  constructor(
    private readonly scratch: Scratch,
    private readonly request: RehearsalRequest,
    private readonly lackingExtensions: string[],
    private catalog: Catalog,
  ) {
    this.session = scratch.session;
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

  /**
   * Only indexes that are invalid on the target count. The copy of an index on a partitioned table
   * is invalid here even when the original is valid.
   */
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
    if (reachesOutside(statement) || /Publication/.test(kindOf(statement.node)))
      return this.leaveOut(statement);
    const step = await this.runStep(statement, inTransaction);
    return step.error
      ? step
      : { ...step, leftovers: await this.leftoversOf(statement, leftoversAfter) };
  }

  private leaveOut({ node }: ParsedStatement): RehearsedStep {
    if ("CheckPointStmt" in node) return { effects: [] };
    const { catalog } = this;
    const tableId =
      "CopyStmt" in node && node.CopyStmt.is_from
        ? findTable(catalog, node.CopyStmt.relation)?.id
        : undefined;
    const doubt = { reason: LEFT_OUT, tableId };
    const effect: Effect = {
      node: undefined,
      before: catalog,
      after: catalog,
      locks: new Map(),
      scanned: new Set(),
      doubt,
    };
    return { effects: [effect], isLeftOut: true };
  }

  private async inOwnTransaction(statement: ParsedStatement): Promise<Effect[]> {
    await this.session.run("BEGIN");
    try {
      const effects = await this.effectsOf(statement, true);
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

  private async effectsOf(statement: ParsedStatement, inTransaction: boolean): Promise<Effect[]> {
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
    if (kindOf(node) === "VariableSetStmt" && /^SET\s+TRANSACTION/i.test(sql)) return [];
    if (!inTransaction) {
      const isObservable =
        writesRows(node) ||
        (OBSERVABLE_ALONE.test(kindOf(node)) && (await modeOf(statement)) === "transaction");
      return isObservable
        ? this.inOwnTransaction(statement)
        : [await observeAlone(session, catalog, node, sql)];
    }

    return session.attempt(async () => {
      if (mayHideStatements(node)) return observeBlock(session, catalog, node, sql);
      if (!writesRows(node)) return [await observe(session, catalog, node, () => session.run(sql))];
      return observeWrite(session, catalog, node, sql).then(
        (effect) => [effect],
        async (error: unknown) => {
          // On empty tables a foreign key finds no parent, or a subquery gives NULL. The checks
          // against the target's rows decide whether it would really fail.
          const code = serverErrorOf(error)?.code ?? "";
          if (
            code !== "23503" &&
            !(/^(2[123]|P0)/.test(code) && findAll(node, "RangeVar").length > 0)
          )
            throw error;
          return [await observeWrite(session, catalog, node, "SELECT")];
        },
      );
    });
  }

  private async runStep(
    statement: ParsedStatement,
    inTransaction: boolean,
  ): Promise<RehearsedStep> {
    const place = { inTransaction, endsTransaction: statement === this.lastOfSegment };
    try {
      const real = await this.request.withRows?.run(statement, this.catalog, place);
      return { effects: real ?? (await this.effectsOf(statement, inTransaction)) };
    } catch (error) {
      const role = missingRoleIn(error);
      if (!role || !this.request.targetRoles.includes(role))
        return { effects: [], error: await this.refusalIn(error, statement) };
      await supplyRole(this.scratch, role);
      return this.runStep(statement, inTransaction);
    }
  }

  /** The error as the target would give it too. Throws if it is the rehearsal's own problem. */
  private async refusalIn(
    error: unknown,
    { line, sql }: ParsedStatement,
  ): Promise<RehearsedStep["error"]> {
    const where = `Line ${line} (${sql.slice(0, 60).replace(/\s+/g, " ")})`;
    if (error instanceof DependsOnRows)
      throw new CannotRehearse(
        `${where} fails on empty tables, and may not on real ones: ${error.message}.`,
      );
    if (isStudioError(error, "statement_timeout") || isStudioError(error, "connection_lost"))
      throw new CannotRehearse(`${where} did not finish on the scratch server: ${error.message}`);
    const cause = serverErrorOf(error);
    if (!cause) throw error;
    if (cause.code === INSUFFICIENT_PRIVILEGE && !this.scratch.isPrivate)
      throw new NeedsPrivateServer();
    if (await this.isMissingOnlyHere(cause))
      throw new CannotRehearse(
        `${where} needs something that the scratch server lacks: ${cause.message}. SHADOW_DATABASE_URL can name a server that has it.`,
      );
    const { message, detail, hint, code, schema, table } = cause;
    return { message, detail, hint, code, schema, table };
  }

  /** Whether the error is about something that the target may have and the scratch server lacks. */
  private async isMissingOnlyHere(cause: DatabaseError): Promise<boolean> {
    const { code = "", message } = cause;
    if (NOT_INSTALLED.includes(code) && ABOUT_THE_SERVER.test(message)) return true;
    const mayBeOfExtension = UNDEFINED_NAME.includes(code) && !missingRoleIn(cause);
    if (mayBeOfExtension && this.lackingExtensions.length > 0) return true;

    const relation = /^relation "(.*)" does not exist$/s.exec(message)?.[1];
    if (code !== UNDEFINED_TABLE || relation === undefined) return false;
    const name = relation.split(".").at(-1);
    const isCopied = [...this.request.live.tables].some(({ table }) => table === name);
    return !isCopied && this.request.targetHas(relation);
  }
}
