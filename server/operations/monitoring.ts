import { z } from "zod";
import { allDatabases, getDatabase } from "../databases/registry";
import { type StudioEvent, subscribe } from "../events";
import { type ApplyJob, allJobs } from "../migrations/jobs";
import { currentSample, keepSampling, samplesOf } from "../monitoring/sampler";
import { databaseInput, defineOperation } from "./operation";

/** Needs no caller: it tells a probe one bit and nothing else. */
export async function isReady(): Promise<boolean> {
  const reachable = allDatabases().map(async (database) => {
    if ((await currentSample(database)).error) throw new Error("unreachable");
  });
  return Promise.all(reachable).then(
    () => true,
    () => false,
  );
}

export const readSamples = defineOperation({
  permission: "read",
  input: databaseInput,
  async run({ database }) {
    await currentSample(getDatabase(database));
    return { samples: samplesOf(database) };
  },
});

export const pingDatabase = defineOperation({
  permission: "read",
  input: databaseInput,
  run: ({ database }) => getDatabase(database).activity.readServer(),
});

function listenerInput<T>(): z.ZodType<{ listener: (value: T) => void }, { listener: (value: T) => void }> {
  return z.object({ listener: z.custom<(value: T) => void>((value) => typeof value === "function") });
}

export const followJobs = defineOperation({
  permission: "read",
  input: listenerInput<ApplyJob>(),
  run: ({ listener }) => subscribe((event) => event.type === "job" && listener(event.job)),
});

/** Replays the present state to a listener, then follows it. Gives the function that stops. */
export const followEvents = defineOperation({
  permission: "read",
  input: listenerInput<StudioEvent>(),
  run({ listener }) {
    for (const { settings } of allDatabases())
      listener({ type: "samples", database: settings.name, samples: samplesOf(settings.name) });
    for (const job of allJobs()) listener({ type: "job", job });
    const stops = [subscribe(listener), keepSampling()];
    return (): void => {
      for (const stop of stops.splice(0)) stop();
    };
  },
});
