import type { Document } from "mongodb";
import type { RunOptions, Script } from "../../../../contracts/migration-target";
import { cancelledError, StudioError, toErrorBody } from "../../../base/errors";
import { toBson } from "../bson";
import type { MongoConnection } from "../connection/connection";
import { driverErrorOf } from "../connection/errors";
import { type Command, parseCommands, renameOf } from "./commands";
import type { Lease } from "./lease";
import { type LedgerDocument, landedSteps, ledgerOf } from "./ledger";

export interface Run {
  connection: MongoConnection;
  lease: Lease;
  options: RunOptions;
}

/** Commands that leave nothing behind when the server refuses them. */
const ALL_OR_NOTHING = [
  "create",
  "createIndexes",
  "drop",
  "dropIndexes",
  "collMod",
  "renameCollection",
];
/** An unknown command, and a missing privilege: both are refused before anything runs. */
const NEVER_BEGUN = [59, 13];

interface Failure {
  reason: string;
  /** What became of the step itself. Undefined when it certainly changed nothing. */
  remains: string | undefined;
}

const unconfirmed = (reason: string): Failure => ({
  reason: `The write concern was not met: ${reason}`,
  remains: "ran on the primary, but may yet be rolled back",
});

/** A reply with `ok: 1` can still report a failure. */
function failureIn({
  writeErrors,
  writeConcernError,
  n = 0,
  nErrors,
}: Document): Failure | undefined {
  const [first] = writeErrors ?? [];
  if (first)
    return {
      reason: `Its item ${Number(first.index) + 1} was refused: ${first.errmsg}`,
      remains: `may have landed in part (the server counts ${n} written or matched)`,
    };
  if (nErrors > 0)
    return { reason: `${nErrors} of its writes were refused`, remains: "may have landed in part" };
  return writeConcernError && unconfirmed(writeConcernError.errmsg);
}

async function send(connection: MongoConnection, command: Command): Promise<Failure | undefined> {
  const database = connection.databaseName();
  const body = Object.fromEntries(toBson(command.body));
  const rename = command.verb === "renameCollection" && renameOf(command, database);
  if (rename)
    Object.assign(body, {
      renameCollection: `${database}.${rename.from}`,
      to: `${database}.${rename.to}`,
    });
  try {
    return failureIn(
      await connection.use((client) => client.db(rename ? "admin" : database).command(body)),
    );
  } catch (error) {
    const cause: (Error & { code?: unknown; result?: Document }) | undefined = driverErrorOf(error);
    const { why } = toErrorBody(error);
    if (cause?.name === "MongoWriteConcernError")
      return (cause.result && failureIn(cause.result)) ?? unconfirmed(cause.message);
    if (cause?.name !== "MongoServerError")
      return { reason: why, remains: "got no answer, so it may have landed" };
    const isClean =
      ALL_OR_NOTHING.includes(command.verb) || NEVER_BEGUN.includes(Number(cause.code));
    return { reason: why, remains: isClean ? undefined : "may have landed in part" };
  }
}

export function entryFor(
  { lease, options }: Run,
  { checksum }: Script,
): Omit<LedgerDocument, "_id"> {
  return {
    checksum,
    state: "running",
    startedAt: new Date(),
    appliedBy: options.by,
    durationMs: null,
    error: null,
    stepsDone: 0,
    owner: lease.owner,
  };
}

/** Nothing here is a transaction, so the ledger is told of each command as it lands. */
export async function runScript(run: Run, script: Script): Promise<void> {
  const { connection, lease, options } = run;
  const { id, file } = script;
  const commands = parseCommands(script);
  const startedAt = performance.now();
  const mine = { _id: id, owner: lease.owner };
  const record = (changes: Partial<LedgerDocument>): Promise<unknown> =>
    connection.use((client) => ledgerOf(connection, client).updateOne(mine, { $set: changes }));

  if (options.signal?.aborted) throw cancelledError();
  await lease.renew();
  await connection.use((client) =>
    ledgerOf(connection, client).insertOne({ _id: id, ...entryFor(run, script) }),
  );
  let done = 0;
  let failure: Failure | undefined;
  try {
    for (const command of commands) {
      if (options.signal?.aborted) throw cancelledError();
      options.report({
        kind: "step",
        migration: id,
        step: done + 1,
        steps: commands.length,
        sql: command.text,
      });
      failure = await send(connection, command);
      if (failure) break;
      await record({ stepsDone: ++done });
      if (done < commands.length) await lease.renew();
    }
    if (!failure) {
      const durationMs = Math.round(performance.now() - startedAt);
      await record({ state: "applied", durationMs });
      options.report({ kind: "applied", migration: id, durationMs });
      return;
    }
  } catch (error) {
    failure = { reason: toErrorBody(error).message, remains: undefined };
  }

  const next = commands[done];
  const isClean = done === 0 && !failure.remains;
  const why = [
    `${failure.reason.replace(/\.$/, "")}.`,
    landedSteps(done),
    next && `Step ${done + 1} ${failure.remains ?? "changed nothing"}.`,
    done + 1 < commands.length && "The steps after it did not run.",
  ]
    .filter(Boolean)
    .join(" ");
  // If this cannot be written either, the entry stays `running`, which reads as failed once the
  // lease ends.
  await (isClean
    ? connection.use((client) => ledgerOf(connection, client).deleteOne(mine))
    : record({ state: "failed", error: why, stepsDone: done })
  ).catch(() => undefined);
  throw new StudioError({
    code: options.signal?.aborted ? "cancelled" : "migration_failed",
    message: next
      ? `${id} stopped at step ${done + 1} of ${commands.length} (${file}:${next.line}).`
      : `${id} ran, but could not be recorded as applied.`,
    why,
    fix: isClean
      ? "It is still pending. Correct the command or the data, and apply again."
      : `Undo what landed and run "studio migration resolve ${id} --rolled-back", or finish it by hand and use --applied.`,
    details: { applied: done },
  });
}
