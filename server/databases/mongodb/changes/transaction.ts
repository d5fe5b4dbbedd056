import type { ClientSession, MongoClient } from "mongodb";
import { isStudioError, messageOf, StudioError } from "../../../base/errors";
import { driverErrorOf } from "../connection/errors";

export function unknownOutcome(error: unknown): StudioError {
  return new StudioError(
    {
      code: "commit_unknown",
      message: "It is not known whether the write was stored.",
      why: `The server did not confirm it: ${messageOf(error)}`,
      fix: "Look at the current documents before you try again.",
    },
    error,
  );
}

/** Whether the write may have been stored: it was sent, and no answer says that it failed. */
export function mayHaveLanded(error: unknown): boolean {
  return (
    !isStudioError(error) &&
    /Network|WriteConcern|ClientClosed|OperationTimeout/.test(driverErrorOf(error)?.name ?? "")
  );
}

/** Not the driver's withTransaction, which retries for two minutes on data nobody has seen. */
export function inTransaction<T>(
  client: MongoClient,
  work: (session: ClientSession) => Promise<T>,
): Promise<T> {
  // Ending the session aborts a transaction that is still open.
  return client.withSession(async (session) => {
    session.startTransaction({
      readPreference: "primary",
      readConcern: "snapshot",
      writeConcern: { w: "majority", wtimeoutMS: 30_000 },
    });
    const result = await work(session);
    await session.commitTransaction().catch((error: unknown) => {
      throw mayHaveLanded(error) ||
        driverErrorOf(error)?.errorLabels?.includes("UnknownTransactionCommitResult")
        ? unknownOutcome(error)
        : error;
    });
    return result;
  });
}
