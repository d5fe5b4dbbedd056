import { useEffect, useMemo } from "react";
import type { ErrorBody } from "@/contracts/errors";
import type { Table } from "@/contracts/tables";
import { createStore, useStore } from "../../client/store";
import { readForTab, writeForTab } from "../../client/tab-storage";
import { useDatabase, useStudio } from "../../shell/studio-context";
import { placeKey, type TablePlace } from "../model";
import { fromKeptRows, type Kept, shapeOf, toKeptRows } from "./kept";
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

/** What is known about one table's changes, apart from the changes themselves. */
interface Keeping {
  /** Where they are kept across a reload. */
  person: string | null;
  storageKey: string;
  /** Of the table when the first of them was staged, and as it is now. */
  shape?: string | undefined;
  shapeNow?: string | undefined;
  isSent?: boolean | undefined;
  /** They come from a page that was left during their commit. */
  mayBeStored?: boolean | undefined;
  isUnkept?: boolean | undefined;
}

export interface Staging extends History {
  /** What to know before committing them, or leaving the page. */
  warnings: string[];
  /** Says whether a commit is waiting for its answer. */
  setSent(isSent: boolean): void;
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

const keepings = createStore(new Map<string, Keeping>());

function warningsOf({ shape, shapeNow, mayBeStored, isUnkept }: Keeping): string[] {
  return [
    shape &&
      shapeNow &&
      shape !== shapeNow &&
      "The table's columns or key have changed since these changes were staged. Some may no longer show or fit, so read the review before you commit.",
    mayBeStored &&
      "The page was reloaded during a commit, so the staged changes may be stored already. Check the rows before you commit again.",
    isUnkept &&
      "The browser's storage is full or switched off, so the staged changes will not survive a reload.",
  ].filter((warning) => typeof warning === "string");
}

/** Writes a table's changes to the tab's storage. */
function keep(key: string, change: Partial<Keeping> = {}): void {
  const before = keepings.get().get(key);
  if (!before) return;
  const { staged } = tables.get().get(key) ?? EMPTY;
  const now = { ...before, ...change };
  const next = staged.size
    ? { ...now, shape: now.shape ?? now.shapeNow }
    : { ...now, shape: undefined, isSent: false, mayBeStored: false };
  const kept: Kept = {
    shape: next.shape,
    isSent: next.isSent || next.mayBeStored,
    rows: toKeptRows(staged),
  };
  const isUnkept = !writeForTab(next.person, next.storageKey, staged.size ? kept : null);
  keepings.update((state) => new Map(state).set(key, { ...next, isUnkept }));
}

/** The first time that this page meets a table, takes up what the page before it had staged. */
function restore(key: string, person: string | null, storageKey: string): void {
  if (keepings.get().has(key)) return;
  const kept = readForTab(person, storageKey) as Kept | null;
  const keeping = { person, storageKey, shape: kept?.shape, mayBeStored: kept?.isSent };
  keepings.update((state) => new Map(state).set(key, keeping));
  if (!Array.isArray(kept?.rows)) return;
  const staged = fromKeptRows(kept.rows);
  tables.update((state) => new Map(state).set(key, { ...EMPTY, staged }));
}

/** With the address, since another studio on the same port may give its database the same name. */
const storageKeyOf = (key: string, address: string): string => `staged.${key}${address}`;

function useRestored(place: TablePlace, table?: Table): void {
  const key = placeKey(place);
  const person = useStudio().user?.name ?? null;
  const storageKey = storageKeyOf(key, useDatabase().address);
  const shapeNow = table && shapeOf(table);
  useEffect(() => {
    // A list can have thousands of tables, and few have anything to take up.
    if (shapeNow || readForTab(person, storageKey)) restore(key, person, storageKey);
    if (shapeNow) keep(key, { shapeNow });
  }, [key, person, storageKey, shapeNow]);
}

export function useStagedCount(place: TablePlace): number {
  useRestored(place);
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
export function stageOnEmptyTable(
  place: TablePlace,
  staged: Staged,
  { person, address }: { person: string | null; address: string },
): boolean {
  const key = placeKey(place);
  restore(key, person, storageKeyOf(key, address));
  const history = tables.get().get(key) ?? EMPTY;
  if (history.staged.size > 0) return false;
  tables.update((state) => new Map(state).set(key, withStep(history, staged)));
  keep(key);
  return true;
}

export function useStaging(place: TablePlace, table?: Table): Staging {
  useRestored(place, table);
  const key = placeKey(place);
  const history = useStore(tables, (state) => state.get(key) ?? EMPTY);
  const keeping = useStore(keepings, (state) => state.get(key));
  return useMemo(() => {
    function update(change: (history: History) => History): void {
      tables.update((state) => new Map(state).set(key, change(state.get(key) ?? EMPTY)));
      keep(key);
    }
    return {
      ...history,
      warnings: keeping ? warningsOf(keeping) : [],
      setSent: (isSent) => keep(key, { isSent }),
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
  }, [key, history, keeping]);
}
