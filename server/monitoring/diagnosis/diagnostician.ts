import type { PoolerPool, SessionList } from "../../../contracts/activity";
import type { Database } from "../../../contracts/engine";
import type { ErrorBody } from "../../../contracts/errors";
import type { Caveat, Diagnosis, MonitorState, QueryShape } from "../../../contracts/monitoring";
import { replicationFaults } from "../../health/replication";
import { isChecked } from "../../health/run-checks";
import type { Probe } from "../probe";
import {
  caveat,
  failedSource,
  hiddenSessions,
  incompleteInstances,
  silentInstances,
  UNASKED_POOLER,
} from "./caveats";
import { diagnose, hasDeepCause } from "./diagnose";
import { describeErrors, errorsRun } from "./errors";
import { type Facts, LASTING_SECONDS, type Traffic } from "./facts";
import { hasLastingQueue, queueEvidence } from "./queue";

const QUEUE_SECONDS = 5;
const TRAFFIC_SECONDS = 10;
const DRAINING_MS = (LASTING_SECONDS + 1) * 1000;
/** After a failed login, PgBouncer waits 15 s before it tries the server again. */
const RECOVERING_MS = 20_000;

export interface Sources {
  server: Probe<NonNullable<Facts["server"]>>;
  sessions: Probe<SessionList>;
  pooler: Probe<PoolerPool[]>;
  /** Asks for the sessions, and waits only briefly for them. */
  askSessions(): Promise<unknown>;
  shapes(): QueryShape[];
}

/** What this second has brought from the applications. */
export type Readings = Pick<
  MonitorState,
  "point" | "instances" | "scrapeErrors" | "reportWarnings"
>;

export interface Verdict {
  diagnoses: Diagnosis[];
  caveats: Caveat[];
}

/** Gathers one database's facts each second, and remembers what one second cannot tell. */
export class Diagnostician {
  private poolerQueue: number[] = [];
  private traffic: Traffic[] = [];
  private explainedAt = -Infinity;
  private downAt = -Infinity;
  private startedAt: string | undefined;

  async examine(database: Database, sources: Sources, readings: Readings): Promise<Verdict> {
    const { at } = readings.point;
    this.remember(sources, readings);
    const facts = await this.gather(database, sources, readings);
    const diagnoses = diagnose(facts);
    if (hasDeepCause(diagnoses)) this.explainedAt = at;
    return { diagnoses, caveats: facts.serverError ? [] : shownCaveats(facts, diagnoses) };
  }

  private remember({ server, pooler }: Sources, { point }: Readings): void {
    const { queries = 0, errors = 0, connectErrors = 0, timeouts = 0 } = point.application ?? {};
    // Errors that a cause has explained must not become a diagnosis when that cause goes.
    const kept = point.at - this.explainedAt < DRAINING_MS ? 0 : TRAFFIC_SECONDS - 1;
    this.traffic = [
      ...this.traffic.slice(Math.max(0, this.traffic.length - kept)),
      { queries, errors, connectErrors, timeouts },
    ];
    this.poolerQueue = [...this.poolerQueue.slice(1 - QUEUE_SECONDS), point.pooler?.waiting ?? 0];

    // A restart can be over between two readings.
    const startedAt = server.current()?.details.startedAt;
    const hasRestarted = startedAt && this.startedAt && startedAt !== this.startedAt;
    this.startedAt = startedAt ?? this.startedAt;
    const failure = server.failure() ?? pooler.failure();
    if (hasRestarted || (failure && isOutage(failure))) this.downAt = point.at;
  }

