import type { StudioEvent } from "../../contracts/events";
import type { Sample } from "../../contracts/monitoring";
import { type Monitor, monitorOf } from "../monitoring/monitor";
import { hasViewers, keepSampling } from "../monitoring/sampler";
import type { Studio } from "../runtime/studio";
import type { Bus } from "./bus";
import type { Presence } from "./presence";

type Reading = Extract<StudioEvent, { type: "samples" | "monitor" }>;

/** Undefined for a database that only another replica's config has. */
function monitorNamed(studio: Studio, name: string): Monitor | undefined {
  const database = studio.databases.find(name);
  return database && monitorOf(database);
}

/** Carries the leader's readings to the viewers of every replica. */
export function shareMonitoring(studio: Studio, presence: Presence, bus: Bus): void {
  studio.events.subscribe((event) => {
    if (
      (event.type === "samples" || event.type === "monitor") &&
      presence.leads() &&
      presence.members.size > 1
    )
      bus.tell("reading", event);
  });

  const caughtUp = new Set<string>();
  presence.on("connected", () => caughtUp.clear());
  bus.on("samples", (name: string) => monitorNamed(studio, name)?.samples ?? []);
  bus.on("reading", async (event: Reading, leader) => {
    const monitor = monitorNamed(studio, event.database);
    if (!monitor || presence.leads()) return;
    if (event.type === "monitor") monitor.state = event.state;
    else monitor.keepSamples(event.samples);
    studio.events.publish(event);
    if (caughtUp.has(event.database) || !presence.members.has(leader)) return;
    caughtUp.add(event.database);
    monitor.keepSamples((await bus.ask(leader, "samples", event.database)) as Sample[]);
    studio.events.publish({ type: "samples", database: event.database, samples: monitor.samples });
  });

  // Where sampling stops without viewers, those of any replica count.
  bus.on("viewed", () => keepSampling(studio)());
  presence.on("round", () => {
    if (!studio.project.monitoring.continuous && !presence.leads() && hasViewers(studio))
      bus.tell("viewed", null);
  });
}
