import { useQuery } from "@tanstack/react-query";
import { Pause, Play } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { SessionInfo, SessionList } from "@/contracts/activity";
import { plural } from "@/lib/format";
import { databaseApi } from "@/lib/paths";
import { blockingTrees } from "@/lib/sessions";
import { fetchJson } from "../../client/api";
import { Button } from "../../ui/button";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Checkbox, SearchInput } from "../../ui/fields";
import { Panel, PanelPage } from "../../ui/page";
import { ErrorState, Loading } from "../../ui/states";
import { QueryText } from "../query-text";
import { UnseenNotice } from "../unseen-notice";
import { useMonitoring } from "../use-monitoring";
import { BlockingTree } from "./blocking-tree";
import { HiddenSessions } from "./hidden-sessions";
import { OtherWaits } from "./other-waits";
import { age, SessionState } from "./session-state";
import { type Stop, StopButtons, StopDialog } from "./stop-dialog";

const REFRESH_MS = 1000;

const idColumn = (heading: string): TableColumn<SessionInfo> => ({
  heading,
  cell: ({ id }) => <span className="font-mono">{id}</span>,
});

const textColumn = (heading: string): TableColumn<SessionInfo> => ({
  heading,
  wide: true,
  cell: ({ query }) => <QueryText query={query} />,
});

const COMMON: TableColumn<SessionInfo>[] = [
  {
    heading: "Application",
    cell: ({ application, client }) => (
      <span title={client ?? undefined} className="block max-w-40 truncate font-medium">
        {application ?? "–"}
      </span>
    ),
  },
  {
    heading: "User",
    cell: ({ user }) => <span className="block max-w-32 truncate">{user ?? "–"}</span>,
  },
  {
    heading: "State",
    cell: (session) => (
      <span className="flex min-w-32">
        <SessionState session={session} />
      </span>
    ),
  },
  {
    heading: "For",
    numeric: true,
    cell: ({ stateSeconds }) => <span className="block min-w-12">{age(stateSeconds)}</span>,
  },
  {
    heading: "Transaction",
    numeric: true,
    cell: ({ transactionSeconds }) => age(transactionSeconds),
  },
];

const PLAN: TableColumn<SessionInfo> = {
  heading: "Plan",
  cell: ({ plan }) => (
    <span title={plan} className="block max-w-48 truncate font-mono">
      {plan ?? "–"}
    </span>
  ),
};

export const LISTS = {
  session: {
    title: "Sessions",
    columns: [idColumn("Session"), ...COMMON, textColumn("Statement")],
  },
  operation: {
    title: "Operations",
    columns: [idColumn("Operation"), ...COMMON, PLAN, textColumn("Command")],
  },
};

export function ActivityView({ database }: { database: string }): ReactNode {
  const { lists } = useMonitoring();
  const { title, columns } = LISTS[lists];
  const [paused, setPaused] = useState(false);
  const [withIdle, setWithIdle] = useState(true);
  const [search, setSearch] = useState("");
  const [stop, setStop] = useState<Stop>();
  const { data, error, refetch } = useQuery({
    queryKey: ["sessions", database],
    queryFn: ({ signal }) => fetchJson<SessionList>(databaseApi(database, "sessions"), signal),
    refetchInterval: !paused && REFRESH_MS,
    gcTime: 0,
  });
  if (error) return <ErrorState error={error} onRetry={refetch} />;
  if (!data) return <Loading>Reading the {lists}s…</Loading>;
  if (data.unavailable)
    return (
      <PanelPage label="Activity">
        <UnseenNotice title={`The ${lists}s cannot be listed.`} unseen={data.unavailable} />
      </PanelPage>
    );

  const trees = blockingTrees(data.sessions);
  const hasHidden = data.sessions.some(({ state, user }) => state === "hidden" && user);
  const matches = ({ id, application, user, client, query }: SessionInfo): boolean =>
    [id, application, user, client, query]
      .join(" ")
      .toLowerCase()
      .includes(search.trim().toLowerCase());
  const shown = data.sessions.filter(
    (session) => (withIdle || session.state !== "idle") && matches(session),
  );
  const controls = (
    <>
      {lists === "session" && (
        <Checkbox checked={withIdle} onChange={(event) => setWithIdle(event.target.checked)}>
          Idle too
        </Checkbox>
      )}
      <SearchInput
        placeholder={`Filter ${lists}s`}
        value={search}
        onChange={(event) => setSearch(event.target.value)}
        className="w-48"
      />
      <Button icon={paused ? Play : Pause} onClick={() => setPaused(!paused)} className="w-22">
        {paused ? "Resume" : "Pause"}
      </Button>
    </>
  );
  const actions: TableColumn<SessionInfo> = {
    heading: "Stop",
    unlabelled: true,
    cell: (session) => <StopButtons session={session} onStop={setStop} />,
  };
  return (
    <PanelPage label="Activity">
      {hasHidden && !data.limited && <HiddenSessions />}
      {data.limited && <UnseenNotice title="The list is not whole." unseen={data.limited} />}
      {lists === "session" && (
        <Panel
          title="Who blocks whom"
          detail={trees.length > 0 && "Each session waits for the one that it is listed under"}
        >
          {trees.length > 0 && <BlockingTree nodes={trees} onStop={setStop} />}
          <OtherWaits list={data} hasTrees={trees.length > 0} />
        </Panel>
      )}
      <Panel
        title={title}
        detail={`${plural(data.sessions.length, lists)} on this database`}
        action={controls}
      >
        <DataTable
          label={title}
          columns={[...columns, actions]}
          rows={shown}
          keyOf={({ id }) => id}
          empty={`No ${lists} to show.`}
        />
      </Panel>
      {stop && <StopDialog {...stop} onClose={() => setStop(undefined)} />}
    </PanelPage>
  );
}
