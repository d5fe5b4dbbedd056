import type { EdgeLimits } from "../../../contracts/edge";
import { formatDuration } from "../../../lib/format";
import { isStudioError, StudioError } from "../../base/errors";
import type { PoolLimits } from "./pool-limits";

/** How the server lists the proxy's connections. They are the application's, not the studio's own. */
export const PROXY_NAME = "studio-proxy";

export function edgePoolLimits(own: PoolLimits, limits: EdgeLimits): PoolLimits {
  const { poolSize, waitMs, statementTimeoutMs } = limits;
  return { ...own, max: poolSize, acquireTimeoutMs: waitMs, statementTimeoutMs };
}

/** `why` completes "The statement …". */
export function readOnlyRefusal(why: string): StudioError {
  return new StudioError({
    code: "read_only",
    message: "This database is read-only through the proxy.",
    why: `The statement ${why}.`,
    fix: "To write, start the proxy without --read-only, and without readOnly in the config.",
  });
}

export function idleTransactionError({ idleTransactionMs }: EdgeLimits): StudioError {
  return new StudioError({
    code: "transaction_ended",
    message: "The transaction was rolled back.",
    why: `It was idle for ${formatDuration(idleTransactionMs)}, or it lost its connection.`,
    fix: "Run it again. proxy.idleTransactionMs sets the limit.",
  });
}

export function badEdgeRequest(why: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: "The request is not valid.",
    why,
    fix: "Send it as the driver does.",
  });
}

/** The pool's own advice is for the studio's pages. */
export function withEdgeAdvice(error: unknown, { poolSize, waitMs }: EdgeLimits): unknown {
  if (!isStudioError(error, "pool_timeout")) return error;
  return new StudioError({
    code: "pool_timeout",
    message: `No connection became free within ${formatDuration(waitMs)}.`,
    why: `All ${poolSize} connections of the proxy's pool are busy.`,
    fix: "End the open transactions, or raise proxy.poolSize.",
  });
}
