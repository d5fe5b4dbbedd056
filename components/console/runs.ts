import { endTransactionAction } from "@/app/actions";
import type { Isolation, Notice, SettingList } from "@/contracts/console";
import type { PendingTransaction, QueryOutcome } from "@/contracts/console-session";
import type { ErrorBody } from "@/contracts/errors";
import type { Cell } from "@/contracts/tables";
import { databaseApi } from "@/lib/paths";
import { errorBodyOf, fetchJson, perform } from "../client/api";
import { createStore, useStore } from "../client/store";

export interface RunRequest {
  /** The editor's whole text, and where in it `sql` starts. */
  text: string;
  offset: number;
  sql: string;
  at?: number | undefined;
  parameters: [string, Cell][];
  settings: SettingList | undefined;
  explain?: "plan" | "analyze" | undefined;
  isolation: Isolation;
  allow?: string[];
  confirm?: string;
  primary?: boolean;
}

export interface Run {
  /** Counts a tab's runs, so that each result starts with a fresh grid. */
  number: number;
  request?: RunRequest;
  running?: { since: number; cancel?: () => void } | undefined;
  outcome?: QueryOutcome | undefined;
  error?: ErrorBody | undefined;
  transaction?: (PendingTransaction & { idleSince: number; settings: SettingList }) | undefined;
  /** What has run in the latest transaction. A retry runs it all again. */
  steps: RunRequest[];
  /** How the latest transaction ended, and how many rows it had changed. */
  ended?:
    | {
        how: "committed" | "rolled-back";
        affected: number;
        hasUncounted: boolean;
        notices?: Notice[] | undefined;
      }
    | undefined;
}

export interface RunPlace {
  database: string;
  tab: string;
  keepSettings(settings: SettingList): void;
}

const IDLE: Run = { number: 0, steps: [] };

const CANCELLED: ErrorBody = {
  code: "cancelled",
  message: "Cancelled.",
  why: "The server was told to stop the statement.",
  fix: "Run it again if you still need it.",
};

const UNANSWERED: Partial<ErrorBody> = {
  fix: "It may have taken effect. Look at the data before you run it again.",
};

/** Each tab's run. It is kept outside React, so that it survives a visit to another screen. */
export const runs = createStore(new Map<string, Run>());

if (typeof window !== "undefined") {
  window.addEventListener("beforeunload", (event) => {
    if ([...runs.get().values()].some(({ transaction }) => transaction)) event.preventDefault();
  });
}

const runOf = (tab: string): Run => runs.get().get(tab) ?? IDLE;

function set(tab: string, change: Partial<Run>): void {
  runs.update((all) => new Map(all).set(tab, { ...runOf(tab), ...change }));
}

export function useRun(tab: string): Run {
  return useStore(runs, (all) => all.get(tab) ?? IDLE);
}

export const dismissError = (tab: string): void => set(tab, { error: undefined });

function endingOf(
  { writes, results, notices }: QueryOutcome,
  earlier: Run["transaction"],
): Run["ended"] {
  if (writes !== "committed" && writes !== "rolled-back") return undefined;
  const affected = results.reduce(
    (sum, result) => sum + (result.affected ?? 0),
    earlier?.affected ?? 0,
  );
  const warned = results.some(({ warnings }) => warnings.some(({ kind }) => kind === "uncounted"));
  return { how: writes, affected, hasUncounted: warned || Boolean(earlier?.hasUncounted), notices };
}

function bodyOf(request: RunRequest, transaction: Run["transaction"]): object {
  const { text: _text, offset: _offset, ...input } = request;
  if (!transaction) return { ...input, hold: true };
  // An open transaction has its own settings.
  return { ...input, hold: true, transaction: transaction.id, settings: undefined };
}

/** A statement that commits by itself may have done so before the cancel reached it. */
function cancelledError({ allow }: RunRequest): ErrorBody {
  return allow?.includes("immediate") ? { ...CANCELLED, ...UNANSWERED } : CANCELLED;
}

/** Resolves to the outcome, or to undefined after an error. Either is in the tab's run by then. */
export async function startRun(
  { database, tab, keepSettings }: RunPlace,
  request: RunRequest,
): Promise<QueryOutcome | undefined> {
  const { transaction, number, running, steps: earlier } = runOf(tab);
  if (running) return undefined;
  const controller = new AbortController();
  const steps = [...(transaction ? earlier : []), request];
  const cancel = (): void => controller.abort();
  set(tab, {
    request,
    number: number + 1,
    running: { since: Date.now(), cancel },
    error: undefined,
    ended: undefined,
    outcome: undefined,
  });
  try {
    const outcome = await fetchJson<QueryOutcome>(
      databaseApi(database, "query"),
      controller.signal,
      bodyOf(request, transaction),
    );
    const { settings } = outcome;
    if (!outcome.transaction) keepSettings(settings);
    set(tab, {
      running: undefined,
      outcome,
      steps,
      transaction: outcome.transaction
        ? { ...outcome.transaction, settings, idleSince: Date.now() }
        : undefined,
      ended: endingOf(outcome, transaction),
    });
    return outcome;
  } catch (thrown) {
    const { aborted } = controller.signal;
    const error = aborted ? cancelledError(request) : errorBodyOf(thrown);
    const stillOpen = transaction && (aborted || error.details?.transaction === transaction.id);
    set(tab, {
      running: undefined,
      error,
      steps: stillOpen ? earlier : steps,
      transaction: stillOpen ? { ...transaction, idleSince: Date.now() } : undefined,
    });
    return undefined;
  }
}

export async function endTransaction(
  { database, tab, keepSettings }: RunPlace,
  ending: "commit" | "rollback",
): Promise<void> {
  const { transaction, running } = runOf(tab);
  if (!transaction || running) return;
  set(tab, { running: { since: Date.now() }, error: undefined });
  try {
    const {
      writes,
      affected,
      notices,
      settings = [],
    } = await perform(endTransactionAction({ database, id: transaction.id, ending }));
    keepSettings(settings);
    set(tab, {
      running: undefined,
      transaction: undefined,
      ended: { how: writes, affected, hasUncounted: transaction.hasUncounted, notices },
    });
  } catch (thrown) {
    const error = errorBodyOf(thrown);
    set(tab, {
      running: undefined,
      error,
      transaction: error.details?.transaction ? transaction : undefined,
    });
  }
}

/** The server has rolled it back by now. */
export function expireTransaction(tab: string): void {
  const error: ErrorBody = {
    code: "transaction_ended",
    message: "The transaction was rolled back.",
    why: "It waited too long for a commit, while it held its locks.",
    fix: "Run it again if you still need it.",
  };
  set(tab, { transaction: undefined, outcome: undefined, error });
}

/** The latest transaction, as a request for approval takes it. */
export function proposalOf({ steps }: Run): object {
  const runs = steps.map(({ sql, at, parameters }) => ({ sql, at, parameters }));
  return {
    ...runs.at(-1),
    earlier: runs.slice(0, -1),
    settings: steps[0]?.settings,
    isolation: steps[0]?.isolation,
    allow: steps.some(({ allow }) => allow?.includes("lint")) ? ["lint"] : [],
  };
}

/** Runs a failed transaction's steps in a new one. */
export async function retry(place: RunPlace): Promise<void> {
  for (const step of runOf(place.tab).steps) if (!(await startRun(place, step))) return;
}

export function forgetRun(tab: string): void {
  runOf(tab).running?.cancel?.();
  runs.update((all) => new Map([...all].filter(([id]) => id !== tab)));
}
