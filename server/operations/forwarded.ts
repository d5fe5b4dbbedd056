// Every module with an `owningReplica`. Next loads its own copies only when a request needs them,
// and another replica may ask first.
import "./activity";
import "./alerts";
import "./console";
import "./data-requests";
import "./export";
import "./health";
import "./import";
import "./incidents";
import "./ingest";
import "./migrations";
import "./monitoring";
import "./safer-version";
import "./statements";
import "./table-edits";
import "./transfers";
import type { Bus } from "../replicas/bus";
import type { Studio } from "../runtime/studio";
import { type Forwarded, ownedOperations } from "./owning-replica";

/** Runs the operations that other replicas send here, as the caller whom they authenticated. */
export function serveForwarded(studio: Studio, bus: Bus): void {
  for (const [topic, run] of ownedOperations)
    bus.on(topic, ({ caller, input }: Forwarded, _from, signal) =>
      run({ ...caller, signal, studio }, input),
    );
}
