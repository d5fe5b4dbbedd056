import { randomInt } from "node:crypto";
import { EventEmitter } from "node:events";
import type pg from "pg";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import {
  EndpointClient,
  type EndpointConfig,
} from "../databases/postgres/connection/endpoint-client";
import { replicaId } from "../runtime/replicas";
import { LOCK_SPACE, LOCKS } from "../state/state";

/** The first key of the lock that each replica holds while it lives. The second is its id. */
const MEMBER_SPACE = LOCK_SPACE + 1;
const ROUND_MS = 1000;
/**
 * A leader that has not heard from the server for this long steps down, before the server drops it.
 */
const LEASE_MS = 10_000;
const DROPPED_AFTER_MS = 15_000;
/**
 * After one failure the session may just have been dropped, and another replica may lead. The next
 * attempt tells.
 */
const CUT_OFF_AFTER_FAILURES = 2;
/**
 * After an outage the last leader gets the first turn, since only it knows the alerts that it
 * raised meanwhile.
 */
const GIVE_WAY_MS = 5000;

const ROLL_CALL = `
  SELECT (extract(epoch FROM clock_timestamp()) * 1000)::float8 AS now, (
    SELECT coalesce(json_agg(json_build_object('space', classid::int8, 'key', objid::int8, 'pid', pid)), '[]')
    FROM pg_locks
    WHERE locktype = 'advisory' AND granted AND objsubid = 2 AND classid IN (${LOCK_SPACE}, ${MEMBER_SPACE})
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
  ) AS locks`;

/** Those that the server's version has. */
const SESSION_SETTINGS = `
  SELECT set_config(name, '${DROPPED_AFTER_MS}', false) FROM pg_settings
  WHERE name IN ('idle_session_timeout', 'tcp_user_timeout')`;

interface Events {
  notification: [channel: string, payload: string];
  /** Messages may have been missed before it. */
  connected: [];
  /** After each roll call, and when the connection is lost. */
  members: [];
  round: [];
}

/**
 * A replica's own connection to the state database. Its session locks say that the replica lives
 * and whether it leads, so both end the moment that its process does.
 */
export class Presence extends EventEmitter<Events> {
  private readonly key = randomInt(1, 2 ** 31);
  readonly id = replicaId(this.key);
  /** The live replicas, each with the pid of its session. Empty while this one is cut off. */
  members = new Map<string, number>();
  leader: string | undefined;
  private client: pg.Client | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private round: Promise<void> | undefined;
  private channels: string[] = [];
  private clockOffsetMs = 0;
  private confirmedAt = 0;
  private holdsLock = false;
  /** It has taken over, and has not seen another do so since. */
  private wasLastLeader = false;
  private isTakenOver = false;
  private failures = 0;
  private isCandidate = true;
  private givesWayUntil = 0;
  private isClosed = false;

  /** `takeOver` runs with the leader's lock held, before this replica counts as leading. */
  constructor(
    private readonly config: EndpointConfig,
    private readonly takeOver: () => Promise<void>,
  ) {
    super();
  }

  /** By the state database's clock. */
  now(): number {
    return Date.now() + this.clockOffsetMs;
  }

  isCutOff(): boolean {
    return this.failures >= CUT_OFF_AFTER_FAILURES;
  }

  leads(): boolean {
    if (!this.isCandidate) return false;
    // The outage may be the very one to alert about, and a second alert is better than none.
    if (this.isCutOff()) return this.wasLastLeader;
    return this.isTakenOver && performance.now() - this.confirmedAt < LEASE_MS;
  }

