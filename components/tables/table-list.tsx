import { useVirtualizer } from "@tanstack/react-virtual";
import { RotateCw } from "lucide-react";
import { useRouter } from "next/navigation";
import { type ReactNode, useEffect, useEffectEvent, useMemo, useRef, useState } from "react";
import type { TableSummary } from "@/contracts/tables";
import { objectPath, tablePath } from "@/lib/paths";
import { NewCollectionButton } from "../collections/new-collection";
import { useDatabase, useNouns } from "../shell/studio-context";
import { NewTableButton } from "../table-edits/new-table-button";
import { StructureButton } from "../table-edits/structure-button";
import { IconButton } from "../ui/button";
import { SearchInput, Select } from "../ui/fields";
import { switchTable, useOpenTable } from "./open-table";
import {
  entryOfObject,
  entryOfTable,
  idOfObject,
  idOfTable,
  type Line,
  treeOf,
  withoutSequences,
} from "./tree";
import { TreeLine } from "./tree-line";
import { useFolds } from "./use-folds";
import { searchObjects, useObjects, useOpenObject } from "./use-objects";
import { searchTables, useTableList } from "./use-table-list";

const ROW_HEIGHT = 28;
const INDENT = 12;

/** What the address names: its schema, its entry in the tree, and its name if it is a table. */
function useOpenEntry(): { openSchema?: string; openTable?: string; currentId: string } {
  const table = useOpenTable();
  const object = useOpenObject();
  if (table)
    return { openSchema: table.schema, openTable: table.table, currentId: idOfTable(table) };
  if (!object) return { currentId: "" };
  // An extension is shown in every schema, and may itself be in one that is not listed.
  const openSchema = object.kind === "extension" ? undefined : object.schema;
  return { openSchema, currentId: idOfObject(object) };
}

export function TableList(): ReactNode {
  const database = useDatabase().name;
  const nouns = useNouns();
  const router = useRouter();
  const { openSchema, openTable, currentId } = useOpenEntry();
  const { data, error, refetch } = useTableList(database);
  // Asked for after the tables, so that it does not hold up the first rows.
  const catalog = useObjects(database, Boolean(data));
  const objects = catalog.data?.objects;
  const [search, setSearch] = useState("");
  // A choice of schema lasts until a table in another one is opened.
  const [choice, setChoice] = useState<{ schema: string; from: string | undefined }>();
  const schema =
    (choice?.from === openSchema ? choice?.schema : undefined) ??
    openSchema ??
    data?.defaultSchema ??
    "";
  const entries = useMemo(() => {
    const all = data?.tables ?? [];
    // Where the server will not list them, the open one and a typed name are offered too.
    const typed = (data?.unlistedReason ? [...new Set([openTable, search.trim()])] : []).flatMap(
      (table): TableSummary[] =>
        table && !all.some((other) => other.table === table)
          ? [{ schema, table, kind: "table", estimatedRows: null, readable: true }]
          : [],
    );
    const tables = [...withoutSequences(all, objects ?? []), ...typed];
    if (!search.trim()) return treeOf(schema, tables, objects ?? []);
    return [
      ...searchTables(tables, search).map(entryOfTable),
      ...searchObjects(objects ?? [], search).map(entryOfObject),
    ];
  }, [data, objects, search, schema, openTable]);
  const { lines, isOpen, toggle } = useFolds(entries, currentId);

  const scroller = useRef<HTMLDivElement>(null);
  const virtualizer = useVirtualizer({
    count: lines.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 12,
  });

  const currentIndex = lines.findIndex(({ entry }) => entry.id === currentId);
  const reveal = useEffectEvent(() => virtualizer.scrollToIndex(currentIndex));
  // Not whenever its index changes, or unfolding a branch above it would scroll that branch away.
  const listedId = currentIndex >= 0 && !search ? currentId : undefined;
  useEffect(() => void (listedId && reveal()), [listedId]);

  function openFirst(): void {
    const { table, object } = entries[0] ?? {};
    if (object) router.push(objectPath(database, object));
    if (table && !switchTable({ ...table, database })) router.push(tablePath(database, table));
  }
  function reload(): void {
    void refetch();
    void catalog.refetch();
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
        <StructureButton />
        <IconButton label="Reload the table list" icon={RotateCw} onClick={reload} />
      </div>
      <SearchInput
        placeholder={`${data?.unlistedReason ? "Name" : "Find"} a ${nouns.table}`}
        value={search}
        className="m-2"
        onChange={(event) => setSearch(event.target.value)}
        onKeyDown={(event) => event.key === "Enter" && openFirst()}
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
        {lines.length === 0 && (data || error) && <p className="p-2 text-faint">{whyEmpty()}</p>}
        <ul className="relative" style={{ height: virtualizer.getTotalSize() }}>
          {virtualizer.getVirtualItems().map(({ index, start }) => {
            const { entry, depth } = lines[index] as Line;
            return (
              <li
                key={index}
                className="absolute inset-x-0 flex"
                style={{ top: start, height: ROW_HEIGHT, paddingLeft: depth * INDENT }}
              >
                <TreeLine
                  database={database}
                  schema={schema}
                  entry={entry}
                  current={entry.id === currentId}
                  isOpen={isOpen(entry.id)}
                  onToggle={() => toggle(entry.id)}
                />
              </li>
            );
          })}
        </ul>
        {catalog.error && (
          <p className="p-2 text-faint">
            Functions and other objects could not be listed. {catalog.error.message}
          </p>
        )}
      </div>
    </nav>
  );
}
