import { useMutation, useQuery } from "@tanstack/react-query";
import { BellRing, CircleCheck, Send } from "lucide-react";
import type { ReactNode } from "react";
import { testWebhookAction } from "@/app/actions";
import type { Alert } from "@/contracts/monitoring";
import { formatDuration } from "@/lib/format";
import { databaseApi, incidentPath } from "@/lib/paths";
import { fetchJson, perform } from "../client/api";
import { useDatabase, useStudio } from "../shell/studio-context";
import { Badge } from "../ui/badge";
import { Button } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { Link } from "../ui/link";
import { Panel, PanelPage } from "../ui/page";
import { ErrorState, Loading } from "../ui/states";
import { toast, toastError } from "../ui/toast";

interface Report extends Record<"forMs" | "recoverMs" | "waitMs", number> {
  alerts: Alert[];
  hasWebhook: boolean;
}

const REFRESH_MS = 2000;
const WHEN = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });
const DELIVERY = { sending: "Sending", sent: "Sent", failed: "Not sent" };

const COLUMNS: TableColumn<Alert>[] = [
  {
    heading: "State",
    cell: ({ resolvedAt }) =>
      resolvedAt === null ? (
        <Badge tone="danger" icon={BellRing}>
          Firing
        </Badge>
      ) : (
        <Badge tone="ok" icon={CircleCheck}>
          Recovered
        </Badge>
      ),
  },
  {
    heading: "Alert",
    wide: true,
    cell: ({ title, summary }) => (
      <div className="wrap-anywhere py-1">
        <p className="font-medium text-sm">{title}</p>
        <p className="text-muted">{summary}</p>
      </div>
    ),
  },
  {
    heading: "Incident",
    unlabelled: true,
    cell: ({ database, incidentId }) =>
      incidentId && (
        <Link href={incidentPath(database, incidentId)} className="text-accent hover:underline">
          Open the incident
        </Link>
      ),
  },
  { heading: "Began", cell: ({ since }) => WHEN.format(since) },
  {
    heading: "Lasted",
    numeric: true,
    cell: ({ since, resolvedAt }) => formatDuration((resolvedAt ?? Date.now()) - since),
  },
  {
    heading: "Webhook",
    cell: ({ delivery }) =>
      delivery ? (
        <span className={delivery.problem ? "text-danger" : undefined}>
          {DELIVERY[delivery.state]}
          {delivery.problem && `. ${delivery.problem}`}
        </span>
      ) : (
        "–"
      ),
  },
];

/** `children` stand above the alerts. */
export function AlertsView({
  database,
  children,
}: {
  database: string;
  children?: ReactNode;
}): ReactNode {
  const { data, error, refetch } = useQuery({
    queryKey: ["alerts", database],
    queryFn: ({ signal }) => fetchJson<Report>(databaseApi(database, "alerts"), signal),
    refetchInterval: REFRESH_MS,
    // The same alerts still have to be drawn again, since their durations grow.
    structuralSharing: false,
  });
  const { name: tested, capabilities } = useDatabase();
  const { monitoring } = capabilities;
  const orPooler = monitoring?.poolers ? " or its pooler" : "";
  const configures = useStudio().permissions.includes("configure");
  const test = useMutation({
    mutationFn: () => perform(testWebhookAction({ database: tested })),
    onSuccess: () => toast("ok", "The webhook took the message."),
    onError: toastError,
  });
  if (error) return <ErrorState error={error} onRetry={refetch} />;
  if (!data) return <Loading>Reading the alerts…</Loading>;
  const rules = {
    ...(monitoring && {
      Saturation: `Requests wait at an application's pool${orPooler}, or the server is 90% full.`,
      "Wait time": `The wait for a connection is over ${formatDuration(data.waitMs)} at p95.`,
    }),
    Reachability: `The database${orPooler} does not answer.`,
    Health: "A health check fails.",
  };
  const webhook = data.hasWebhook ? (
    <Button icon={Send} busy={test.isPending} onClick={() => test.mutate()}>
      Test the webhook
    </Button>
  ) : (
    <span className="text-faint text-xs">To get them in Slack, set alerts.webhookUrl.</span>
  );
  return (
    <PanelPage label="Alerts and rules">
      {children}
      <Panel title="Alerts" detail="Since the studio started" action={configures && webhook}>
        <DataTable
          label="Alerts"
          columns={COLUMNS}
          rows={data.alerts}
          keyOf={({ id }) => id}
          empty="No alert has fired."
        />
      </Panel>
      <Panel
        title="Rules"
        detail={`A fault must last ${formatDuration(data.forMs)} to fire, and be gone for ${formatDuration(data.recoverMs)} to recover`}
      >
        <dl className="grid grid-cols-[auto_1fr] gap-x-6 gap-y-2 p-4">
          {Object.entries(rules).flatMap(([name, rule]) => [
            <dt key={name} className="font-medium">
              {name}
            </dt>,
            <dd key={rule} className="text-muted">
              {rule}
            </dd>,
          ])}
        </dl>
      </Panel>
    </PanelPage>
  );
}
