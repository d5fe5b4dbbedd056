import { useMemo } from "react";
import type { ErrorBody } from "@/contracts/errors";
import { createStore, useStore } from "../../client/store";
import { placeKey, type TablePlace } from "../model";
import type { Staged } from "./staging";

/** Why the last commit failed, and on which row. */
export interface Failure {
  error: ErrorBody;
  rowId: string | undefined;
}

interface History {
  past: Staged[];
  staged: Staged;
  future: Staged[];
  failure?: Failure | undefined;
}

export interface Staging extends History {
  apply(change: (staged: Staged) => Staged): void;
  undo(): void;
  redo(): void;
  fail(failure: Failure | undefined): void;
  /** After a commit: what is stored cannot be undone from here. */
  reset(left?: Staged): void;
}

const MAX_UNDO_STEPS = 200;
const EMPTY: History = { past: [], staged: new Map(), future: [] };

/** By table and outside React, so that edits survive a visit to another table. */
const tables = createStore(new Map<string, History>());

if (typeof window !== "undefined") {
  window.addEventListener("beforeunload", (event) => {
    if ([...tables.get().values()].some(({ staged }) => staged.size > 0)) event.preventDefault();
  });
}

export function useStagedCount(place: TablePlace): number {
  return useStore(tables, (state) => state.get(placeKey(place))?.staged.size ?? 0);
}

function withStep(history: History, staged: Staged): History {
  const { failure } = history;
  // The mark on a failed cell stays until that row is touched.
  const stillFails =
    failure?.rowId !== undefined && staged.get(failure.rowId) === history.staged.get(failure.rowId);
  return {
    past: [...history.past.slice(-MAX_UNDO_STEPS), history.staged],
    staged,
    future: [],
    failure: stillFails ? failure : undefined,
  };
}

/** False, and nothing is staged, if the table has staged changes already. */
export function stageOnEmptyTable(place: TablePlace, staged: Staged): boolean {
  const key = placeKey(place);
  const history = tables.get().get(key) ?? EMPTY;
  if (history.staged.size > 0) return false;
  tables.update((state) => new Map(state).set(key, withStep(history, staged)));
  return true;
}

export function useStaging(place: TablePlace): Staging {
  const key = placeKey(place);
  const history = useStore(tables, (state) => state.get(key) ?? EMPTY);
  return useMemo(() => {
    const update = (change: (history: History) => History): void =>
      tables.update((state) => new Map(state).set(key, change(state.get(key) ?? EMPTY)));
    return {
      ...history,
      apply: (change) => update((now) => withStep(now, change(now.staged))),
      undo: () =>
        update((now) =>
          now.past.length
            ? {
                past: now.past.slice(0, -1),
                staged: now.past.at(-1) as Staged,
                future: [now.staged, ...now.future],
              }
            : now,
        ),
      redo: () =>
        update((now) =>
          now.future[0]
            ? {
                past: [...now.past, now.staged],
                staged: now.future[0],
                future: now.future.slice(1),
              }
            : now,
        ),
      fail: (failure) => update((now) => ({ ...now, failure })),
      reset: (staged = EMPTY.staged) => update(() => ({ ...EMPTY, staged })),
    };
  }, [key, history]);
}
