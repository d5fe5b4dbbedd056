import type { SessionInfo } from "../../../../contracts/activity";
import type { Finding } from "../../../../contracts/health";
import type { Settings } from "../../../../contracts/settings";
import { formatDuration, plural } from "../../../../lib/format";
import {
  blockingTrees,
  describeLock,
  holderName,
  sessionName,
  waitersOf,
} from "../../../../lib/sessions";
import { readSessions } from "../activity/sessions";
import { statsPrivilege } from "../activity/statements";
import { activitiesAreOff } from "./blind-spots";
import type { PostgresCheck } from "./check";

/** Ten times its limit, a warning becomes a failure. */
const FAIL_FACTOR = 10;
/** The server's own long-running work. */
const BACKGROUND = /^(autovacuum: |START_REPLICATION )/;

const ageMs = ({ stateSeconds }: SessionInfo): number => (stateSeconds ?? 0) * 1000;

function sessionCheck(
  id: string,
  title: string,
  limit: keyof Settings["health"] & `${string}Ms`,
  allClear: string,
  find: (sessions: SessionInfo[], limitMs: number) => Finding[],
): PostgresCheck {
  return {
    id,
    title,
    group: "connections",
    run: async (session, limits, oid) => ({
      findings: find(await readSessions(session, oid), limits[limit]),
      summary: `${allClear} over ${formatDuration(limits[limit])}.`,
      unseen:
        (await statsPrivilege(session, "other roles' sessions")) ??
        (await activitiesAreOff(session)),
    }),
  };
}

function lasting(session: SessionInfo, limitMs: number, doing: string, fix: string): Finding {
  return {
    severity: ageMs(session) >= FAIL_FACTOR * limitMs ? "fail" : "warn",
    object: sessionName(session),
    message: `It has been ${doing} for ${formatDuration(ageMs(session))}.`,
    query: session.query ?? undefined,
    fix,
  };
}

export const longQueries = sessionCheck(
  "long-queries",
  "Long queries",
  "longQueryMs",
  "No statement has been running for",
  (sessions, limitMs) =>
    sessions
      .filter(
        (session) =>
          session.state === "active" &&
          ageMs(session) >= limitMs &&
          !session.lock &&
          !BACKGROUND.test(session.query ?? ""),
      )
      .map((session) =>
        lasting(
          session,
          limitMs,
          "running one statement",
          `SELECT pg_cancel_backend(${session.id});`,
        ),
      ),
);

export const idleTransactions = sessionCheck(
  "idle-transactions",
  "Idle transactions",
  "idleTransactionMs",
  "No transaction has been idle for",
  (sessions, limitMs) =>
    sessions
      .filter((session) => session.state === "idle-in-transaction" && ageMs(session) >= limitMs)
      .map((session) =>
        lasting(
          session,
          limitMs,
          "idle in a transaction",
          `-- This rolls its transaction back.\nSELECT pg_terminate_backend(${session.id});`,
        ),
      ),
);

export const blockedLocks = sessionCheck(
  "blocked-locks",
  "Blocked locks",
  "blockedMs",
  "No statement has waited on a lock for",
  (sessions, limitMs) =>
    blockingTrees(sessions).flatMap((tree) => {
      const waiters = waitersOf(tree).sort((a, b) => ageMs(b) - ageMs(a));
      const [longest] = waiters;
      if (!longest || ageMs(longest) < limitMs) return [];
      return {
        severity: "fail",
        object: holderName(tree),
        message: `It blocks ${plural(waiters.length, "session")}. The longest has waited ${formatDuration(ageMs(longest))} for ${describeLock(longest)}.`,
        query: tree.session?.query ?? undefined,
        fix:
          tree.id === "0"
            ? "-- Commit it or roll it back, by its gid:\nSELECT * FROM pg_prepared_xacts;"
            : `-- This rolls its transaction back.\nSELECT pg_terminate_backend(${tree.id});`,
      };
    }),
);
