import { MousePointerClick } from "lucide-react";
import type { ReactNode } from "react";
import type { MigrationsOverview } from "@/contracts/migration-reports";
import { errorBodyOf } from "../client/api";
import { useDatabase } from "../shell/studio-context";
import { Badge } from "../ui/badge";
import { ScrollArea } from "../ui/page";
import { EmptyState, ErrorNotice, Loading } from "../ui/states";
import { RollbackLink } from "./rollback-link";
import { ChangeList } from "./schema/change-list";
import { StatementBlock } from "./statement-block";
import { lookOf } from "./states";
import { useMigration, useSchemaChange } from "./use-migrations";

function SchemaChange({ id, version }: { id: string; version: string }): ReactNode {
  const { data, error } = useSchemaChange(id, version);
  if (error) return <ErrorNotice error={errorBodyOf(error)} tone="warn" />;
  if (!data) return <Loading>Running it on a scratch database…</Loading>;
  return data.changes.length ? (
    <ChangeList changes={data.changes} />
  ) : (
    <p className="text-muted">None. It leaves the schema as it is.</p>
  );
}

/** Whether the database has had this migration, and others since. */
function isPassed(id: string, database: string, { environments }: MigrationsOverview): boolean {
  const standing = environments.find((environment) => environment.database === database)?.standing;
  const state = standing?.migrations.find((status) => status.id === id)?.state;
  const hasRun = state === "applied" || state === "modified";
  return hasRun && Boolean(standing?.position.some((other) => other !== id));
}

function MigrationBody({ id, overview }: { id: string; overview: MigrationsOverview }): ReactNode {
  const { data, error } = useMigration(id, overview.version);
  const { name, capabilities } = useDatabase();
  const { comparesSchemas, language } = capabilities;
  return (
    <>
      <dl className="flex flex-col gap-1">
        {overview.environments.map(({ database, standing }) => {
          const { label, tone, icon } = lookOf(
            standing?.migrations.find((status) => status.id === id),
          );
          return (
            <div key={database} className="flex justify-between gap-2">
              <dt className="truncate text-muted">{database}</dt>
              <dd className="flex">
                <Badge tone={tone} icon={icon}>
                  {label}
                </Badge>
              </dd>
            </div>
          );
        })}
      </dl>
      {overview.hasDowns && isPassed(id, name, overview) && (
        <div className="flex">
          <RollbackLink to={id} />
        </div>
      )}
      {error && <ErrorNotice error={errorBodyOf(error)} tone="warn" />}
      {data ? (
        <>
          <h3 className="mt-1 font-semibold">{language === "sql" ? "SQL" : "Commands"}</h3>
          <StatementBlock text={data.sql.trim()} />
          {data.down && (
            <>
              <h3 className="mt-1 font-semibold">Down migration</h3>
              <StatementBlock text={data.down.sql.trim()} />
            </>
          )}
          {comparesSchemas && (
            <>
              <h3 className="mt-1 font-semibold">Schema change</h3>
              <SchemaChange id={id} version={overview.version} />
            </>
          )}
        </>
      ) : (
        !error && <Loading>Reading the file…</Loading>
      )}
    </>
  );
}

export function NodePanel({
  id,
  overview,
}: {
  id: string | null;
  overview: MigrationsOverview;
}): ReactNode {
  if (id === null)
    return (
      <EmptyState icon={MousePointerClick} title="Nothing selected">
        Select a migration in the graph to see what it does.
      </EmptyState>
    );
  const isState =
    id.startsWith("sha256:") ||
    overview.nodes.some((node) => node.id === id && node.kind === "state");
  return (
    <ScrollArea label="Selected migration" className="flex flex-col gap-3 p-4">
      <h2 className="wrap-anywhere font-mono font-semibold text-xs">{id}</h2>
      {isState ? (
        <p className="text-muted">
          A state of the schema, named by its contract's hash. Migrations lead from one state to
          another.
        </p>
      ) : (
        <MigrationBody id={id} overview={overview} />
      )}
    </ScrollArea>
  );
}
