// A made-up record, labelled as such, so that the demo has a past from its first second. The
// buttons under Monitoring stage real ones.
import type { SessionInfo } from "../../contracts/activity";
import type { Database } from "../../contracts/engine";
import type { Evidence, IncidentSummary } from "../../contracts/incidents";
import type { Diagnosis, Point } from "../../contracts/monitoring";
import { newIncidentId, writeEvidence, writeSummary } from "../incidents/store";
import { fileArchive } from "../monitoring/history/file-archive";
import { shelfIn } from "../monitoring/history/shelf";
import { chartLoad, LoadHistory } from "../monitoring/load";

const AGO_MS = 6 * 3_600_000;
const LASTED_SECONDS = 48;
const POOL = 10;
const MIGRATION = "0004_customer_phone";
const EXPORT = "SELECT id, name, email FROM customers ORDER BY id";
const ALTER = "ALTER TABLE customers ADD COLUMN phone text";
const VISIT = "SELECT name, email FROM customers WHERE id = $1";
const ORDERS = "SELECT id, status, total FROM orders WHERE customer_id = $1";
const LOCK_WAIT = "Lock: relation";

function session(id: number, application: string, rest: Partial<SessionInfo>): SessionInfo {
  return {
    id: String(id),
    startedAt: null,
    queryStartedAt: null,
    user: "shop",
    application,
    client: "10.0.4.17",
    state: "active",
    query: null,
    stateSeconds: null,
    transactionSeconds: rest.stateSeconds ?? null,
    waitEvent: rest.lock ? LOCK_WAIT : null,
    lock: null,
    blockedBy: [],
    ...rest,
  };
}

const SESSIONS = [
  session(4101, "nightly-export", {
    state: "idle-in-transaction",
    query: EXPORT,
    stateSeconds: 85,
  }),
  session(4177, "deploy", {
    query: ALTER,
    stateSeconds: 47,
    lock: { mode: "AccessExclusiveLock", object: "customers" },
    blockedBy: ["4101"],
  }),
  ...Array.from({ length: POOL }, (_, index) =>
    session(4120 + index, "shop-api", {
      query: VISIT,
      stateSeconds: 46 - index / 2,
      lock: { mode: "AccessShareLock", object: "customers" },
      blockedBy: ["4177"],
    }),
  ),
];

const DIAGNOSIS: Diagnosis = {
  key: "sample",
  kind: "lock-queue",
  severity: "fail",
  title: "Queued behind one lock",
  summary: "11 sessions wait behind session 4101 (nightly-export), which is idle in a transaction.",
  evidence: [
    "This record is a sample with made-up figures. To record a real one, use the buttons under Monitoring.",
    "The migration waits for the export's lock on customers, and every later read waits for the migration.",
  ],
  fix: "End the export's transaction. Give migrations a lock_timeout, so that they give up before a queue forms.",
  exhibits: [{ label: "Its last statement", text: EXPORT, isSql: true }],
  effects: [],
};

const isDuring = (second: number): boolean => second >= 0 && second < LASTED_SECONDS;
const calmLoad = (second: number): number =>
  Math.round(2 + Math.sin(second / 7) + Math.sin(second));
const blockedAt = (second: number): number =>
  isDuring(second) ? Math.min(POOL, 3 + 2 * second) : 0;

function pointAt(at: number, second: number): Point {
  const busy = blockedAt(second) || calmLoad(second) + 1;
  const waiting = busy === POOL ? Math.min(34, second) : 0;
  const queries = busy === POOL ? 0 : 40 + 6 * calmLoad(second);
  const active = blockedAt(second) ? busy + 1 : calmLoad(second);
  const idleInTransaction = Number(second > -40 && second < LASTED_SECONDS);
  return {
    at,
    application: {
      busy,
      idle: POOL - busy,
      waiting,
      max: POOL,
      queries,
      errors: 0,
      timeouts: waiting > 8 ? 5 : 0,
    },
    server: { active, idleInTransaction, idle: POOL + 2 - active, max: 100, latencyMs: 0.8 },
  };
}

function evidenceFrom(startedAt: number): Evidence {
  const history = new LoadHistory();
  const points: Point[] = [];
  for (let second = -120; second <= LASTED_SECONDS + 60; second++) {
    const at = startedAt + 1000 * second;
    const running = isDuring(second)
      ? [
          { wait: LOCK_WAIT, query: VISIT, count: blockedAt(second) },
          { wait: LOCK_WAIT, query: ALTER, count: 1 },
        ]
      : [{ wait: "CPU", query: ORDERS, count: calmLoad(second) }];
    history.add(at, { active: running.map((one) => ({ ...one, statementId: null })) });
    points.push(pointAt(at, second));
  }
  const from = points[0]?.at ?? startedAt;
  const to = points.at(-1)?.at ?? startedAt;
  return {
    capturedAt: startedAt + 1000 * (LASTED_SECONDS - 1),
    diagnoses: [DIAGNOSIS],
    error: null,
    sessions: SESSIONS,
    unseen: [],
    held: [],
    migrations: [{ id: MIGRATION, at: startedAt - 2000, state: "applied", by: "deploy" }],
    timeline: { from, to, stepMs: 1000, points },
    counters: [],
    load: chartLoad(history.between("5m", from, to), 1000),
  };
}

export async function addSampleIncident(root: string, database: Database): Promise<void> {
  const startedAt = Math.floor((database.state.clock.now() - AGO_MS) / 1000) * 1000;
  const endedAt = startedAt + 1000 * LASTED_SECONDS;
  const { key, kind, severity } = DIAGNOSIS;
  const summary: IncidentSummary = {
    id: newIncidentId(startedAt),
    startedAt,
    endedAt,
    title: `${DIAGNOSIS.title} (sample)`,
    summary: `A sample with made-up figures. ${DIAGNOSIS.summary}`,
    kind,
    key,
    severity,
    lastSeenAt: endedAt - 1000,
    interrupted: false,
  };
  const shelf = shelfIn(
    fileArchive(() => root),
    database,
  );
  await writeEvidence(shelf, summary.id, evidenceFrom(startedAt));
  await writeSummary(shelf, summary);
}
