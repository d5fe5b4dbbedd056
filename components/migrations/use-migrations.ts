import {
  keepPreviousData,
  type UseQueryOptions,
  type UseQueryResult,
  useQueries,
  useQuery,
  useQueryClient,
} from "@tanstack/react-query";
import type { ErrorBody } from "@/contracts/errors";
import type {
  Environment,
  MigrationDetail,
  MigrationsOverview,
  StatusReport,
} from "@/contracts/migration-reports";
import type { Plan } from "@/contracts/migrations";
import type { SchemaChange } from "@/contracts/schema";
import { databaseApi, encodeSegment, queryString } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { useDatabase, useStudio } from "../shell/studio-context";

const isUnanswered = ({ standing, error }: Environment): boolean => !standing && !error;

/**
 * The refusal to show a history, if the reason is that another tool manages the database, or that
 * the project's migrations are not for it.
 */
export function otherToolOf({ standing, error }: Environment): ErrorBody | undefined {
  const isElsewhere = error?.code === "unsupported_tool" || error?.code === "no_migrations";
  return !standing && isElsewhere ? error : undefined;
}

/** The problems in the migration files. That another tool manages them does not count as one. */
export function faultsOf({ problems }: MigrationsOverview): ErrorBody[] {
  return problems.filter(({ code }) => code !== "unsupported_tool");
}

function hasHistory({ source, problems, environments }: MigrationsOverview): boolean {
  return (
    source !== null ||
    problems.length > 0 ||
    environments.some(({ error }) => error?.code === "unsupported_tool")
  );
}

/**
 * Polls, to pick up both edited files and other people's applies. The server shares one reading
 * among all viewers.
 */
function overviewQuery(database: string, everyMs: number): UseQueryOptions<MigrationsOverview> {
  return {
    queryKey: ["migrations", "overview", database],
    queryFn: ({ signal }) =>
      fetchJson<MigrationsOverview>(
        `/api/v1/migrations${queryString({ database, maxAgeMs: everyMs - 100 })}`,
        signal,
      ),
    refetchInterval: ({ state }) => (state.data?.environments.some(isUnanswered) ? 1000 : everyMs),
  };
}

export function useMigrationsOverview(everyMs: number): UseQueryResult<MigrationsOverview> {
  return useQuery(overviewQuery(useDatabase().name, everyMs));
}

/** The overview of each of the project's histories. */
export function useAllMigrations(
  everyMs: number,
): Pick<MigrationsOverview, "environments" | "problems"> {
  const histories = new Set(useStudio().databases.map(({ history }) => history));
  const found = useQueries({
    queries: [...histories].map((name) => overviewQuery(name, everyMs)),
  }).flatMap(({ data }) => (data && hasHistory(data) ? [data] : []));
  const environments = found.flatMap((one) => one.environments);
  return { environments, problems: found.flatMap(faultsOf) };
}

/** Changes with the files or the database's status, so that dependent queries are refetched. */
export function revisionOf(overview: MigrationsOverview, environment: Environment): string {
  return JSON.stringify([
    overview.version,
    environment.standing?.position,
    environment.standing?.migrations.map(({ state }) => state[2]).join(""),
    environment.standing?.warnings?.map(({ why }) => why),
    environment.error?.message,
  ]);
}

export function usePlan(
  database: string,
  to: string | null,
  revision: string,
  enabled = true,
): UseQueryResult<Plan> {
  return useQuery({
    enabled,
    queryKey: ["migrations", "plan", database, to, revision],
    queryFn: ({ signal }) =>
      fetchJson<Plan>(databaseApi(database, "migrations/plan") + queryString({ to }), signal),
    // Keep the previous plan while the next one loads, or a click on Apply could be lost. The
    // server refuses a stale plan.
    placeholderData: (previous, before) =>
      before?.queryKey[2] === database && before.queryKey[3] === to ? previous : undefined,
    gcTime: 0,
  });
}

export function useStatus(database: string, revision: string): UseQueryResult<StatusReport> {
  return useQuery({
    queryKey: ["migrations", "status", database, revision],
    queryFn: ({ signal }) => fetchJson<StatusReport>(databaseApi(database, "migrations"), signal),
    placeholderData: keepPreviousData,
  });
}

export function useMigration(id: string, version: string): UseQueryResult<MigrationDetail> {
  const database = useDatabase().name;
  return useQuery({
    queryKey: ["migrations", "detail", database, id, version],
    queryFn: ({ signal }) =>
      fetchJson<MigrationDetail>(
        `/api/v1/migrations/${encodeSegment(id)}${queryString({ database })}`,
        signal,
      ),
  });
}

export function useSchemaChange(
  id: string,
  version: string,
): UseQueryResult<{ changes: SchemaChange[] }> {
  const database = useDatabase().name;
  return useQuery({
    queryKey: ["migrations", "changes", database, id, version],
    queryFn: ({ signal }) =>
      fetchJson<{ changes: SchemaChange[] }>(
        `/api/v1/migrations/${encodeSegment(id)}/changes${queryString({ database })}`,
        signal,
      ),
    staleTime: Number.POSITIVE_INFINITY,
  });
}

/** Reads again whatever a write may have changed. */
export function useRefresh(): () => void {
  const client = useQueryClient();
  return () => {
    void client.invalidateQueries({ queryKey: ["migrations", "overview"] });
    void client.invalidateQueries({ queryKey: ["catalog"] });
    void client.invalidateQueries({ queryKey: ["migrations", "plan"] });
  };
}
