import { useVirtualizer } from "@tanstack/react-virtual";
import { Lock, RotateCw } from "lucide-react";
import { useRouter } from "next/navigation";
import { type ReactNode, useMemo, useRef, useState } from "react";
import type { TableSummary } from "@/contracts/tables";
import { formatCompact, formatCount } from "@/lib/format";
import { tablePath } from "@/lib/paths";
import { NewCollectionButton } from "../collections/new-collection";
import { useStagedCount } from "../grid/staging/store";
import { useDatabase, useNouns } from "../shell/studio-context";
import { NewTableButton } from "../table-edits/new-table-button";
import { StructureLink } from "../table-edits/structure-link";
import { Badge } from "../ui/badge";
import { IconButton } from "../ui/button";
import { SearchInput, Select } from "../ui/fields";
import { Link } from "../ui/link";
import { switchTable, useOpenTable } from "./open-table";
import { TABLE_KINDS } from "./table-kinds";
import { searchTables, useTableList } from "./use-table-list";

const ROW_HEIGHT = 28;

function TableLink({
  database,
  table,
  current,
  qualified,
}: {
  database: string;
  table: TableSummary;
  current: boolean;
  qualified: boolean;
}): ReactNode {
  const { icon: Icon, label } = TABLE_KINDS[table.kind];
  const staged = useStagedCount({ database, ...table });
  const estimate =
    table.estimatedRows === null ? "" : `, about ${formatCount(table.estimatedRows)} rows`;
  return (
    <Link
      href={tablePath(database, table)}
      onNavigate={(event) => switchTable({ ...table, database }) && event.preventDefault()}
      aria-current={current ? "page" : undefined}
      title={`${label} ${table.schema}.${table.table}${table.readable ? estimate : ", which the database role may not read"}`}
      className="flex h-full items-center gap-2 rounded-md px-2 text-muted hover:bg-subtle hover:text-ink aria-[current]:bg-subtle aria-[current]:font-medium aria-[current]:text-ink"
    >
      {table.readable ? <Icon className="text-faint" /> : <Lock className="text-faint" />}
      <span className="flex-1 truncate">
        {qualified && <span className="text-faint">{table.schema}.</span>}
        {table.table}
      </span>
      {staged > 0 ? (
        <Badge tone="warn">{staged} staged</Badge>
      ) : (
        Boolean(table.estimatedRows) && (
          <span className="font-normal text-2xs text-faint tabular-nums">
            ~{formatCompact(table.estimatedRows ?? 0)}
          </span>
        )
      )}
    </Link>
  );
}

export function TableList(): ReactNode {
  const database = useDatabase().name;
  const nouns = useNouns();
  const router = useRouter();
  const { schema: openSchema, table: openTable } = useOpenTable() ?? {};
  const { data, error, refetch } = useTableList(database);
  const [search, setSearch] = useState("");
  // A choice of schema lasts until a table in another one is opened.
  const [choice, setChoice] = useState<{ schema: string; from: string | undefined }>();
  const schema =
    (choice?.from === openSchema ? choice?.schema : undefined) ??
    openSchema ??
    data?.defaultSchema ??
    "";
  const tables = useMemo(() => {
    const all = data?.tables ?? [];
    // Where the server will not list them, the open one and a typed name are offered too.
    const named = (data?.unlistedReason ? [...new Set([openTable, search.trim()])] : []).flatMap(
      (table): TableSummary[] =>
        table && !all.some((other) => other.table === table)
          ? [{ schema, table, kind: "table", estimatedRows: null, readable: true }]
          : [],
    );
    return search.trim()
      ? searchTables([...all, ...named], search)
      : [...all, ...named].filter((table) => table.schema === schema);
  }, [data, search, schema, openTable]);

  const scroller = useRef<HTMLDivElement>(null);
  const virtualizer = useVirtualizer({
    count: tables.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 12,
  });

  function open(table: TableSummary): void {
    if (!switchTable({ ...table, database })) router.push(tablePath(database, table));
  }
  function whyEmpty(): string {
    if (!data || data.unlistedReason) return `The ${nouns.table}s could not be listed.`;
    return search ? `No ${nouns.table} matches.` : `This ${nouns.schema} has no ${nouns.table}s.`;
  }
  return (
    <nav aria-label="Tables" className="flex w-56 shrink-0 flex-col border-r bg-surface">
      <div className="flex h-12 shrink-0 items-center gap-1 border-b px-2">
        <Select
          aria-label="Schema"
          value={schema}
          disabled={!data}
          className="flex-1"
          onChange={(event) => setChoice({ schema: event.target.value, from: openSchema })}
        >
          {[...new Set([...(data?.schemas ?? []), schema])].map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </Select>
        <NewCollectionButton compact schema={schema} />
        <NewTableButton compact schema={schema} />
        <StructureLink />
        <IconButton label="Reload the table list" icon={RotateCw} onClick={() => refetch()} />
      </div>
      <SearchInput
        placeholder={`${data?.unlistedReason ? "Name" : "Find"} a ${nouns.table}`}
        value={search}
        className="m-2"
        onChange={(event) => setSearch(event.target.value)}
        onKeyDown={(event) => event.key === "Enter" && tables[0] && open(tables[0])}
      />
      <div ref={scroller} className="min-h-0 flex-1 overflow-y-auto px-2 pb-2">
        {!data &&
          !error &&
          [70, 50, 85, 60].map((width) => (
            <div
              key={width}
              className="m-2 h-4 animate-pulse rounded bg-subtle"
              style={{ width: `${width}%` }}
            />
          ))}
        {tables.length === 0 && (data || error) && <p className="p-2 text-faint">{whyEmpty()}</p>}
        <ul className="relative" style={{ height: virtualizer.getTotalSize() }}>
          {virtualizer.getVirtualItems().map(({ index, start }) => {
            const table = tables[index] as TableSummary;
            return (
              <li
                key={index}
                className="absolute inset-x-0"
                style={{ top: start, height: ROW_HEIGHT }}
              >
                <TableLink
                  database={database}
                  table={table}
                  current={table.schema === openSchema && table.table === openTable}
                  qualified={table.schema !== schema}
                />
              </li>
            );
          })}
        </ul>
      </div>
    </nav>
  );
}
