import { ChevronRight, Lock } from "lucide-react";
import type { ReactNode } from "react";
import type { ObjectSummary } from "@/contracts/objects";
import type { TableSummary } from "@/contracts/tables";
import { formatCompact, formatCount } from "@/lib/format";
import { objectPath, tablePath } from "@/lib/paths";
import { useStagedCount } from "../grid/staging/store";
import { Badge } from "../ui/badge";
import { Link } from "../ui/link";
import { OBJECT_LOOKS, signatureOf } from "./object-kinds";
import { switchTable } from "./open-table";
import { TABLE_KINDS } from "./table-kinds";
import type { Entry } from "./tree";

interface Place {
  database: string;
  /** The schema that the sidebar shows. Names in any other are qualified. */
  schema: string;
  current: boolean;
}

const LINK =
  "flex h-full min-w-0 flex-1 items-center gap-2 rounded-md px-2 text-muted hover:bg-subtle hover:text-ink aria-[current]:bg-subtle aria-[current]:font-medium aria-[current]:text-ink";
const FOLD =
  "flex h-full shrink-0 items-center gap-1 rounded-md text-faint hover:bg-subtle hover:text-ink";

function TableLink({
  database,
  table,
  current,
  schema,
}: Place & { table: TableSummary }): ReactNode {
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
      className={LINK}
    >
      {table.readable ? <Icon className="text-faint" /> : <Lock className="text-faint" />}
      <span className="flex-1 truncate">
        {table.schema !== schema && <span className="text-faint">{table.schema}.</span>}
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

function ObjectLink({
  database,
  object,
  current,
  schema,
}: Place & { object: ObjectSummary }): ReactNode {
  const { icon: Icon, label } = OBJECT_LOOKS[object.kind];
  const isElsewhere = object.schema !== schema && object.kind !== "extension";
  return (
    <Link
      href={objectPath(database, object)}
      aria-current={current ? "page" : undefined}
      title={`${label} ${object.schema}.${signatureOf(object)}`}
      className={LINK}
    >
      <Icon className="text-faint" />
      <span className="flex-1 truncate">
        {isElsewhere && <span className="text-faint">{object.schema}.</span>}
        {object.name}
        {object.arguments !== undefined && <span className="text-faint">({object.arguments})</span>}
      </span>
    </Link>
  );
}

export function TreeLine({
  entry: { heading, table, object, children },
  isOpen,
  onToggle,
  ...place
}: Place & { entry: Entry; isOpen: boolean; onToggle(): void }): ReactNode {
  const count = <span className="text-2xs tabular-nums">{formatCount(children.length)}</span>;
  const arrow = <ChevronRight className={isOpen ? "rotate-90" : undefined} />;
  if (heading)
    return (
      <button
        type="button"
        aria-expanded={isOpen}
        className={`${FOLD} w-full px-2`}
        onClick={onToggle}
      >
        {arrow}
        <span className="flex-1 pl-1 text-left font-medium text-xs">
          {OBJECT_LOOKS[heading].label}s
        </span>
        {count}
      </button>
    );
  const label = table ? `Partitions of ${table.table}` : `Contents of ${object?.name}`;
  return (
    <>
      {table && <TableLink {...place} table={table} />}
      {object && <ObjectLink {...place} object={object} />}
      {children.length > 0 && (
        <button
          type="button"
          aria-expanded={isOpen}
          aria-label={label}
          title={label}
          className={`${FOLD} px-1`}
          onClick={onToggle}
        >
          {count}
          {arrow}
        </button>
      )}
    </>
  );
}
