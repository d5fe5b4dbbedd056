// Positions are the binary log's file and offset, which a replica reports with or without GTIDs.

import type { Unavailable } from "../../../contracts/activity";
import type {
  PrimaryPosition,
  ReplicaPosition,
  Replication,
} from "../../../contracts/read-replicas";
import type { Cell } from "../../../contracts/tables";
import { OWN_QUERY } from "../sql/statement";
import { readChannelFields } from "./activity/replication";
import { ifAllowed, obstacleTo, type Sight } from "./activity/sight";
import type { Session } from "./connection/session";
import { readUsed } from "./health/indexes";
import type { MysqlConnections } from "./pools";

const OFFSET_BITS = 40n;

const ABOUT_SERVER =
  /\b(performance_schema|processlist|innodb_\w+|(global|session)_(status|variables))\b|\bsys`?\s*\.|(^|;)\s*show\b/im;

const FILTERS = [
  "Replicate_Do_DB",
  "Replicate_Ignore_DB",
  "Replicate_Do_Table",
  "Replicate_Ignore_Table",
  "Replicate_Wild_Do_Table",
  "Replicate_Wild_Ignore_Table",
  "Replicate_Rewrite_DB",
];

function positionOf(file: Cell | undefined, offset: Cell | undefined): bigint {
  const number = /\.(\d+)$/.exec(file ?? "")?.[1] ?? 0;
  return (BigInt(number) << OFFSET_BITS) + BigInt(offset ?? 0);
}

async function readAsPrimary(
  session: Session,
  { isMariaDb, account }: Sight,
  database: string | null,
): Promise<PrimaryPosition | Unavailable> {
  const isRenamed = !isMariaDb && session.facts.versionNumber >= 80_200;
  const status = await ifAllowed(session, `SHOW ${isRenamed ? "BINARY LOG" : "MASTER"} STATUS`);
  if (!status)
    return {
      why: `The user ${account} cannot see the primary's position.`,
      fix: `GRANT ${isMariaDb ? "BINLOG MONITOR" : "REPLICATION CLIENT"} ON *.* TO ${account};`,
    };
  const [file, offset] = status.rows[0] ?? [];
  if (!file) return { why: "The primary keeps no binary log.", fix: "" };
  const { rows } = await session.run(
    `SELECT ${OWN_QUERY} ${isMariaDb ? "@@server_id" : "@@server_uuid"}, 1000 * UNIX_TIMESTAMP(NOW(3))`,
  );
  const [id, now] = rows[0] ?? [];
  return { id: id ?? "", now: Number(now), position: positionOf(file, offset), database };
}

async function readAsReplica(
  session: Session,
  sight: Sight,
  database: string | null,
): Promise<ReplicaPosition[] | Unavailable> {
  const channels = await readChannelFields(session, sight);
  if (!Array.isArray(channels)) return channels;
  const filter = FILTERS.find((name) => channels.some((field) => field(name)));
  if (filter)
    return { why: `It filters what it copies (${filter}), so it may lack some changes.`, fix: "" };
  return channels.map((field) => ({
    id: field(sight.isMariaDb ? "Source_Server_Id" : "Source_UUID") ?? "",
    position: positionOf(field("Relay_Source_Log_File"), field("Exec_Source_Log_Pos")),
    isReceiving: field("Replica_IO_Running") === "Yes",
    database,
  }));
}

export function createReplication({ main, sampler }: MysqlConnections): Replication {
  const { database } = main.endpoint;
  return {
    readAsPrimary: () => sampler.read((session, sight) => readAsPrimary(session, sight, database)),
    readAsReplica: () => sampler.read((session, sight) => readAsReplica(session, sight, database)),
    readUsedIndexes: () =>
      sampler.read(
        async (session, sight) =>
          obstacleTo(sight, "tableReads") ?? readUsed({ session, database }),
      ),
    isAboutServer: (sql) => ABOUT_SERVER.test(sql),
  };
}
