import type { SchemaChange } from "../../../../../contracts/schema";
import { isStudioError } from "../../../../base/errors";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import {
  type InvalidIndex,
  type Leftover,
  leftoversAfter,
  leftoversBefore,
  quoteIndex,
} from "../../migrations/invalid-indexes";
import type { ParsedStatement } from "../../migrations/parse-script";
import { RESET_SESSION } from "../../migrations/script-runner";
import { modeOf, type Segment } from "../../migrations/segments";
import { diffFacts } from "../../schema/delta";
import { describeChanges } from "../../schema/describe";
import { without, withoutGrants } from "../../schema/facts";
import { type PostgresSchema, readScratchSchema } from "../../schema/read-schema";
import { creationScript, PRINTED_SQL } from "../../schema/scratch-server";
import { majorVersion } from "../../schema/versions";
import { kindOf, reachesOutside, replay, supplyRole, writesRows } from "../../scratch/replay";
import {
  missingRoleIn,
  NeedsPrivateServer,
  type Scratch,
  withScratch,
} from "../../scratch/scratch-database";
import { findAll, parseOne } from "../syntax";
import { DependsOnRows, mayHideStatements, observeBlock } from "./blocks";
import { copyInvalidity } from "./invalid-indexes";
import { type Effect, observe, observeAlone, observeWrite } from "./observe";
import { type Catalog, findTable, readCatalog } from "./shapes";

export interface RehearsedStep {
  effects: Effect[];
  /** PostgreSQL's refusal. Nothing after it was run. */
  error?: { message: string; detail: string | undefined; hint: string | undefined };
  /** The invalid indexes for which the apply would refuse it. Nothing after it was run. */
  leftovers?: Leftover[];
  /** It was not run, because its effect would not stay in the scratch database. */
  isLeftOut?: boolean;
}

export interface Rehearsal {
  /** The target's schema, as rebuilt. */
  start: Catalog;
  steps: Map<ParsedStatement, RehearsedStep>;
  changes: SchemaChange[];
  serverVersion: number;
}

export interface RehearsalRequest {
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
  /** Whether the target has a relation that the rebuilt schema lacks, as it lacks the ledgers. */
  targetHas(relation: string): Promise<boolean>;
  signal: AbortSignal | undefined;
}

/** The scratch database cannot stand in for the target here. The message says why. */
export class CannotRehearse extends Error {}

export const LEFT_OUT = "it reaches beyond the schema of this database, so it was not run";

/**
 * Errors that speak of what a server has installed, or of what is not copied to the scratch
 * database.
 */
const ABOUT_THE_SERVER =
  /\b(extension|tablespace|collation|language|text search|operator (class|family)|access method|statistics object|publication|user mapping|configuration parameter|access file)\b/;

/** Left out, or a copied function could reach another server from the rehearsal. */
const NETWORK_EXTENSIONS = ["dblink", "http", "pg_net"];

/**
 * These do the same alone as in a transaction of their own, where their locks and scans can be
 * seen.
 */
const OBSERVABLE_ALONE =
  /^(Index|AlterTable|AlterDomain|Select|RefreshMatView|Truncate|Drop|Rename|Create)Stmt$/;

async function buildTarget(scratch: Scratch, live: PostgresSchema): Promise<string[]> {
  const available = (
    await scratch.session.run("SELECT name FROM pg_available_extensions")
  ).rows.flat();
  const lacking = live.facts.flatMap(({ id }) =>
    id.kind === "extension" &&
    (!available.includes(id.name) || NETWORK_EXTENSIONS.includes(id.name))
      ? [id.name]
      : [],
  );
  // One that nothing depends on need not be there. If something does, creating that fails and says
  // so.
  const sql = await creationScript(
    without(live, ({ id }) => id.kind === "extension" && lacking.includes(id.name)),
  );
  await replay(scratch, [{ file: "The target's schema", sql }]).catch((error: unknown) => {
    if (!isStudioError(error, "scratch_failed")) throw error;
    const cause = lacking.length
      ? `It has no extension ${lacking.join(", ")}; set SHADOW_DATABASE_URL to a server that does. `
      : "";
    throw new CannotRehearse(
      `The target's schema cannot be built on the scratch server. ${cause}PostgreSQL said: ${error.body.why}`,
    );
  });
  return lacking;
}

