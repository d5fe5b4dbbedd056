// PlanetScale's HTTP protocol. The driver sends back, with each request, the session that the last
// answer gave it.

import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { EdgeAnswer, EdgeEndpoint, EdgeLimits, EdgeRequest } from "../../../../contracts/edge";
import type { Metrics } from "../../../../instrument/report";
import { isStudioError, StudioError } from "../../../base/errors";
import { describeIssues } from "../../../base/validation";
import {
  badEdgeRequest,
  edgePoolLimits,
  idleTransactionError,
  withEdgeAdvice,
} from "../../shared/edge";
import { MAX_RESULT_BYTES, tooLargeError } from "../../sql/result-limit";
import { ConnectionPool } from "../connection/pool";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { transactionPrefix } from "../connection/settings";
import { openSession } from "../connection/transaction";
import type { MysqlConnections } from "../pools";
import { type Held, HeldSessions } from "./held-sessions";
import { assertOnlyReads, isForNextTransaction, Neighbours, traitsOf } from "./statements";
import { errorJson, fieldJson, type RowJson, rowJson } from "./vitess-json";

const DAY_MS = 86_400_000;

const clientSession = z.strictObject({
  signature: z.uuid().default(randomUUID),
  /** Why a connection is held for it. If that connection is gone, the client must hear of it. */
  holds: z.enum(["transaction", "state"]).optional(),
  lastInsertId: z.string().regex(/^\d+$/).optional(),
  /** A `SET TRANSACTION` that waits for its transaction. */
  pending: z.string().optional(),
});
const execution = z.object({ query: z.string(), session: clientSession.nullish() });

type ClientSession = z.output<typeof clientSession>;

/** The server's own defaults, as an application would get them. */
function settings({ facts }: Session): string[] {
  return [
    // The driver escapes values with backslashes.
    "sql_mode = TRIM(BOTH ',' FROM REPLACE(@@global.sql_mode, 'NO_BACKSLASH_ESCAPES', ''))",
    `${transactionPrefix(facts)}_isolation = DEFAULT`,
    "innodb_lock_wait_timeout = DEFAULT",
  ];
}

function stateLostError(): StudioError {
  return new StudioError({
    code: "connection_lost",
    message: "The session has lost its variables and settings.",
    why: "Its connection was idle and was needed by another request, or it broke.",
    fix: "Set them again. Inside a transaction, a connection is never taken away.",
  });
}

/** Of a CALL's several results, the first. */
async function collect(session: Session, sql: string) {
  let fields: object[] | undefined;
  let isFirst = true;
  const rows: RowJson[] = [];
  let room = MAX_RESULT_BYTES;
  const { affected, generatedKey } = await session.stream(sql, {
    onFields(next) {
      isFirst = fields === undefined;
      fields ??= next.map(fieldJson);
    },
    onRow(raw) {
      for (const bytes of raw) room -= bytes?.length ?? 0;
      if (room < 0) throw tooLargeError("Ask for fewer rows.");
      if (isFirst) rows.push(rowJson(raw));
    },
  });
  return { fields, rows, rowsAffected: String(affected), insertId: generatedKey };
}

class PlanetScaleEndpoint implements EdgeEndpoint {
  private readonly pool: ConnectionPool;
  private readonly held: HeldSessions;
  private readonly neighbours: Neighbours;

  constructor(
    own: ConnectionPool,
    private readonly isReadOnly: boolean,
    private readonly limits: EdgeLimits,
  ) {
    this.pool = new ConnectionPool(own.endpoint, edgePoolLimits(own.limits, limits));
    this.held = new HeldSessions(limits.idleTransactionMs);
    this.neighbours = new Neighbours(own);
  }

  private async borrow(signal: AbortSignal): Promise<Held> {
    const options = { signal, settings, readOnly: this.isReadOnly, idleTimeoutMs: DAY_MS };
    const session = await openSession(this.pool, { ...options, isolation: "repeatable read" });
    return { session, keepsState: false };
  }

