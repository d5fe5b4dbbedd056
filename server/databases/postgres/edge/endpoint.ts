import type { EdgeEndpoint, EdgeLimits } from "../../../../contracts/edge";
import { edgePoolLimits, PROXY_NAME, withEdgeAdvice } from "../../shared/edge";
import { ConnectionPool } from "../connection/pool";
import { readTransaction } from "../connection/transaction";
import type { PostgresConnections } from "../pools";
import { judgeRead } from "./read-only";
import { openRelay } from "./relay";
import { answerOverHttp } from "./sql-over-http";

export function openEndpoint(
  { main, reader }: PostgresConnections,
  isReadOnly: boolean,
  limits: EdgeLimits,
): EdgeEndpoint {
  const own = (isReadOnly && reader) || main;
  const endpoint = { ...own.endpoint, applicationName: PROXY_NAME };
  const pool = new ConnectionPool(endpoint, edgePoolLimits(own.limits, limits));
  const access = { isReadOnly, trustsRole: own !== main };
  const judge = (sql: string) =>
    judgeRead(sql, access.trustsRole, (work) => readTransaction(own, {}, work));
  const { connectTimeoutMs } = own.limits;
  const target = { endpoint, connectTimeoutMs, limits, judge: isReadOnly ? judge : undefined };
  return {
    answer: (request) =>
      answerOverHttp(pool, request, access).catch((error: unknown) =>
        Promise.reject(withEdgeAdvice(error, limits)),
      ),
    relay: (client, parameters) => openRelay(target, client, parameters),
    metrics: () => pool.metrics(),
    close: () => pool.close(),
  };
}