  private async gather(database: Database, sources: Sources, readings: Readings): Promise<Facts> {
    const { activity, capabilities } = database;
    const { at } = readings.point;
    const server = sources.server.current();
    const instances = readings.instances.filter(({ silentSeconds }) => silentSeconds === null);
    const poolerQueuedSeconds = this.poolerQueue.filter(Boolean).length;
    const isQueuing = poolerQueuedSeconds > 0 || instances.some((one) => one.recent.queuedSeconds);
    // On a quiet server the sampler costs one query a second.
    const looksWrong = Boolean(activity && server && (server.details.stalled > 0 || isQueuing));
    if (looksWrong) await sources.askSessions();
    const list = looksWrong ? sources.sessions.current() : null;
    const behindPooler = Boolean(activity?.behindPooler || server?.details.isPooled);
    const faults = server ? replicationFaults(database, server.details) : [];
    return {
      lists: capabilities.monitoring?.lists,
      poolers: capabilities.monitoring?.poolers ?? false,
      idleTransactionGuard: activity?.idleTransactionGuard,
      behindPooler,
      server,
      serverError: sources.server.failure(),
      sessions: list?.sessions ?? [],
      unnamedHolders: list?.unnamedHolders,
      caveats: [
        ...serverCaveats(sources, looksWrong),
        ...poolerCaveats(sources.pooler, behindPooler, activity?.readPooler !== undefined),
        ...applicationCaveats(readings, this.traffic),
      ],
      instances,
      poolerPools: sources.pooler.current() ?? [],
      poolerError: sources.pooler.failure(),
      poolerQueuedSeconds,
      traffic: this.traffic,
      replicationFaults: isChecked(database, "replication-lag") ? faults : [],
      isDraining: at - this.explainedAt < DRAINING_MS,
      isRecovering: at - this.downAt < RECOVERING_MS,
      shapes: sources.shapes,
    };
  }
}

const isOutage = ({ code }: ErrorBody): boolean =>
  ["connection_refused", "connection_lost", "connect_timeout", "server_starting"].includes(code);

function serverCaveats({ server, sessions }: Sources, areSessionsWanted: boolean): Caveat[] {
  const details = server.current()?.details;
  if (!details) return [caveat("server", "The server's latest reading is overdue.")];
  const list = areSessionsWanted ? sessions.current() : undefined;
  const unread = sessions.failure()?.message ?? "The list of sessions is overdue.";
  const hidden =
    list === null
      ? { why: unread, fix: "" }
      : (list?.unavailable ?? list?.limited ?? details.hiddenSessions);
  return [
    ...(hidden ? [hiddenSessions(hidden)] : []),
    ...(details.limited ? [caveat("server", details.limited.why, details.limited.fix)] : []),
  ];
}

function poolerCaveats(pooler: Sources["pooler"], isThere: boolean, canAsk: boolean): Caveat[] {
  if (!canAsk) return isThere ? [UNASKED_POOLER] : [];
  const failure = pooler.failure();
  if (failure) return [failedSource("pooler", failure)];
  const pools = pooler.current();
  if (!pools) return [caveat("pooler", "The pooler's latest reading is overdue.")];
  if (pools.length === 0 || pools.some(({ ours }) => ours)) return [];
  return [caveat("pooler", "None of the pools at poolerUrl serves this database.")];
}

function applicationCaveats(readings: Readings, traffic: Traffic[]): Caveat[] {
  const problems = [...readings.scrapeErrors, ...(readings.reportWarnings ?? [])];
  return [
    ...(errorsRun(traffic) ? [caveat("errors", describeErrors(traffic))] : []),
    ...problems.slice(0, 3).map((problem) => failedSource("application", problem)),
    // A warning about a report says the same, and names the metric.
    ...(readings.reportWarnings?.length ? [] : incompleteInstances(readings.instances)),
    ...silentInstances(readings.instances),
  ];
}

/** Leaves out what a diagnosis tells, and adds what is wrong but has no diagnosis yet. */
function shownCaveats(facts: Facts, diagnoses: Diagnosis[]): Caveat[] {
  const told = diagnoses.flatMap((diagnosis) => [diagnosis, ...diagnosis.effects]);
  const tells = (kind: Diagnosis["kind"]): boolean => told.some((one) => one.kind === kind);
  const shown = facts.caveats.filter(
    ({ kind }) =>
      !(kind === "errors" && tells("errors")) &&
      !(kind === "pooler" && tells("pooler-unreachable")),
  );
  if (diagnoses.some(({ severity }) => severity === "fail")) return shown;
  const isUnwell =
    hasLastingQueue(facts) || errorsRun(facts.traffic) || facts.replicationFaults.length > 0;
  if (facts.isRecovering && isUnwell) {
    const why = "The database has just come back, and not all of its clients have reconnected.";
    return [caveat("recovering", why), ...shown];
  }
  const [queue] = hasLastingQueue(facts) ? queueEvidence(facts) : [];
  return queue ? [caveat("queue", `No cause has been found yet. ${queue}`), ...shown] : shown;
}