  /**
   * One at a time, in order. A failure ends the session, so that the others see that something may
   * have been lost.
   */
  query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    const { client } = this;
    const result = this.queue.then(async () => {
      if (!client || client !== this.client) throw new Error("The state database is not connected");
      return (await client.query<Row>(text, values)).rows;
    });
    this.queue = result.catch(() => this.drop(client));
    return result;
  }

  private drop(client: pg.Client | undefined): void {
    if (!client || client !== this.client) return;
    this.client = this.leader = undefined;
    this.holdsLock = this.isTakenOver = false;
    this.members = new Map();
    client.end().catch(() => undefined);
    this.emit("members");
  }

  private async connect(): Promise<void> {
    const client = new EndpointClient({
      ...this.config,
      application_name: `sluice-studio replica ${this.id}`,
      query_timeout: LEASE_MS,
    });
    client.on("error", () => this.drop(client));
    client.on("notification", ({ channel, payload = "" }) =>
      this.emit("notification", channel, payload),
    );
    await client.connect();
    this.client = client;
    await this.query(
      [SESSION_SETTINGS, ...this.channels.map((channel) => `LISTEN ${channel}`)].join(";"),
    );
    // Shared, since the server may not have noticed yet that this replica's last session is dead.
    await this.query("SELECT pg_advisory_lock_shared($1, $2)", [MEMBER_SPACE, this.key]);
    await this.callRoll();
    this.emit("connected");
  }

  async callRoll(): Promise<void> {
    const askedAt = performance.now();
    const [row] = await this.query<{
      now: number;
      locks: { space: number; key: number; pid: number }[];
    }>(ROLL_CALL);
    if (!row) return;
    const members = row.locks
      .filter(({ space }) => space === MEMBER_SPACE)
      .sort((a, b) => a.pid - b.pid);
    const leading = row.locks.find(
      ({ space, key }) => space === LOCK_SPACE && key === LOCKS.leader,
    );
    const leader = members.find(({ pid }) => pid === leading?.pid);
    this.confirmedAt = askedAt;
    this.clockOffsetMs = row.now - Date.now();
    this.members = new Map(members.map(({ key, pid }) => [replicaId(key), pid]));
    this.leader = leader && replicaId(leader.key);
    if (this.leader && this.leader !== this.id) this.wasLastLeader = false;
    this.emit("members");
  }

  private async stand(): Promise<void> {
    if (this.isCutOff() && !this.wasLastLeader)
      this.givesWayUntil = performance.now() + GIVE_WAY_MS;
    if (this.isCandidate && !this.holdsLock && performance.now() >= this.givesWayUntil) {
      const [row] = await this.query<{ won: boolean }>(
        "SELECT pg_try_advisory_lock($1, $2) AS won",
        [LOCK_SPACE, LOCKS.leader],
      );
      this.holdsLock = row?.won ?? false;
    }
    await this.callRoll();
    if (!this.holdsLock || this.isTakenOver) return;
    await this.takeOver();
    this.isTakenOver = this.wasLastLeader = this.holdsLock;
    if (this.isTakenOver)
      log.info({ replica: this.id }, "This replica leads: it samples and sends the alerts");
  }

  private async runRound(): Promise<void> {
    try {
      if (!this.client) await this.connect();
      await this.stand();
      if (this.isCutOff()) log.info("The state database answers again");
      this.failures = 0;
      this.emit("round");
    } catch (error) {
      if (++this.failures === CUT_OFF_AFTER_FAILURES)
        log.error(
          `This replica has lost the state database, and keeps trying: ${messageOf(error)}`,
        );
    }
    if (!this.isClosed) this.timer = setTimeout(() => this.nextRound(), ROUND_MS).unref();
  }

  private nextRound(): Promise<void> {
    this.round = this.runRound();
    return this.round;
  }

  /** Resolves after the first election. */
  start(channels: string[]): Promise<void> {
    this.channels = channels;
    return this.nextRound();
  }

  /** Stops leading at once, and lets another take over after `lastWords`. */
  async resign(lastWords: () => Promise<void>): Promise<void> {
    const led = this.leads();
    this.isCandidate = false;
    await this.round;
    if (led) await lastWords();
    if (!this.holdsLock) return;
    this.holdsLock = this.isTakenOver = false;
    await this.query("SELECT pg_advisory_unlock($1, $2)", [LOCK_SPACE, LOCKS.leader]).catch(
      () => undefined,
    );
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    await this.round;
    await this.queue;
    this.drop(this.client);
  }
}
