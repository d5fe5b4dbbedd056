import type { StudioEvent } from "../../contracts/events";
import type { Sample } from "../../contracts/monitoring";
import { type Monitor, monitorOf } from "../monitoring/monitor";
import { hasViewers, keepSampling } from "../monitoring/sampler";
import { publish, subscribe } from "../runtime/events";
import { allDatabases } from "../runtime/registry";
import { currentStudio } from "../runtime/studio";
import type { Bus } from "./bus";
import type { Presence } from "./presence";

type Reading = Extract<StudioEvent, { type: "samples" | "monitor" }>;

/** Undefined for a database that only another replica's config has. */
function monitorNamed(name: string): Monitor | undefined {
  const database = allDatabases().find(({ settings }) => settings.name === name);
  return database && monitorOf(database);
}

/** Carries the leader's readings to the viewers of every replica. */
export function shareMonitoring(presence: Presence, bus: Bus): void {
  subscribe((event) => {
    if (
      (event.type === "samples" || event.type === "monitor") &&
      presence.leads() &&
      presence.members.size > 1
    )
      bus.tell("reading", event);
  });

  const caughtUp = new Set<string>();
  presence.on("connected", () => caughtUp.clear());
  bus.on("samples", (name: string) => monitorNamed(name)?.samples ?? []);
  bus.on("reading", async (event: Reading, leader) => {
    const monitor = monitorNamed(event.database);
    if (!monitor || presence.leads()) return;
    if (event.type === "monitor") monitor.state = event.state;
    else monitor.keepSamples(event.samples);
    publish(event);
    if (caughtUp.has(event.database) || !presence.members.has(leader)) return;
    caughtUp.add(event.database);
    monitor.keepSamples((await bus.ask(leader, "samples", event.database)) as Sample[]);
    publish({ type: "samples", database: event.database, samples: monitor.samples });
  });

  // Where sampling stops without viewers, those of any replica count.
  bus.on("viewed", () => keepSampling()());
  presence.on("round", () => {
    if (!currentStudio().project.monitoring.continuous && !presence.leads() && hasViewers())
      bus.tell("viewed", null);
  });
}
