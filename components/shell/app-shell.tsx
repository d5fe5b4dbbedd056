"use client";

import { Lock, ShieldAlert, Unplug } from "lucide-react";
import dynamic from "next/dynamic";
import { type ReactNode, useEffect, useState } from "react";
import { live } from "../client/live";
import { useStore } from "../client/store";
import { clearTabExcept } from "../client/tab-storage";
import { useShortcut } from "../client/use-shortcut";
import { useServerLock } from "../tables/server-lock";
import { Toaster } from "../ui/toast";
import { Rail } from "./rail";
import { useDatabaseInUrl, useStudio } from "./studio-context";
import { useCurrentDatabases } from "./use-current-databases";
import { WarningsBanner } from "./warnings";

const CommandPalette = dynamic(() =>
  import("./command-palette").then((module) => module.CommandPalette),
);

const BANNER = "flex min-h-7 shrink-0 items-center justify-center gap-1.5 px-3 text-xs";

function ServerLockBanner({ database }: { database: string }): ReactNode {
  const lock = useServerLock(database);
  if (!lock) return null;
  return (
    <p title={lock.fix} className={`${BANNER} border-b bg-subtle text-muted`}>
      <Lock />
      <span>
        <strong className="font-semibold">{database}</strong> is read-only.{" "}
        <span className="max-sm:hidden">{lock.why}</span>
      </span>
    </p>
  );
}

export function AppShell({ children }: { children: ReactNode }): ReactNode {
  const { databases, user, warnings } = useStudio();
  const inUrl = useDatabaseInUrl();
  const [lastUsed, setLastUsed] = useState(inUrl?.name);
  if (inUrl && inUrl.name !== lastUsed) setLastUsed(inUrl.name);
  const database = inUrl ?? databases.find(({ name }) => name === lastUsed) ?? databases[0];
  const connected = useStore(live, (state) => state.connected);
  const isStateDown = useStore(live, (state) => state.isStateDown);
  const [searching, setSearching] = useState(false);
  useCurrentDatabases();
  const person = user?.name ?? null;
  useEffect(() => clearTabExcept(person), [person]);
  useShortcut("k", () => setSearching(!searching));

  return (
    <div className="flex h-dvh overflow-hidden">
      {database && <Rail database={database} onSearch={() => setSearching(true)} />}
      <main className="flex min-w-0 flex-1 flex-col">
        {isStateDown && (
          <p role="alert" className={`${BANNER} bg-danger-soft text-danger`}>
            <Unplug /> The studio's state database does not answer, so nothing can be opened or
            changed until it is back.
          </p>
        )}
        {!connected && !isStateDown && (
          <p role="alert" className={`${BANNER} bg-danger-soft text-danger`}>
            <Unplug /> The studio does not answer, so what you see may be out of date.{" "}
            {user
              ? "If you were signed out, reload the page."
              : "If it was restarted, open its new link."}
          </p>
        )}
        {inUrl?.protected && (
          <p className={`${BANNER} border-warn/30 border-b bg-warn-soft text-warn`}>
            <ShieldAlert />
            <span>
              <strong className="font-semibold">{inUrl.name}</strong> is protected.{" "}
              <span className="max-sm:hidden">
                {inUrl.readOnly
                  ? "It is read-only here."
                  : `You will be asked to type "${inUrl.name}" before each write.`}
              </span>
            </span>
          </p>
        )}
        {inUrl && <ServerLockBanner database={inUrl.name} />}
        {inUrl && <WarningsBanner warnings={[...inUrl.warnings, ...warnings]} />}
        {children}
      </main>
      {searching && database && (
        <CommandPalette database={database} onClose={() => setSearching(false)} />
      )}
      <Toaster />
    </div>
  );
}
