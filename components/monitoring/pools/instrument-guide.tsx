import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { databaseApi } from "@/lib/paths";
import { fetchJson } from "../../client/api";
import { useStudio } from "../../shell/studio-context";
import { CopyBlock } from "../../ui/copy-block";
import { useMonitoring } from "../use-monitoring";

const IMPORT = `import { instrument } from "sluice-studio/instrument";`;

const otelVariables = (database: string, token: string | undefined): string =>
  [
    `OTEL_EXPORTER_OTLP_METRICS_ENDPOINT=${token ? location.origin : "…"}/v1/metrics`,
    "OTEL_EXPORTER_OTLP_METRICS_PROTOCOL=http/protobuf",
    `OTEL_EXPORTER_OTLP_METRICS_HEADERS=Authorization=Bearer%20${token ? encodeURIComponent(token) : "…"}`,
    `OTEL_RESOURCE_ATTRIBUTES=studio.database=${encodeURIComponent(database)}`,
    "OTEL_METRIC_EXPORT_INTERVAL=2000",
  ].join("\n");

export function InstrumentGuide({ database }: { database: string }): ReactNode {
  const { code, note } = useMonitoring().instrumenting;
  const configures = useStudio().permissions.includes("configure");
  const { data } = useQuery({
    queryKey: ["ingest-setup", database],
    queryFn: ({ signal }) =>
      fetchJson<{ token: string; isLasting: boolean }>(
        databaseApi(database, "ingest-setup"),
        signal,
      ),
    enabled: configures,
  });
  if (!configures)
    return (
      <p className="p-4 text-muted">
        An admin finds the steps here, with the token that an application needs.
      </p>
    );
  return (
    <div className="grid gap-4 p-4 lg:grid-cols-2">
      <div className="flex flex-col gap-1.5">
        <p className="font-medium">1. Wrap your application's pool</p>
        <CopyBlock text={`${IMPORT}\n\n${code}`} isSql={false} />
        <p className="text-faint text-xs">{note}. It never sends a value or a literal.</p>
      </div>
      <div className="flex flex-col gap-1.5">
        <p className="font-medium">2. Start it with</p>
        <CopyBlock
          text={`STUDIO_URL=${data ? location.origin : "…"}\nSTUDIO_INGEST_TOKEN=${data?.token ?? "…"}\nSTUDIO_DATABASE=${database}`}
          isSql={false}
        />
        <p className="text-faint text-xs">
          This token can only push metrics.{" "}
          {data?.isLasting === false &&
            "It changes at each start, unless the studio has STUDIO_INGEST_TOKEN too."}
        </p>
      </div>
      <div className="flex flex-col gap-1.5 lg:col-span-2">
        <p className="font-medium">Or, in any language, send OpenTelemetry's metrics</p>
        <CopyBlock text={otelVariables(database, data?.token)} isSql={false} />
      </div>
    </div>
  );
}
