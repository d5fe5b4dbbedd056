import type { DatabaseError } from "pg";
import type { ErrorBody } from "../../../../contracts/errors";
import { isStudioError, messageOf, StudioError } from "../../../base/errors";

type Advice = Pick<ErrorBody, "code" | "why" | "fix">;

const BAD_ENCODING: Advice = {
  code: "invalid_value",
  why: "The text is not valid in, or has no equivalent in, the encoding named. A SQL_ASCII database stores bytes unchecked.",
  fix: "Open the table in the grid, which marks such bytes, or select convert_to(column, getdatabaseencoding()).",
};

const RECOVERY_CONFLICT: Advice = {
  code: "retry_transaction",
  why: "This standby had to replay a change that removed what the query was reading.",
  fix: "Try again, or read from the primary. hot_standby_feedback and max_standby_streaming_delay make it rarer.",
};

/** By SQLSTATE, or by its two-character class. */
const ADVICE: Record<string, Advice> = {
  "22": {
    code: "invalid_value",
    why: "The value does not fit the column's type.",
    fix: "Correct the value.",
  },
  "22021": BAD_ENCODING,
  "22P05": BAD_ENCODING,
  "23": {
    code: "constraint_violation",
    why: "The result would break a constraint.",
    fix: "Change the value, or first change the rows it collides with.",
  },
  "23502": {
    code: "constraint_violation",
    why: "The column is NOT NULL.",
    fix: "Give the column a value.",
  },
  "23503": {
    code: "constraint_violation",
    why: "A foreign key would point at nothing.",
    fix: "Pick a row that exists, or first change the rows that refer to this one.",
  },
  "23505": {
    code: "constraint_violation",
    why: "Another row has the same value.",
    fix: "Choose a value that is not taken.",
  },
  "25006": {
    code: "read_only",
    why: "The server is a replica, or the transaction is read-only.",
    fix: "Connect to a database that accepts writes.",
  },
  "40": {
    code: "retry_transaction",
    why: "It collided with another transaction and was rolled back.",
    fix: "Try again.",
  },
  "40001": {
    code: "retry_transaction",
    why: "A serialization failure: another transaction changed what this one had read, so this one was rolled back.",
    fix: "Try again.",
  },
  "40P01": {
    code: "retry_transaction",
    why: "A deadlock: it and another transaction each waited for the other, so this one was rolled back.",
    fix: "Try again. Taking rows in the same order everywhere prevents it.",
  },
  "42501": {
    code: "missing_privilege",
    why: "The studio's database role lacks a privilege on the object named.",
    fix: "Have the owner GRANT it (USAGE on the schema; SELECT, INSERT, UPDATE or DELETE on the table), or connect as another role.",
  },
  "55P03": {
    code: "lock_timeout",
    why: "Another transaction holds a lock that this one needs.",
    fix: "Try again when that transaction has ended.",
  },
  "57014": {
    code: "statement_timeout",
    why: "It ran past its time limit, or an administrator cancelled it.",
    fix: "Filter or sort on an indexed column, or raise pool.statementTimeoutMs.",
  },
};

const GENERAL_ADVICE: Advice = {
  code: "query_failed",
  why: "PostgreSQL refused the statement.",
  fix: "Correct what the message names, then try again.",
};

/** The server's error behind a failure, if the server sent one. */
export function serverErrorOf(error: unknown): DatabaseError | undefined {
  const cause = isStudioError(error) ? error.cause : error;
  return cause instanceof Error && "severity" in cause ? (cause as DatabaseError) : undefined;
}

function adviceFor({ code = "", routine = "" }: DatabaseError): Advice {
  // A standby cancels a query with the SQLSTATE of a serialization failure or a deadlock.
  if (code.startsWith("40") && /^Process(RecoveryConflict)?Interrupts?$/.test(routine))
    return RECOVERY_CONFLICT;
  return ADVICE[code] ?? ADVICE[code.slice(0, 2)] ?? GENERAL_ADVICE;
}

export function toQueryError(error: unknown, sql: string): StudioError {
  const failure = serverErrorOf(error);
  const state = failure?.code ?? "";
  // The server also uses class 08 for a foreign server that is down, and for a wrong number of
  // parameters.
  const survived = failure?.severity === "ERROR" && failure.routine !== undefined;
  if (!failure || (!survived && /^(08|57P|25P0[34])/.test(state))) {
    return new StudioError(
      {
        code: "connection_lost",
        message: "The connection to the database was lost.",
        why: `${messageOf(error)}. The server may have restarted, or the network dropped or stalled.`,
        fix: "Try again. The studio reconnects by itself.",
      },
      error,
    );
  }
  const advice = adviceFor(failure);
  const collided = advice.code === "retry_transaction";
  return new StudioError(
    {
      code: advice.code,
      message: failure.message,
      // For NOT NULL the detail only repeats the whole row.
      why: collided ? advice.why : (state !== "23502" && failure.detail) || advice.why,
      fix: (!collided && failure.hint) || advice.fix,
      details: { sql: sql.slice(0, 2000) },
    },
    error,
  );
}
