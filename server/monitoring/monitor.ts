import { setTimeout as sleep } from "node:timers/promises";
import type { Activity, PoolerPool, ServerCounter, SessionList } from "../../contracts/activity";
import type { Clock } from "../../contracts/clock";
import type { Database } from "../../contracts/engine";
import type {
  Alert,
  MonitorState,
  Point,
  QueryShape,
  Sample,
  Source,
} from "../../contracts/monitoring";
import type { ReplicaStatus } from "../../contracts/read-replicas";
import type { Settings } from "../../contracts/settings";
import { RANGES, type Range } from "../../lib/time-ranges";
import { activityOf, contact } from "../databases/shared/activity";
import { isChecked, latestResults } from "../health/run-checks";
import { hasReplicas, lagsOf, watchOf } from "../read-replicas/watch";
import { Alerts } from "./alerts/alerts";
import { verdictsOn } from "./alerts/rules";
import { Applications } from "./applications/applications";
import { levelsOf, totalOf } from "./applications/instance";
import { scrape } from "./applications/scrape";
import { Diagnostician, type Readings, type Verdict } from "./diagnosis/diagnostician";
import { troublesIn } from "./diagnosis/troubles";
import { LoadHistory } from "./load";
import { Probe } from "./probe";
import { ServerRates } from "./server-rates";
import { StatementHistory } from "./statements";
import { type Observation, Timeline } from "./timeline";

const SOURCES: Source[] = ["application", "pooler", "server", "replicas", "studio"];
/** A source that takes longer is left to the next second, and holds up none of the others. */
const PATIENCE_MS = 400;
const SESSIONS_FRESH_MS = 800;
const NO_POOL = { busy: 0, idle: 0, waiting: 0, max: 0 };

const patiently = (work: Promise<unknown>): Promise<unknown> =>
  Promise.race([work, sleep(PATIENCE_MS, undefined, { ref: false })]);

/** What one second's readings have brought. */
export interface News {
  state: MonitorState;
  /** Those that have just fired or recovered. */
  alerts: Alert[];
  /** Undefined until the server has answered or failed. */
  sample: Sample | undefined;
}

/** Everything that is known of one database over time. Every viewer reads from here. */
export class Monitor {
  readonly applications: Applications;
  readonly statements: StatementHistory;
  readonly server: Probe<Awaited<ReturnType<Activity["readServer"]>>>;
  readonly alerts: Alerts;
  readonly load = new LoadHistory();
  /** The last five minutes. */
  samples: Sample[] = [];
  state: MonitorState | undefined;
  private readonly sessions: Probe<SessionList>;
  private readonly pooler: Probe<PoolerPool[]>;
  private readonly scrapes = new Map<number, Probe<void>>();
  private readonly timelines = new Map(SOURCES.map((source) => [source, new Timeline()]));
  private readonly serverRates = new ServerRates();
  private readonly counters = new Set<ServerCounter>();
  private readReplicas: ReplicaStatus[] | undefined;
  private readonly diagnostician = new Diagnostician();

  constructor(
    name: string,
    private readonly clock: Clock,
  ) {
    this.applications = new Applications(clock);
    this.statements = new StatementHistory(clock);
    this.server = new Probe(clock);
    this.sessions = new Probe(clock);
    this.pooler = new Probe(clock);
    this.alerts = new Alerts(name);
  }

  readSessions(
    database: Database,
    maxAgeMs: number = SESSIONS_FRESH_MS,
  ): ReturnType<Probe<SessionList>["ask"]> {
    return this.sessions.ask(maxAgeMs, activityOf(database).readSessions);
  }

  /** Takes one second's readings. */
  async tick(database: Database, at: number, settings: Settings["alerts"]): Promise<News> {
    await patiently(this.askSources(database, at));
    const pool = database.activity?.readPool() ?? NO_POOL;
    const observations = { ...this.observe(at), studio: levelsOf(pool) };
    for (const [source, timeline] of this.timelines)
      if (observations[source]) timeline.add(at, observations[source]);

    const server = this.server.current();
    this.load.add(at, server?.details.load);
    for (const name of Object.keys(server?.details.counters ?? {}))
      this.counters.add(name as ServerCounter);
    const readings = {
      point: this.pointAt("5m", at),
      instances: this.applications.states(),
      scrapeErrors: [...this.scrapes.values()].flatMap(({ latest }) => latest?.error ?? []),
      reportWarnings: this.applications.warnings(),
      pooler: database.activity?.readPooler
        ? { pools: this.pooler.current() ?? [], error: this.pooler.latest?.error ?? null }
        : null,
      readReplicas: this.readReplicas,
      groups: server?.details.groups ?? [],
      counters: [...this.counters],
      limited: server?.details.limited ?? null,
      replicationNote: server?.details.replicationNote,
    };
    const present = { ...readings, ...(await this.examine(database, readings)) };
    const verdicts = verdictsOn(
      present,
      this.server.failure() ?? this.server.latest?.error,
      latestResults(database),
      settings.waitMs,
      this.alerts.failingChecks().filter((id) => !isChecked(database, id)),
    );
    const alerts = this.alerts.judge(verdicts, at, settings);
    this.state = { ...present, alerts: this.alerts.firing() };
    return { state: this.state, alerts, sample: this.addSample(at, pool, this.state) };
  }