  private async run(held: Held, state: ClientSession, sql: string): Promise<object> {
    const { session } = held;
    const { words, keepsState, readsLastId } = traitsOf(session, sql);
    const isNew = !session.isInTransaction;
    if (this.isReadOnly) assertOnlyReads(session, sql);
    if (!state.holds) await this.neighbours.refresh(session);
    await this.neighbours.assertNotReached(sql);
    if (this.isReadOnly && state.holds === "state")
      await session.run(`SET ${transactionPrefix(session.facts)}_read_only = 1`);
    if (readsLastId && !state.holds)
      await session.run(`DO LAST_INSERT_ID(${state.lastInsertId ?? 0})`);
    const { pending } = state;
    if (isNew && isForNextTransaction(words)) {
      state.pending = sql;
      return {};
    }
    state.pending = undefined;
    if (pending) await this.runPending(session, pending);
    held.keepsState ||= keepsState;
    const result = await collect(session, sql);
    state.lastInsertId = result.insertId ?? state.lastInsertId;
    return result;
  }

  /** The client could have put anything there. */
  private async runPending(session: Session, sql: string): Promise<void> {
    if (!isForNextTransaction(traitsOf(session, sql).words))
      throw badEdgeRequest("The session is not ours.");
    if (this.isReadOnly) assertOnlyReads(session, sql);
    await session.stream(sql, {});
  }

  /** After a lost transaction, every statement fails until the client ends it. */
  private afterLoss(state: ClientSession, sql: string): object {
    const { holds } = state;
    const ending = /^\s*(commit|rollback)(\s+work)?[\s;]*$/i.exec(sql)?.[1]?.toLowerCase();
    if (ending || holds === "state") state.holds = undefined;
    if (holds === "state") throw stateLostError();
    if (ending !== "rollback") throw idleTransactionError(this.limits);
    return {};
  }

  private async execute(state: ClientSession, sql: string, signal: AbortSignal): Promise<object> {
    const id = state.signature;
    const kept = this.held.take(id);
    if (!kept && state.holds) return this.afterLoss(state, sql);
    const held = kept ?? (await this.borrow(signal));
    const { session } = held;
    try {
      // A statement that has begun runs to its end, as it does if an ordinary client goes away.
      return await session.regardless(() => this.run(held, state, sql));
    } finally {
      if (session.isInTransaction) state.holds = "transaction";
      else state.holds = held.keepsState ? "state" : undefined;
      if (state.holds && !session.isLost) this.held.keep(id, held);
      else await this.held.end(id, held);
      await this.held.makeRoom(Math.floor(this.limits.poolSize / 2));
    }
  }

  async answer({ path, body, signal }: EdgeRequest): Promise<EdgeAnswer> {
    const reply = (fields: object): EdgeAnswer => ({ status: 200, json: JSON.stringify(fields) });
    if (path.endsWith("/CreateSession")) return reply({ session: clientSession.parse({}) });
    const { data, error: issues } = execution.safeParse(body);
    if (issues) throw badEdgeRequest(describeIssues(issues));
    const session = data.session ?? clientSession.parse({});
    const startedAt = performance.now();
    try {
      const result = await this.held.inTurn(session.signature, () =>
        this.execute(session, data.query, signal),
      );
      return reply({ session, result, timing: (performance.now() - startedAt) / 1000 });
    } catch (thrown) {
      const error = withEdgeAdvice(thrown, this.limits);
      if (!isStudioError(error)) throw error;
      const { message, why, fix, code } = error.body;
      const fromServer = serverErrorOf(error);
      const own = { message: `${message} ${why} ${fix}`, code };
      return reply({ session, error: fromServer ? errorJson(fromServer) : own });
    }
  }

  metrics(): Metrics {
    return this.pool.metrics();
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}

export function openEndpoint(
  { main, reader }: MysqlConnections,
  isReadOnly: boolean,
  limits: EdgeLimits,
): EdgeEndpoint {
  return new PlanetScaleEndpoint((isReadOnly && reader) || main, isReadOnly, limits);
}