class Rehearser {
  readonly steps = new Map<ParsedStatement, RehearsedStep>();
  private readonly session: Session;
  private readonly skips = new Map<string[], boolean>();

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
    const groups: Segment[][] = oneTransaction
      ? [
          [
            {
              mode: "transaction",
              statements: migrations.flat().flatMap((segment) => segment.statements),
            },
          ],
        ]
      : migrations;
    for (const segments of groups) {
      for (const { mode, statements } of segments) {
        const inTransaction = mode === "transaction";
        if (inTransaction) await this.session.run("BEGIN");
        for (const statement of statements) {
          const step = await this.stepOf(statement, inTransaction);
          this.steps.set(statement, step);
          if (step.error || step.leftovers) return this.session.rollBack();
          this.catalog = step.effects.at(-1)?.after ?? this.catalog;
        }
        if (inTransaction) await this.session.run("COMMIT");
      }
      await this.session.run(`${RESET_SESSION}; ${this.scratch.setup}`);
      const pathBefore = this.catalog.searchPath.join();
      this.catalog = await readCatalog(this.session, this.catalog, () => false);
      // Definitions are printed for the search path in force.
      if (this.catalog.searchPath.join() !== pathBefore)
        this.catalog = await readCatalog(this.session, this.catalog, () => true);
    }
  }

  /**
   * Only the target's own count: the copy of an index on a partitioned table is invalid whatever
   * the original is.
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
   * Only what the catalog alone can answer is asked: on empty tables, a question about rows would
   * always be satisfied.
   */
  private async isSkipped(statement: ParsedStatement): Promise<boolean> {
    const queries = this.request.guards.get(statement);
    if (!queries || writesRows(statement.node)) return false;
    let satisfied = this.skips.get(queries) ?? true;
    for (const query of this.skips.has(queries) ? [] : queries) {
      const readsRows = findAll(await parseOne(query), "RangeVar").some((range) =>
        findTable(this.catalog, range),
      );
      satisfied &&=
        !readsRows &&
        (await this.session.attempt(() => this.session.value(query)).catch(() => null)) === "t";
    }
    this.skips.set(queries, satisfied);
    return satisfied;
  }

  private async effectsOf(statement: ParsedStatement, inTransaction: boolean): Promise<Effect[]> {
    const { session, catalog } = this;
    const { node, sql } = statement;
    // A savepoint around these would swallow the migration's own.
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
          // Without the real rows a parent is missing, or a subquery gives NULL. The checks on the
          // target decide.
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
    try {
      return { effects: await this.effectsOf(statement, inTransaction) };
    } catch (error) {
      const where = `Line ${statement.line} (${statement.sql.slice(0, 60).replace(/\s+/g, " ")})`;
      if (error instanceof DependsOnRows)
        throw new CannotRehearse(
          `${where} fails on empty tables, and may not on real ones: ${error.message}.`,
        );
      if (isStudioError(error, "statement_timeout") || isStudioError(error, "connection_lost"))
        throw new CannotRehearse(`${where} did not finish on the scratch server: ${error.message}`);
      const cause = serverErrorOf(error);
      if (!cause) throw error;
      const role = missingRoleIn(error);
      if (role && this.request.targetRoles.includes(role))
        return supplyRole(this.scratch, role).then(() => this.runStep(statement, inTransaction));
      if (cause.code === "42501" && !this.scratch.isPrivate) throw new NeedsPrivateServer();

      const relation =
        cause.code === "42P01"
          ? /^relation "(.*)" does not exist$/s.exec(cause.message)?.[1]
          : undefined;
      const isCopied = [...this.request.live.tables].some(
        ({ table }) => relation?.split(".").at(-1) === table,
      );
      const lacksSomething =
        (/^(0A000|58P01|42704)$/.test(cause.code ?? "") && ABOUT_THE_SERVER.test(cause.message)) ||
        (/^(42883|42704|3F000|42P01)$/.test(cause.code ?? "") &&
          !role &&
          this.lackingExtensions.length > 0) ||
        (relation !== undefined && !isCopied && (await this.request.targetHas(relation)));
      if (lacksSomething)
        throw new CannotRehearse(
          `${where} needs something that the scratch server lacks: ${cause.message}. SHADOW_DATABASE_URL can name a server that has it.`,
        );
      return {
        effects: [],
        error: { message: cause.message, detail: cause.detail, hint: cause.hint },
      };
    }
  }
}

async function changesIn(
  scratch: Scratch,
  live: PostgresSchema,
  lacking: string[],
  sql: string,
): Promise<SchemaChange[]> {
  const before = withoutGrants(
    without(live, ({ id }) => id.kind === "extension" && lacking.includes(id.name)),
  );
  const deltas = await diffFacts(before, withoutGrants(await readScratchSchema(scratch)));
  // Rebuilding an object can change how it is printed, and mends an invalid index. That is no
  // change unless the plan names it.
  const isArtefact = (delta: (typeof deltas)[number]): boolean =>
    delta.verb === "set" &&
    (PRINTED_SQL.test(delta.attr) || delta.attr === "valid") &&
    !("name" in delta.id && sql.toLowerCase().includes(delta.id.name.toLowerCase()));
  return describeChanges(deltas.filter((delta) => !isArtefact(delta)));
}

/**
 * Builds the target's schema, without its rows, on a scratch database, and runs the plan there one
 * statement at a time.
 */
export function rehearse(request: RehearsalRequest): Promise<Rehearsal> {
  const { live, migrations, targetRoles, signal } = request;
  const sql = migrations
    .flat()
    .flatMap((segment) => segment.statements.map((statement) => statement.sql));
  return withScratch({ sql, surroundings: live.surroundings, signal }, async (scratch) => {
    const { session } = scratch;
    // Made first, so that creating one again fails as it would on the target.
    const mentioned = targetRoles.filter(
      (role) =>
        scratch.isPrivate &&
        !role.startsWith("pg_") &&
        sql.some((text) => text.toLowerCase().includes(role.toLowerCase())),
    );
    for (const role of mentioned) await supplyRole(scratch, role);
    const lacking = await buildTarget(scratch, live);
    await session.run(`CREATE SCHEMA IF NOT EXISTS ${live.surroundings.homeSchema}`);
    await copyInvalidity(scratch, request.invalidIndexes, sql.join("\n"));
    const start = await readCatalog(session, undefined, () => true);
    const rehearser = new Rehearser(scratch, request, lacking, start);
    await rehearser.runAll();
    await session.run(`${RESET_SESSION}; ${scratch.setup}`);
    const serverVersion = await majorVersion(session);
    return {
      start,
      steps: rehearser.steps,
      changes: await changesIn(scratch, live, lacking, sql.join("\n")),
      serverVersion,
    };
  });
}
