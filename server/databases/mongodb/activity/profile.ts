import type { Document, MongoClient } from "mongodb";
import type { Activity, StatementTotals, Unavailable } from "../../../../contracts/activity";
import type { PlanNode } from "../../../../contracts/console";
import type { StatementPlan } from "../../../../contracts/statements";
import { mongoShape } from "../../../../instrument/mongo-shape";
import { formatCount } from "../../../../lib/format";
import { digestOf } from "../../shared/cursor";
import { planNode } from "../../sql/console/plan-nodes";
import { databaseNames } from "../catalog/collections";
import { APPLICATION_NAME, AS_REPORTED } from "../connection/client";
import type { MongoConnection, ReadOptions } from "../connection/connection";
import { hasCode, isUnavailable } from "../connection/errors";
import { adminCommand, grantRole } from "./admin";

const TIMEOUT_MS = 5000;
const MAX_ENTRIES = 5000;
const MAX_SHAPES = 5000;
const MAX_DATABASES = 20;

const ENTRY_FIELDS =
  "ts op ns appName millis command originatingCommand nreturned ninserted nModified ndeleted planSummary docsExamined keysExamined";
const PROJECTION = Object.fromEntries(ENTRY_FIELDS.split(" ").map((field) => [field, 1]));

const THROUGH_MONGOS: Unavailable = {
  why: "A mongos has no profiler. To see a shard's statements, add that shard as a database.",
  fix: "",
};

type Reading = Awaited<ReturnType<Activity["readStatements"]>>;

interface Level {
  database: string;
  /** 0 is off, 1 keeps slow operations, and 2 keeps all. */
  was: number;
  slowms: number;
}

const setLevel = (database: string, how: string): string =>
  `db.getSiblingDB(${JSON.stringify(database)}).setProfilingLevel(${how});`;

/** Names without values, as `instrument()` writes them, so that the two lists can be compared. */
export function shapeOf({ op, ns = "", command = {}, originatingCommand }: Document): string {
  const collection = ns.slice(ns.indexOf(".") + 1);
  const sent: Document = originatingCommand ?? command;
  // The profiler has an entry for each statement of a write, and not for the command.
  const write = { update: "update", remove: "delete" }[op as string];
  const [name = op] = Object.keys(sent);
  if (sent.$truncated) return `${write ?? op} ${collection} (too long for the profiler)`;
  if (write) return mongoShape(write, { [write]: collection, filter: sent.q });
  return mongoShape(name, sent);
}

function summaryOf({ planSummary, ns, keysExamined = 0, docsExamined = 0 }: Document): PlanNode {
  return planNode(String(planSummary), {
    subject: ns ?? null,
    facts: [
      ["Keys examined", formatCount(Number(keysExamined))],
      ["Documents examined", formatCount(Number(docsExamined))],
    ],
    warnings:
      planSummary === "COLLSCAN"
        ? [{ kind: "collection-scan", message: "Reads every document" }]
        : [],
  });
}

const isStudios = ({ appName, ns = "", command = {} }: Document): boolean =>
  appName === APPLICATION_NAME || ns.endsWith(".system.profile") || "profile" in command;

/**
 * Totals by statement, from the profiler. Its collection forgets its oldest entries, so each reading
 * adds the new ones to totals that are kept here.
 */
export class ProfileTotals {
  private readonly totals = new Map<string, StatementTotals & { text: string }>();
  private readonly plans = new Map<string, PlanNode>();
  /** The newest entry that has been counted, by database. */
  private readonly counted = new Map<string, Document>();
  private reading: Promise<Reading> | undefined;

  constructor(private readonly connection: MongoConnection) {}

  /** One at a time, or an entry would be counted twice. */
  read(): Promise<Reading> {
    this.reading ??= this.connection
      .read((client, options) => this.readAll(client, options), undefined, TIMEOUT_MS)
      .catch((error: unknown) => this.explain(error))
      .finally(() => {
        this.reading = undefined;
      });
    return this.reading;
  }

  textsOf(ids: string[]): Map<string, string> {
    const known = ids.flatMap((id) => this.totals.get(id) ?? []);
    return new Map(known.map(({ id, text }) => [id, text]));
  }

  /** From the profiler's newest entry for the statement, so nothing is run. */
  planOf(id: string): StatementPlan {
    const root = this.plans.get(id);
    if (!root) return { plan: null, note: "The profiler recorded none for it." };
    const note = "The profiler's summary of the plan that it last used.";
    return { plan: { root, planningMs: null, executionMs: null }, note };
  }

