import type { ReplicationFault, Unavailable } from "../../../../contracts/activity";
import type { Session } from "../connection/session";
import { ifAllowed, type Sight } from "./sight";

/** One source that this server copies from. */
export interface Channel {
  /** Empty for the default channel. */
  name: string;
  /** It both fetches and applies changes. */
  isRunning: boolean;
  /** Null while the server cannot tell, as when replication is stopped. */
  lagSeconds: number | null;
  /** The delay that it was told to keep. */
  delaySeconds: number;
  /** 0 for none. The message is left out, because it can quote a statement. */
  errorNumber: number;
}

export function statusStatement({ facts }: Session): string {
  if (facts.isMariaDb) return "SHOW ALL SLAVES STATUS";
  return facts.versionNumber >= 80_022 ? "SHOW REPLICA STATUS" : "SHOW SLAVE STATUS";
}

/** For each channel, what gives its fields by their newer names. */
export async function readChannelFields(
  session: Session,
  sight: Sight,
): Promise<((name: string) => string | null)[] | Unavailable> {
  const result = await ifAllowed(session, statusStatement(session));
  if (!result)
    return {
      why: `The user ${sight.account} cannot see the state of replication.`,
      fix: `GRANT ${sight.isMariaDb ? "SLAVE MONITOR" : "REPLICATION CLIENT"} ON *.* TO ${sight.account};`,
    };
  const names = result.columns.map((name) =>
    name.replace("Slave", "Replica").replace("Master", "Source"),
  );
  return result.rows.map((row) => (name) => row[names.indexOf(name)] ?? null);
}

export const channelName = ({ name }: Channel): string =>
  name ? `channel ${name}` : "this replica";

/** Undefined while the channel runs. */
export function stoppedChannel(channel: Channel): ReplicationFault | undefined {
  const { isRunning, lagSeconds, errorNumber } = channel;
  if (isRunning && lagSeconds !== null) return undefined;
  return {
    severity: "fail",
    object: channelName(channel),
    message: `Replication is not running${errorNumber ? `, after error ${errorNumber}` : ""}, so its data grows stale.`,
    fix: "-- Read Last_IO_Error and Last_SQL_Error, mend the cause, and then run START REPLICA.",
  };
}

/** Empty for a server that is no replica. */
export async function readChannels(
  session: Session,
  sight: Sight,
): Promise<Channel[] | Unavailable> {
  const channels = await readChannelFields(session, sight);
  if (!Array.isArray(channels)) return channels;
  return channels.map((field) => {
    const lag = field("Seconds_Behind_Source");
    return {
      name: field("Channel_Name") ?? field("Connection_name") ?? "",
      isRunning: field("Replica_IO_Running") === "Yes" && field("Replica_SQL_Running") === "Yes",
      lagSeconds: lag === null ? null : Number(lag),
      delaySeconds: Number(field("SQL_Delay")),
      errorNumber: Number(field("Last_SQL_Errno")) || Number(field("Last_IO_Errno")),
    };
  });
}
