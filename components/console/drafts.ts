import { useEffect, useMemo } from "react";
import type { SettingList } from "@/contracts/console";
import type { SavedQuery } from "@/contracts/console-session";
import type { DatabaseInfo } from "@/contracts/studio";
import type { Cell } from "@/contracts/tables";
import { readStored, writeStored } from "../client/storage";
import { createStore, useStore } from "../client/store";
import { toast } from "../ui/toast";

/** One tab of the console. */
export interface Draft {
  id: string;
  title: string;
  sql: string;
  parameters: [string, Cell][];
  /** The settings made with SET, which apply to the tab's later runs. */
  settings?: SettingList | undefined;
  /** The saved query that the tab was opened from, as it was at that time. */
  saved?: SavedQuery | undefined;
  /** Its text came from a file, whose name is its title. */
  isFile?: boolean;
}

export interface HistoryEntry {
  sql: string;
  at: number;
  failed: boolean;
}

interface Stored {
  tabs: Draft[];
  history: HistoryEntry[];
}

export interface Drafts extends Stored {
  open(draft: Partial<Draft>): string;
  change(id: string, change: Partial<Draft>): void;
  close(id: string): void;
  remember(entry: HistoryEntry): void;
  forgetHistory(): void;
}

const MAX_HISTORY = 200;
const MAX_REMEMBERED_LENGTH = 20_000;
/** A longer file could fill the browser's storage, and then no tab would be kept. */
const MAX_KEPT_FILE_LENGTH = 500_000;
const PREFIX = "sluice.console.";

const consoles = createStore(new Map<string, Stored>());
let warned = false;

function newDraft(others: Draft[]): Draft {
  let number = 1;
  while (others.some(({ title }) => title === `Query ${number}`)) number++;
  return {
    id: Math.random().toString(36).slice(2),
    title: `Query ${number}`,
    sql: "",
    parameters: [],
  };
}

function load(key: string): void {
  const { tabs = [], history = [] } = readStored<Partial<Stored>>(key) ?? {};
  consoles.update((all) =>
    new Map(all).set(key, { tabs: tabs.length ? tabs : [newDraft([])], history }),
  );
}

// Another window's edits are taken in as they happen, so that neither writes over the other's tabs.
if (typeof window !== "undefined")
  window.addEventListener("storage", ({ key }) => key && consoles.get().has(key) && load(key));

function update(key: string, change: (stored: Stored) => Partial<Stored>): void {
  const before = consoles.get().get(key) as Stored;
  const after = { ...before, ...change(before) };
  consoles.update((all) => new Map(all).set(key, after));
  const tabs = after.tabs.filter(
    ({ isFile, sql }) => !isFile || sql.length <= MAX_KEPT_FILE_LENGTH,
  );
  if (writeStored(key, { ...after, tabs }) || warned) return;
  warned = true;
  toast(
    "warn",
    "This browser cannot keep your tabs.",
    "Its storage is full or switched off. Save what you need.",
  );
}

function remembering(history: HistoryEntry[], entry: HistoryEntry): HistoryEntry[] {
  if (entry.sql.length > MAX_REMEMBERED_LENGTH) return history;
  return [entry, ...history.filter(({ sql }) => sql !== entry.sql)].slice(0, MAX_HISTORY);
}

/** A database's tabs and history, which this browser keeps. Undefined until they are read. */
export function useDrafts({ name, address }: DatabaseInfo): Drafts | undefined {
  // The key includes the address, because different projects all serve a "default" database on the
  // same port.
  const key = PREFIX + JSON.stringify([name, address]);
  useEffect(() => void (consoles.get().has(key) || load(key)), [key]);
  const stored = useStore(consoles, (all) => all.get(key));
  return useMemo(
    () =>
      stored && {
        ...stored,
        open(details) {
          const draft = { ...newDraft(stored.tabs), ...details };
          update(key, ({ tabs }) => ({ tabs: [...tabs, draft] }));
          return draft.id;
        },
        change: (id, change) =>
          update(key, ({ tabs }) => ({
            tabs: tabs.map((tab) => (tab.id === id ? { ...tab, ...change } : tab)),
          })),
        close: (id) =>
          update(key, ({ tabs }) => ({
            tabs: tabs.length > 1 ? tabs.filter((tab) => tab.id !== id) : [newDraft([])],
          })),
        remember: (entry) =>
          update(key, ({ history }) => ({ history: remembering(history, entry) })),
        forgetHistory: () => update(key, () => ({ history: [] })),
      },
    [key, stored],
  );
}

export function hasUnsavedText({ sql, saved }: Draft): boolean {
  return saved ? sql !== saved.sql : sql.trim() !== "";
}
