import { useQuery } from "@tanstack/react-query";
import { Focus, Table2, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { TableStructure } from "@/contracts/structure";
import type { TableName } from "@/contracts/tables";
import { formatBytes, plural } from "@/lib/format";
import { tableApi, tablePath } from "@/lib/paths";
import { shortType } from "@/lib/spellings";
import { fetchJson } from "../client/api";
import { useEditsCollections } from "../collections/edit-dialog";
import {
  DropCollectionButton,
  DropIndexButton,
  EditValidatorButton,
  NewIndexButton,
} from "../collections/structure-actions";
import { useColumnsTitle, useDatabase, useNouns } from "../shell/studio-context";
import { NewPartButton, PartActions, TableActions } from "../table-edits/structure-actions";
import { TABLE_KINDS } from "../tables/table-kinds";
import { Badge } from "../ui/badge";
import { Button, ButtonLink, IconButton } from "../ui/button";
import { CopyBlock } from "../ui/copy-block";
import { ScrollArea } from "../ui/page";
import { ErrorState, Loading } from "../ui/states";
import { Tabs } from "../ui/tabs";

interface Item {
  name: string;
  definition: string | null;
  comment: string | null;
  facts?: ReactNode;
}

function Part({
  title,
  detail,
  items,
}: {
  title: string;
  detail?: ReactNode;
  items: Item[];
}): ReactNode {
  return (
    <section aria-label={title} className="border-b px-4 py-3">
      <h3 className="flex items-center gap-2 font-semibold">
        {title}{" "}
        <span className="flex-1 font-normal text-faint text-xs">{items.length || "none"}</span>{" "}
        {detail}
      </h3>
      <ul className="text-xs">
        {items.map(({ name, definition, comment, facts }) => (
          <li key={name} className="wrap-anywhere mt-2">
            <div className="flex items-center gap-2">
              <span className="min-w-0 flex-1 font-medium">{name}</span>
              <span className="flex items-center gap-2 text-right text-muted tabular-nums">
                {facts}
              </span>
            </div>
            {definition && (
              <p className="whitespace-pre-wrap font-mono text-2xs text-faint">{definition}</p>
            )}
            {comment && <p className="whitespace-pre-line text-muted italic">{comment}</p>}
          </li>
        ))}
      </ul>
    </section>
  );
}

function Parts({ structure }: { structure: TableStructure }): ReactNode {
  const { columns, indexes, constraints, triggers, policies, rowSecurity, shardKey } = structure;
  const edits = useEditsCollections() && structure.kind !== "view";
  const { documents, spellings, hasPolicies } = useDatabase().capabilities;
  const columnsTitle = useColumnsTitle();
  return (
    <>
      <Part
        title={columnsTitle}
        detail={<NewPartButton table={structure} part="column" />}
        items={columns.map((column) => ({
          ...column,
          definition: column.default?.replace(/^(?!GENERATED )/, "DEFAULT ") ?? null,
          facts: (
            <>
              {column.presence !== undefined && column.presence < 1 && (
                <span className="text-2xs text-faint">
                  in {Math.max(1, Math.floor(100 * column.presence))}%
                </span>
              )}
              {!column.nullable && <span className="text-2xs text-faint">not null</span>}
              <span className="font-mono">{shortType(column.type, spellings)}</span>
              <PartActions table={structure} part="column" name={column.name} />
            </>
          ),
        }))}
      />
      {shardKey && (
        <Part
          title="Sharding"
          items={[
            {
              name: "Shard key",
              definition: shardKey.definition,
              comment: null,
              facts: shardKey.unique && "unique",
            },
          ]}
        />
      )}
      <Part
        title="Indexes"
        detail={
          edits ? (
            <NewIndexButton table={structure} />
          ) : (
            <NewPartButton table={structure} part="index" />
          )
        }
        items={indexes.map((index) => ({
          ...index,
          facts: (
            <>
              {!index.valid && <Badge tone="danger">Invalid</Badge>}
              {[
                index.bytes !== null && formatBytes(index.bytes),
                index.scans !== null && (index.scans ? plural(index.scans, "scan") : "not used"),
              ]
                .filter(Boolean)
                .join(" · ")}
              <PartActions table={structure} part="index" name={index.name} />
              {edits && index.name !== "_id_" && (
                <DropIndexButton table={structure} name={index.name} />
              )}
            </>
          ),
        }))}
      />
      <Part
        title={documents ? "Validation" : "Constraints"}
        detail={
          edits ? (
            <EditValidatorButton structure={structure} />
          ) : (
            <NewPartButton table={structure} part="foreign key" />
          )
        }
        items={constraints.map((constraint) => ({
          ...constraint,
          facts: (
            <>
              {constraint.kind}
              {constraint.kind.toLowerCase() === "foreign key" && (
                <PartActions table={structure} part="foreign-key" name={constraint.name} />
              )}
            </>
          ),
        }))}
      />
      {!documents && (
        <Part
          title="Triggers"
          items={triggers.map((trigger) => ({
            ...trigger,
            facts: !trigger.enabled && <Badge tone="warn">Disabled</Badge>,
          }))}
        />
      )}
      {hasPolicies && (
        <Part
          title="Policies"
          items={policies}
          detail={
            (rowSecurity || policies.length > 0) && (
              <Badge tone={rowSecurity ? "ok" : "warn"}>
                Row security is {rowSecurity ? "on" : "off"}
              </Badge>
            )
          }
        />
      )}
    </>
  );
}

/** Such as "View · about 1,200 rows · 2 MB". */
function summaryOf({ kind, estimatedRows, bytes }: TableStructure, rowNoun: string): string {
  const facts = [
    kind !== "table" && TABLE_KINDS[kind].label,
    estimatedRows !== null && `about ${plural(estimatedRows, rowNoun)}`,
    bytes !== null && formatBytes(bytes),
  ];
  return facts.filter(Boolean).join(" · ");
}

const TABS = { parts: "Structure", ddl: "Definition" };

interface Props {
  table: TableName;
  focused: boolean;
  /** Undefined for a table without neighbours. */
  onFocus: (() => void) | undefined;
  onClose(): void;
}

export function TableDetails({ table, focused, onFocus, onClose }: Props): ReactNode {
  const { name: database } = useDatabase();
  const nouns = useNouns();
  const edits = useEditsCollections();
  const [tab, setTab] = useState<keyof typeof TABS>("parts");
  const { data, error, refetch } = useQuery({
    queryKey: ["catalog", database, "structure", table.schema, table.table],
    queryFn: ({ signal }) =>
      fetchJson<TableStructure>(tableApi(database, table, "structure"), signal),
  });

  function tabContent(): ReactNode {
    if (!data && error) return <ErrorState error={error} onRetry={refetch} />;
    if (!data) return <Loading>Reading the table…</Loading>;
    return (
      <ScrollArea label={TABS[tab]} className={tab === "ddl" ? "p-3" : undefined}>
        {tab === "ddl" ? <CopyBlock text={data.ddl} /> : <Parts structure={data} />}
      </ScrollArea>
    );
  }

  return (
    <aside
      aria-label="Table details"
      className="flex w-96 shrink-0 flex-col border-l bg-surface xl:w-[28rem]"
    >
      <div className="flex flex-col gap-1 px-4 pt-3 pb-1">
        <div className="flex items-center gap-2">
          <h2 className="wrap-anywhere min-w-0 flex-1 font-semibold text-[15px]">
            <span className="font-normal text-faint">{table.schema}.</span>
            {table.table}
          </h2>
          {data && <TableActions table={data} onGone={onClose} />}
          <IconButton label="Close the details" icon={X} className="-mr-2" onClick={onClose} />
        </div>
        <p className="min-h-4 text-faint text-xs">{data && summaryOf(data, nouns.row)}</p>
        {data?.comment && <p className="wrap-anywhere line-clamp-4 text-muted">{data.comment}</p>}
        <div className="mt-1.5 flex gap-2">
          <ButtonLink href={tablePath(database, table)} icon={Table2}>
            Open the data
          </ButtonLink>
          {onFocus && (
            <Button icon={Focus} onClick={onFocus}>
              {focused ? "Show all tables" : "Focus on its neighbours"}
            </Button>
          )}
          {edits && <DropCollectionButton table={table} onDone={onClose} />}
        </div>
      </div>
      <Tabs label="Table details" value={tab} tabs={TABS} className="flex-1" onChange={setTab}>
        {tabContent()}
      </Tabs>
    </aside>
  );
}
