import { setTimeout as sleep } from "node:timers/promises";
import { chore } from "../base/chore";
import { ARCHIVE } from "../monitoring/history/shelf";
import type { Studio } from "../runtime/studio";
import { createArchiveStore } from "../state/archive-store";
import { createHistoryStore } from "../state/history-store";
import { createJobStore } from "../state/job-store";
import type { State } from "../state/state";
import { ACCESS_CHANNEL, followAccessNotices } from "./access-notices";
import { Bus } from "./bus";
import { keepHistory } from "./keep-history";
import { Presence } from "./presence";
import { shareJobs } from "./share-jobs";
import { shareMonitoring } from "./share-monitoring";

const ELECTION_MS = 4000;
const POLL_MS = 100;
const PRUNE_EVERY_MS = 60_000;

async function otherLeader(presence: Presence): Promise<string | undefined> {
  const deadline = performance.now() + ELECTION_MS;
  while (!presence.leads() && !presence.isCutOff() && performance.now() < deadline) {
    if (presence.leader && presence.leader !== presence.id) return presence.leader;
    await sleep(POLL_MS);
  }
  return undefined;
}

async function isAlive(presence: Presence, id: string): Promise<boolean> {
  // It may have started since the last roll call.
  if (!presence.members.has(id)) await presence.callRoll().catch(() => undefined);
  return presence.members.has(id);
}

/**
 * Makes this process one of the team's replicas, until the studio closes. `serve` adds what the
 * others may ask of it.
 */
export async function joinReplicas(
  studio: Studio,
  { db, clientConfig }: State,
  secret: string,
  serve: (bus: Bus) => void,
): Promise<void> {
  const jobs = createJobStore(db);
  const historyStore = createHistoryStore(db);
  studio.state.get(ARCHIVE).archive = createArchiveStore(db);
  const history = keepHistory(studio, historyStore);
  const presence = new Presence(clientConfig, history.restore);
  const bus = new Bus(presence, secret);
  studio.replicas = {
    id: presence.id,
    leads: () => presence.leads(),
    otherLeader: () => otherLeader(presence),
    isAlive: (id) => isAlive(presence, id),
    ask: (...question) => bus.ask(...question),
    jobs,
  };
  serve(bus);
  followAccessNotices(studio, presence);
  shareMonitoring(studio, presence, bus);
  const saveJobs = shareJobs(studio, presence, bus, jobs);

  const saveHistory = chore("Saving the metric history", history.save);
  const prune = chore("Pruning the history", async () => {
    await historyStore.prune(studio.clock.now());
    await jobs.prune();
  });
  let prunedAt = -Infinity;
  presence.on("round", () => {
    if (!presence.leads()) return;
    void saveHistory();
    if (performance.now() - prunedAt < PRUNE_EVERY_MS) return;
    prunedAt = performance.now();
    void prune();
  });

  async function handOver(): Promise<void> {
    await Promise.all([saveHistory(), history.flush()]);
  }

  // The sampler stops when the studio begins to close, which can be long before it has closed.
  let resigned: Promise<void> | undefined;
  studio.events.subscribe((event) => {
    // At once, so that an alert is stored about when it is sent.
    if (event.type === "monitor" && presence.leads()) void saveHistory();
    if (event.type === "closing") resigned ??= presence.resign(handOver);
  });
  studio.cleanups.push(async () => {
    await Promise.all([resigned, saveJobs()]);
    await presence.close();
  });
  await presence.start([...bus.channels, ACCESS_CHANNEL]);
}
