import type { Database } from "../../contracts/engine";
import type { StatePart } from "../../contracts/state";
import type { TransferState } from "../../contracts/transfer-jobs";
import type { Caller } from "../access/caller";
import { visibleNames } from "../access/hidden";
import { cancelledError, StudioError, toErrorBody } from "../base/errors";
import { newOwnedId } from "../runtime/replicas";
import type { Studio } from "../runtime/studio";
import type { Relay } from "./export/relay";

/** Changes its `state` as it goes. */
export type TransferWork<Input> = (
  state: TransferState,
  signal: AbortSignal,
  input: Input,
) => Promise<void>;

export interface Tracked<Input = never> {
  state: TransferState;
  owner: string;
  /** An import, even a dry run, writes. */
  kind: "import" | "export";
  controller: AbortController;
  /** Resolves, however it ends. */
  finished: Promise<void> | undefined;
  /** Resolves too for one that is given up before it has started. */
  ended: Promise<void>;
  end(): void;
  work: TransferWork<Input>;
  /** For an export: what the browser saves it as. */
  file?: { name: string; type: string };
  /** For an export that is downloaded through another replica. */
  relay?: Relay;
}

const KEPT = 100;

const isRunning = ({ state, finished }: Tracked): boolean =>
  finished !== undefined && !["done", "failed", "cancelled"].includes(state.phase);

/**
 * Gives those under way a moment to end by themselves, then cancels them and waits for their
 * rollback.
 */
async function stop(transfers: Tracked[], graceMs: number): Promise<void> {
  const timer = setTimeout(() => {
    for (const { controller } of transfers) controller.abort();
  }, graceMs);
  await Promise.all(transfers.map(({ finished }) => finished));
  for (const { end } of transfers) end();
  clearTimeout(timer);
}

const TRANSFERS: StatePart<Map<string, Tracked>> = {
  name: "imports and exports",
  create: () => new Map(),
  unfinishedWrites: (transfers) =>
    [...transfers.values()]
      .filter((tracked) => tracked.kind === "import" && isRunning(tracked))
      .map(() => "an import"),
  dispose: (transfers) => stop([...transfers.values()], 0),
};

function allTransfers({ databases }: Studio): Tracked[] {
  return databases.all().flatMap(({ state }) => [...state.get(TRANSFERS).values()]);
}

export function track<Input>(
  studio: Studio,
  database: Database,
  details: Pick<Tracked<Input>, "owner" | "kind" | "work" | "file">,
): Tracked<Input> {
  const state: TransferState = {
    id: newOwnedId(studio),
    phase: "waiting",
    rows: 0,
    share: null,
    result: null,
    error: null,
  };
  let end = (): void => undefined;
  const ended = new Promise<void>((resolve) => {
    end = resolve;
  });
  const tracked = {
    ...details,
    ended,
    end,
    state,
    controller: new AbortController(),
    finished: undefined,
  };
  const transfers = database.state.get(TRANSFERS);
  transfers.set(state.id, tracked);
  for (const [id, old] of transfers)
    if (transfers.size > KEPT && !isRunning(old) && transfers.delete(id)) old.end();
  return tracked;
}

export function startTransfer<Input>(tracked: Tracked<Input>, input: Input): Promise<void> {
  const { state, work, controller } = tracked;
  tracked.finished = work(state, controller.signal, input).then(
    () => void Object.assign(state, { phase: "done", share: 1 }),
    (error: unknown) => {
      state.error = toErrorBody(error);
      state.phase = state.error.code === "cancelled" ? "cancelled" : "failed";
    },
  );
  return tracked.finished.finally(tracked.end);
}

/** Waits for its end, and says what came of it. Throws if it is not whole. */
export async function transferResult({ state, ended }: Tracked): Promise<object> {
  await ended;
  if (state.phase === "done") return { rows: state.rows, ...state.result, notes: undefined };
  throw state.error ? new StudioError(state.error) : cancelledError();
}

export function getTransfer(studio: Studio, id: string, caller: Caller): Tracked {
  const tracked = visibleNames(studio, caller)
    .map((name) => studio.databases.get(name).state.get(TRANSFERS).get(id))
    .find(Boolean);
  if (tracked?.owner === caller.name) return tracked;
  throw new StudioError({
    code: "not_found",
    message: "There is no such export or import.",
    why: `The studio keeps the last ${KEPT} of each database, until it stops.`,
    fix: "Start it again. An import is stored whole or not at all, so look at the table first.",
  });
}

export function stopTransfers(studio: Studio, graceMs: number): Promise<void> {
  return stop(allTransfers(studio), graceMs);
}