  private explain(error: unknown): Unavailable {
    if (!isUnavailable(error)) throw error;
    if (!hasCode(error, "unauthorized"))
      return { why: "This server does not offer the profiler.", fix: "" };
    return {
      why: "The user may not read the profiler's collection, system.profile.",
      fix: grantRole(this.connection, "clusterMonitor"),
    };
  }

  private async readAll(client: MongoClient, options: ReadOptions): Promise<Reading> {
    const hello = await adminCommand<{ msg?: string }>(this.connection, { hello: 1 });
    if (hello.msg === "isdbgrid") return THROUGH_MONGOS;
    const names = (await databaseNames(this.connection, client, options)) ?? [];
    const levels: Level[] = [];
    for (const database of names.slice(0, MAX_DATABASES)) {
      const { was, slowms } = await client
        .db(database)
        .command({ profile: -1 }, { ...options, readPreference: "primaryPreferred" });
      levels.push({ database, was, slowms });
    }
    const profiled = levels.filter(({ was }) => was > 0);
    if (profiled.length === 0)
      return {
        why: "The profiler is off, so the server keeps no record of statements.",
        fix: `// Records each operation that takes over 100 ms, until the server restarts.\n${setLevel(names.length === 1 ? (names[0] as string) : "<database>", "1, { slowms: 100 }")}`,
      };
    let isWhole = true;
    for (const { database } of profiled)
      if (!(await this.addNewEntries(client, database, options, names.length > 1))) isWhole = false;
    return {
      totals: [...this.totals.values()].map(({ text: _, ...totals }) => totals),
      limited: limitOf(levels, names.length, isWhole),
    };
  }

  /** False if some entries were never counted. */
  private async addNewEntries(
    client: MongoClient,
    database: string,
    options: ReadOptions,
    isOneOfMany: boolean,
  ): Promise<boolean> {
    const last = this.counted.get(database);
    const newestFirst = client
      .db(database)
      .collection("system.profile")
      .find(
        {},
        {
          ...options,
          sort: { $natural: -1 },
          projection: PROJECTION,
          showRecordId: true,
          limit: MAX_ENTRIES,
          ...AS_REPORTED,
          readPreference: "primaryPreferred",
        },
      );
    const entries: Document[] = [];
    let isWhole = last === undefined;
    for await (const entry of newestFirst) {
      // Record ids start again when the collection is made anew, so the time must agree too.
      if (last && entry.$recordId <= last.$recordId && entry.ts <= last.ts) {
        isWhole = true;
        break;
      }
      entries.push(entry);
    }
    if (entries[0]) this.counted.set(database, entries[0]);
    for (const entry of entries.filter((one) => !isStudios(one)).reverse())
      this.add(isOneOfMany ? `${database}: ${shapeOf(entry)}` : shapeOf(entry), entry);
    return isWhole;
  }

  private add(text: string, entry: Document): void {
    const id = digestOf(text);
    const totals = this.totals.get(id) ?? { id, text, calls: 0, totalMs: 0, rows: 0 };
    // A further batch of a cursor belongs to the call that opened it.
    totals.calls += entry.op === "getmore" && totals.calls > 0 ? 0 : 1;
    totals.totalMs += Number(entry.millis ?? 0);
    totals.rows += Number(
      entry.nreturned ?? entry.ninserted ?? entry.nModified ?? entry.ndeleted ?? 0,
    );
    // The map is in order of last use, so the statement that is forgotten is the stalest.
    this.totals.delete(id);
    this.totals.set(id, totals);
    const [stalest = id] = this.totals.keys();
    if (entry.planSummary) this.plans.set(id, summaryOf(entry));
    if (this.totals.size <= MAX_SHAPES) return;
    this.totals.delete(stalest);
    this.plans.delete(stalest);
  }
}

/** What the totals leave out, if anything. */
function limitOf(levels: Level[], databases: number, isWhole: boolean): Unavailable | null {
  const slowOnly = levels.find(({ was }) => was === 1);
  const off = levels.filter(({ was }) => was === 0).map(({ database }) => database);
  const sentences = [
    slowOnly &&
      `The profiler records only operations that take over ${formatCount(slowOnly.slowms)} ms, or that match its filter.`,
    off.length > 0 && `It is off in ${off.join(", ")}.`,
    databases > levels.length && `Only the first ${MAX_DATABASES} databases are looked at.`,
    !isWhole && "Some operations are not counted, because they came faster than they were read.",
  ].filter(Boolean);
  return sentences.length ? { why: sentences.join(" "), fix: "" } : null;
}