  private askSources(database: Database, at: number): Promise<unknown> {
    const { activity, settings } = database;
    const scrapes = (settings.scrape ?? []).map((target, index) => {
      const probe = this.scrapes.get(index) ?? new Probe(this.clock);
      this.scrapes.set(index, probe);
      return probe.ask(0, () =>
        scrape(target, (snapshot) => this.applications.receive(snapshot, "scrape")),
      );
    });
    const readPooler = activity?.readPooler;
    return Promise.all([
      this.server.ask(0, () => contact(database, at)),
      readPooler && this.pooler.ask(0, () => readPooler(at)),
      hasReplicas(database) && this.askReplicas(database),
      ...scrapes,
    ]);
  }

  private async askReplicas(database: Database): Promise<void> {
    this.readReplicas = await watchOf(database).read(database);
  }

  private ownPoolerPools(): PoolerPool[] | undefined {
    return this.pooler.current()?.filter(({ ours }) => ours);
  }

  private observe(at: number): Record<Exclude<Source, "studio">, Observation | undefined> {
    const server = this.server.current();
    const pools = this.ownPoolerPools();
    const outage = this.server.failure() ? { peaks: { down: 1 } } : undefined;
    return {
      application: this.applications.observe(at),
      replicas: this.readReplicas && { peaks: lagsOf(this.readReplicas) },
      pooler: pools && {
        ...levelsOf(totalOf(pools)),
        peaks: { longestWaitMs: Math.max(0, ...pools.map((pool) => pool.longestWaitMs)) },
      },
      server: server ? this.serverRates.observe(server, this.server.latest?.at ?? at) : outage,
    };
  }

  private examine(database: Database, readings: Readings): Promise<Verdict> {
    const { server, sessions, pooler } = this;
    const askSessions = (): Promise<unknown> => patiently(this.readSessions(database));
    const shapes = (): QueryShape[] => this.applications.shapes();
    const sources = { server, sessions, pooler, askSessions, shapes };
    return this.diagnostician.examine(database, sources, readings);
  }

  private addSample(at: number, pool: Sample["pool"], state: MonitorState): Sample | undefined {
    const current = this.server.current();
    const error = this.server.failure();
    // Neither an answer nor a failure yet.
    if (!current && !error) return undefined;
    const sample: Sample = {
      at,
      pool,
      server: current && (({ details: _, ...reading }) => reading)(current),
      error,
      application: this.applications.total(),
      troubles: troublesIn(state),
      caveats: state.caveats ?? [],
    };
    this.samples = [
      ...this.samples.filter((older) => older.at > at - RANGES["5m"].spanMs && older.at !== at),
      sample,
    ];
    return sample;
  }

  /** Takes in samples that the leading replica took. */
  keepSamples(samples: Sample[]): void {
    const all = [
      ...new Map([...this.samples, ...samples].map((sample) => [sample.at, sample])).values(),
    ];
    const last = Math.max(...all.map(({ at }) => at));
    this.samples = all
      .filter(({ at }) => at > last - RANGES["5m"].spanMs)
      .sort((a, b) => a.at - b.at);
  }

  restorePoint(range: Range, point: Point): void {
    for (const [source, timeline] of this.timelines)
      if (point[source]) timeline.restore(range, point.at, point[source]);
  }

  /** The measured steps of the window, from the one that holds `from`. The last is still open. */
  pointsSince(range: Range, from: number, to = Infinity, instance?: string): Point[] {
    const { spanMs, stepMs } = RANGES[range];
    const last = this.state?.point.at ?? 0;
    const points: Point[] = [];
    for (
      let at = Math.floor(Math.max(from, last - spanMs) / stepMs) * stepMs;
      at <= Math.min(last, to);
      at += stepMs
    )
      points.push(this.pointAt(range, at, instance));
    return points.filter(({ studio }) => studio);
  }

  private pointAt(range: Range, at: number, instance?: string): Point {
    const point: Point = { at };
    for (const [source, timeline] of this.timelines) {
      const shown =
        source === "application" && instance
          ? this.applications.instances.get(instance)?.timeline
          : timeline;
      point[source] = shown?.read(range, at);
    }
    return point;
  }

  /**
   * Every step of the window since watching began, measured or not. With `instance`, the
   * application is that one alone.
   */
  points(range: Range, instance?: string): Point[] {
    const { spanMs, stepMs } = RANGES[range];
    const last = Math.floor((this.state?.point.at ?? 0) / stepMs) * stepMs;
    const points = Array.from({ length: spanMs / stepMs + 1 }, (_, step) =>
      this.pointAt(range, last - spanMs + step * stepMs, instance),
    );
    const first = points.findIndex(({ studio }) => studio);
    return first === -1 ? [] : points.slice(first);
  }
}

export function monitorOf({ settings, state }: Database): Monitor {
  return state.get({ name: "monitor", create: (clock) => new Monitor(settings.name, clock) });
}
