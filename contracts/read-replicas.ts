// Standbys of a database. The studio's own replicas, in team mode, are in replicas.ts.

import type { Unavailable } from "./activity";

/** Where a read ran. Only a database with `replicaUrls` says. */
export type ServedBy =
  | {
      server: "replica";
      address: string;
      /** It had everything that the primary had this long before the read began. */
      lagMs: number;
    }
  | { server: "primary"; why: string };

export interface ReplicaStatus {
  /** Host and port. */
  address: string;
  /** Only a `fresh` one is read from. `unknown` is one that cannot be compared with the primary. */
  state: "fresh" | "behind" | "cut-off" | "unreachable" | "not-a-replica" | "unknown";
  /** Null where it cannot be told. */
  lagMs: number | null;
  /** A sentence, for all but a fresh one. */
  why: string | null;
  /** Statements that would mend it, if any would. */
  fix: string;
}

export interface PrimaryPosition {
  /** What its replicas know it by. */
  id: string;
  /** The end of its log. */
  position: bigint;
  /** Its own clock, in milliseconds since the epoch. */
  now: number;
  /** Changes when a standby is promoted, where the server has such a thing. */
  timeline?: number | undefined;
  /** Tells the URL's database from the server's others. */
  database: string | null;
}

/** How far a server has come in one primary's log. */
export interface ReplicaPosition extends Omit<PrimaryPosition, "now"> {
  /** It is connected to a source of changes. */
  isReceiving: boolean;
  /** When its newest transaction was committed, by the primary's clock. */
  committedAt?: number | undefined;
}

/** What an engine with read replicas supplies. Each method asks the server of this database's URL. */
export interface Replication {
  readAsPrimary(): Promise<PrimaryPosition | Unavailable>;
  /** One for each primary that it follows, and so none if it is no replica. */
  readAsReplica(): Promise<ReplicaPosition[] | Unavailable>;
  /** The indexes that have been read here, named as the check of unused indexes names them. */
  readUsedIndexes(): Promise<Set<string> | Unavailable>;
  /** The SQL asks about the server itself, such as its sessions, so a replica's answer would mislead. */
  isAboutServer(sql: string): boolean;
}

/** When a database was last written through any of the studio's processes. */
export interface LastWrites {
  note(database: string): Promise<void>;
  /** Infinity if it never was. */
  msSince(database: string): Promise<number>;
}
