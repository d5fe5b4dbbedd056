import type { TransferState } from "../../contracts/transfer-jobs";
import { cancelledError, StudioError, toErrorBody } from "../base/errors";
import { processWide } from "../base/process-wide";
import { newOwnedId } from "../runtime/replicas";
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

const transfers = processWide("transfers", () => new Map<string, Tracked>());

const isRunning = ({ state, finished }: Tracked): boolean =>
  finished !== undefined && !["done", "failed", "cancelled"].includes(state.phase);

export function track<Input>(
  details: Pick<Tracked<Input>, "owner" | "work" | "file">,
): Tracked<Input> {
  const state: TransferState = {
    id: newOwnedId(),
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
export async function transferResult(id: string): Promise<object> {
  const { state, ended } = transfers.get(id) as Tracked;
  await ended;
  if (state.phase === "done") return { rows: state.rows, ...state.result, notes: undefined };
  throw state.error ? new StudioError(state.error) : cancelledError();
}

export function getTransfer(id: string, owner: string): Tracked {
  const tracked = transfers.get(id);
  if (tracked?.owner === owner) return tracked;
  throw new StudioError({
    code: "not_found",
    message: "There is no such export or import.",
    why: `The studio keeps its last ${KEPT}, until it stops.`,
    fix: "Start it again. An import is stored whole or not at all, so look at the table first.",
  });
}

/**
 * Gives those under way a moment to end by themselves, then cancels them and waits for their
 * rollback.
 */
export async function stopTransfers(graceMs: number): Promise<void> {
  const timer = setTimeout(() => {
    for (const { controller } of transfers.values()) controller.abort();
  }, graceMs);
  await Promise.all([...transfers.values()].map(({ finished }) => finished));
  for (const { end } of transfers.values()) end();
  clearTimeout(timer);
}
