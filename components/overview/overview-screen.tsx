"use client";

import { Plus } from "lucide-react";
import type { ReactNode } from "react";
import type { MigrationsOverview } from "@/contracts/migration-reports";
import { plural } from "@/lib/format";
import { live } from "../client/live";
import { useStore } from "../client/store";
import { ConnectScreen } from "../connect/connect-screen";
import { summarize } from "../migrations/states";
import { useAllMigrations } from "../migrations/use-migrations";
import { type Condition, conditionOf } from "../monitoring/condition";
import { useStudio } from "../shell/studio-context";
import { WarningList } from "../shell/warnings";
import type { Tone } from "../ui/badge";
import { ButtonLink } from "../ui/button";
import { PageHeader, ScrollArea } from "../ui/page";
import { Notice } from "../ui/states";
import { DatabaseCard } from "./database-card";
import { DemoTour } from "./demo-tour";

const isTrouble = ({ tone }: { tone: Tone }): boolean => tone === "warn" || tone === "danger";

function describe({ name, label, effects }: Condition & { name: string }): string {
  const results = effects?.length ? `. As a result, ${effects.join("; ").toLowerCase()}.` : "";
  return `${name}: ${label.toLowerCase()}${results}`;
}

/** The answer to "is anything wrong?". */
function Verdict({
  migrations,
}: {
  migrations: Pick<MigrationsOverview, "environments" | "problems">;
}): ReactNode {
  const { databases } = useStudio();
  const samples = useStore(live, (state) => state.samples);
  const connected = useStore(live, (state) => state.connected);
  const findings = databases.map(({ name }) => {
    const connection = conditionOf(samples.get(name)?.at(-1));
    const environment = migrations.environments.find(({ database }) => database === name);
    const history = environment && summarize(environment);
    return {
      name,
      ...(!isTrouble(connection) && history && isTrouble(history) ? history : connection),
    };
  });
  const troubles = findings.filter(isTrouble);
  if (troubles.length) {
    return (
      <Notice
        tone={troubles.some(({ tone }) => tone === "danger") ? "danger" : "warn"}
        title={`${plural(troubles.length, "database needs", "databases need")} attention.`}
      >
        {troubles.map(describe).join("\n")}
      </Notice>
    );
  }
  if (!connected) return <Notice tone="neutral" title="These readings are out of date." />;
  if (databases.some(({ name }) => !samples.get(name)?.length))
    return <Notice tone="neutral" title="Connecting…" />;
  const [problem] = migrations.problems;
  if (problem)
    return (
      <Notice tone="warn" title={`The migrations folder needs attention. ${problem.message}`} />
    );
  const doubts = databases.flatMap(({ name }) =>
    (samples.get(name)?.at(-1)?.caveats ?? []).map(({ why }) => `${name}: ${why}`),
  );
  if (doubts.length)
    return (
      <Notice tone="neutral" title="No fault has been found, but not all is known to be well.">
        {doubts.join("\n")}
      </Notice>
    );
  const behind = migrations.environments
    .filter(({ route }) => route.length > 0)
    .map(({ database }) => database);
  const areCounted = databases.every(({ name }) => samples.get(name)?.at(-1)?.server?.max);
  const title = (
    <>
      {databases.length === 1 ? "The database is" : `All ${databases.length} databases are`}{" "}
      reachable
      {areCounted && ", with connections to spare"}.
      {behind.length > 0 && (
        <span className="font-normal text-muted">
          {" "}
          Migrations are pending on {behind.join(", ")}.
        </span>
      )}
    </>
  );
  return <Notice tone="ok" title={title} />;
}

function Dashboard(): ReactNode {
  const { databases, user, warnings } = useStudio();
  const migrations = useAllMigrations(10_000);
  return (
    <>
      <PageHeader title="Overview" detail={plural(databases.length, "database")}>
        {!user && (
          <ButtonLink href="/connect" icon={Plus}>
            Connect
          </ButtonLink>
        )}
      </PageHeader>
      <ScrollArea label="Databases">
        <div className="mx-auto flex max-w-[100rem] flex-col gap-4 p-4">
          <Verdict migrations={migrations} />
          {databases.some(({ demo }) => demo) && <DemoTour />}
          <WarningList
            warnings={[...warnings, ...databases.flatMap((database) => database.warnings)]}
          />
          <div className="grid grid-cols-[repeat(auto-fit,minmax(min(100%,18.5rem),1fr))] gap-4">
            {databases.map((database) => (
              <DatabaseCard
                key={database.name}
                database={database}
                environment={migrations.environments.find(
                  (other) => other.database === database.name,
                )}
              />
            ))}
          </div>
        </div>
      </ScrollArea>
    </>
  );
}

export function OverviewScreen(): ReactNode {
  return useStudio().databases.length ? <Dashboard /> : <ConnectScreen />;
}
