import type { ServerLock } from "../../../../contracts/tables";
import type { MongoConnection } from "../connection/connection";
import { ifAvailable } from "../connection/errors";

const SECONDARY: ServerLock = {
  cause: "standby",
  why: "This server is a secondary: it copies the primary's changes, and takes none of its own.",
  fix: "To write, connect to the primary, or name the replica set in the URL and leave out directConnection.",
};

export function readServerLock(
  connection: MongoConnection,
  signal?: AbortSignal,
): Promise<ServerLock | null> {
  return connection.read(async (client, options) => {
    const hello = await ifAvailable(
      client.db().command({ hello: 1 }, { ...options, readPreference: "primary" }),
    );
    return hello?.secondary === true ? SECONDARY : null;
  }, signal);
}
