import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { ObjectDefinition, ObjectName } from "@/contracts/objects";
import { plural } from "@/lib/format";
import { objectApi } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { Badge } from "../ui/badge";
import { CopyBlock } from "../ui/copy-block";
import { PageHeader, Panel, PanelPage } from "../ui/page";
import { ErrorState, Loading } from "../ui/states";
import { OBJECT_LOOKS, signatureOf } from "./object-kinds";

function Details({ object }: { object: ObjectDefinition }): ReactNode {
  const { kind, definition, values, lastValue, extension, comment } = object;
  const facts = [
    ["Comment", comment],
    ["Last value", lastValue],
    ...object.facts,
    ["Schema", object.schema],
    ["Extension", extension],
  ].filter(([, text]) => text);
  return (
    <PanelPage label={OBJECT_LOOKS[kind].label}>
      <Panel title="Definition">
        <div className="p-4">
          {definition === null ? (
            <p className="text-muted">
              The database user may not see how this {kind} is defined. Ask for that privilege, or
              connect as the user who created it.
            </p>
          ) : (
            <CopyBlock text={definition} />
          )}
        </div>
      </Panel>
      {values && (
        <Panel title="Values" detail={`${plural(values.length, "value")}, in their sort order`}>
          <ol className="flex flex-wrap gap-1.5 p-4 font-mono text-xs">
            {values.map((value) => (
              <li key={value} className="whitespace-pre-wrap rounded-md bg-subtle px-2 py-1">
                {value || "''"}
              </li>
            ))}
          </ol>
        </Panel>
      )}
      <Panel title="Details">
        <dl className="grid grid-cols-[max-content_1fr] gap-x-6 gap-y-2 p-4">
          {facts.map(([label, text]) => (
            <div key={label} className="contents">
              <dt className="text-faint">{label}</dt>
              <dd className="wrap-anywhere whitespace-pre-wrap">{text}</dd>
            </div>
          ))}
        </dl>
      </Panel>
    </PanelPage>
  );
}

export function ObjectScreen({
  database,
  name,
}: {
  database: string;
  name: ObjectName;
}): ReactNode {
  const { data, error, refetch } = useQuery({
    queryKey: ["catalog", database, "object", name],
    queryFn: ({ signal }) => fetchJson<ObjectDefinition>(objectApi(database, name), signal),
  });
  const { label, icon } = OBJECT_LOOKS[name.kind];
  function body(): ReactNode {
    if (error) return <ErrorState error={error} onRetry={refetch} />;
    return data ? <Details object={data} /> : <Loading>Reading the definition…</Loading>;
  }
  return (
    <>
      <PageHeader title={signatureOf(data ?? name)} detail={<Badge icon={icon}>{label}</Badge>} />
      {body()}
    </>
  );
}
