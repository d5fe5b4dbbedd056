// Neon's SQL over HTTP: one statement, or a batch of them in one transaction.
import type { QueryArrayConfig, QueryArrayResult } from "pg";
import type { EdgeAnswer, EdgeRequest } from "../../../../contracts/edge";
import type { Cell } from "../../../../contracts/tables";
import { formatDuration } from "../../../../lib/format";
import { isStudioError, StudioError } from "../../../base/errors";
import { badEdgeRequest, readOnlyRefusal } from "../../shared/edge";
import type { ConnectionPool } from "../connection/pool";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { commit } from "../connection/transaction";
import { errorJson, type NeonQuery, readQueries, resultJson } from "./neon-json";
import { judgeRead } from "./read-only";

export interface Access {
  isReadOnly: boolean;
  /** The connection is to readOnlyUrl. */
  trustsRole: boolean;
}

const MAX_ANSWER_LENGTH = 128 * 1024 * 1024;

const ISOLATION_LEVELS = new Map([
  ["ReadUncommitted", "READ UNCOMMITTED"],
  ["ReadCommitted", "READ COMMITTED"],
  ["RepeatableRead", "REPEATABLE READ"],
  ["Serializable", "SERIALIZABLE"],
]);

function flag({ header }: EdgeRequest, name: string): boolean {
  const value = header(name) ?? "false";
  if (value !== "true" && value !== "false") throw badEdgeRequest(`${name} must be true or false.`);
  return value === "true";
}

function beginFor(request: EdgeRequest, isReadOnly: boolean): string {
  const asked = request.header("Neon-Batch-Isolation-Level");
  const level = ISOLATION_LEVELS.get(asked ?? "");
  if (asked !== undefined && !level)
    throw badEdgeRequest(
      `The isolation level must be one of ${[...ISOLATION_LEVELS.keys()].join(", ")}.`,
    );
  const modes = [
    level && `ISOLATION LEVEL ${level}`,
    (flag(request, "Neon-Batch-Read-Only") || isReadOnly) && "READ ONLY",
    flag(request, "Neon-Batch-Deferrable") && "DEFERRABLE",
  ];
  return `BEGIN ${modes.filter(Boolean).join(", ")}`;
}

function timeoutError(timeoutMs: number): StudioError {
  return new StudioError({
    code: "statement_timeout",
    message: `The statement ran for more than ${formatDuration(timeoutMs)}.`,
    why: "The proxy cancelled it.",
    fix: "Narrow it, or raise proxy.statementTimeoutMs.",
  });
}

/** The extended protocol takes exactly one statement, as Neon does. */
async function execute(session: Session, { query, params }: NeonQuery) {
  if (/^\s*copy\b/i.test(query)) throw badEdgeRequest("COPY needs the WebSocket transport.");
  const config = { text: query, values: params, rowMode: "array", queryMode: "extended" };
  const timeUp = AbortSignal.timeout(session.timeoutMs);
  const send = (): Promise<QueryArrayResult<Cell[]>> =>
    session.drive(query, (client) => client.query(config as QueryArrayConfig));
  return session.under(timeUp, send).catch((error: unknown) => {
    throw isStudioError(error, "cancelled") ? timeoutError(session.timeoutMs) : error;
  });
}

async function assertOnlyReads(session: Session, sql: string, { trustsRole }: Access) {
  const { refusal, isControl } = await judgeRead(sql, trustsRole, (work) => work(session));
  if (refusal || isControl) throw readOnlyRefusal(refusal ?? "controls a transaction");
}

/** Nothing that one request set may reach the next. */
async function resetAndRelease(session: Session): Promise<void> {
  if (session.driver.getTransactionStatus() !== "I") await session.rollBack();
  await session.runToEnd("DISCARD ALL").catch(() => session.drop());
  session.release();
}

async function run(pool: ConnectionPool, request: EdgeRequest, access: Access): Promise<string> {
  const { queries, isBatch } = readQueries(request.body);
  const isRaw = flag(request, "Neon-Raw-Text-Output");
  const isArrays = flag(request, "Neon-Array-Mode");
  const begin = beginFor(request, access.isReadOnly);
  const session = await pool.acquire(request.signal);
  session.timeoutMs = pool.limits.statementTimeoutMs;
  try {
    if (isBatch || access.isReadOnly) await session.run(begin);
    const results: string[] = [];
    let room = MAX_ANSWER_LENGTH;
    for (const query of queries) {
      if (access.isReadOnly) await assertOnlyReads(session, query.query, access);
      const json = resultJson(await execute(session, query), isRaw, query.arrayMode ?? isArrays);
      room -= json.length;
      if (isBatch && room < 0) throw badEdgeRequest("A batch's results may have up to 128 MB.");
      results.push(json);
    }
    if (isBatch && !access.isReadOnly) await commit(session);
    return isBatch ? `{"results":[${results.join(",")}]}` : (results[0] ?? "");
  } finally {
    await resetAndRelease(session);
  }
}

export async function answerOverHttp(
  pool: ConnectionPool,
  request: EdgeRequest,
  access: Access,
): Promise<EdgeAnswer> {
  try {
    return { status: 200, json: await run(pool, request, access) };
  } catch (error) {
    const fromServer = serverErrorOf(error);
    if (!fromServer) throw error;
    return { status: 400, json: errorJson(fromServer) };
  }
}
