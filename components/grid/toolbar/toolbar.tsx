import {
  ArrowDownUp,
  Bookmark,
  Code,
  ListFilter,
  Lock,
  PanelRight,
  Plus,
  RotateCw,
} from "lucide-react";
import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import type { Filter } from "@/contracts/tables";
import { filterLimitReached } from "@/lib/table-view";
import { useDebounced } from "../../client/use-debounced";
import { useNouns, useSpellings } from "../../shell/studio-context";
import { TABLE_KINDS } from "../../tables/table-kinds";
import { Badge } from "../../ui/badge";
import { Button, IconButton } from "../../ui/button";
import { SearchInput } from "../../ui/fields";
import { Menu, type MenuItem } from "../../ui/menu";
import { PageHeader } from "../../ui/page";
import { Popover } from "../../ui/popover";
import type { TableView } from "../data/use-table-view";
import type { Sheet } from "../use-sheet";
import { ColumnChooser } from "./column-chooser";
import { FilterForm, SavedViews, WhereForm } from "./on-demand";

function RowSearch({ view }: { view: TableView }): ReactNode {
  const { search } = view.params;
  // What is being typed counts only while the URL still holds the search it started from, so Back
  // wins over it.
  const [typing, setTyping] = useState<{ text: string; from: string }>();
  if (typing && typing.from !== search) setTyping(undefined);
  const settled = useDebounced(typing, 300);
  const apply = useEffectEvent(
    (text: string | undefined) =>
      text !== undefined && text === typing?.text && view.setSearch(text),
  );
  useEffect(() => void apply(settled?.text), [settled]);
  return (
    <SearchInput
      placeholder={`Search ${useNouns().row}s`}
      value={typing?.text ?? search}
      className="w-44 xl:w-48"
      onChange={(event) => setTyping({ text: event.target.value, from: search })}
    />
  );
}

interface Props {
  sheet: Sheet;
  /** The filter being written, while its form is open. */
  newFilter: Partial<Filter> | undefined;
  detailsOpen: boolean;
  onNewFilter(filter: Partial<Filter> | undefined): void;
  onToggleDetails(): void;
  transfers: MenuItem[];
  onInsert(): void;
}

export function Toolbar({
  sheet,
  newFilter,
  detailsOpen,
  onNewFilter,
  onToggleDetails,
  transfers,
  onInsert,
}: Props): ReactNode {
  const { table, view, loaded, lockedReason, takesInserts } = sheet;
  const { row } = useNouns();
  const takesSql = useSpellings().sql !== undefined;
  const [isWritingSql, setWritingSql] = useState(false);
  const [viewsOpen, setViewsOpen] = useState(false);
  function closeFilter(): void {
    setWritingSql(false);
    onNewFilter(undefined);
  }
  const detail = (
    <>
      <span className="truncate xl:hidden">{sheet.place.database}</span>
      {table.kind !== "table" && <Badge>{TABLE_KINDS[table.kind].label}</Badge>}
      {lockedReason && (
        <Badge icon={Lock} title={lockedReason}>
          {takesInserts ? "Insert only" : "Read-only"}
        </Badge>
      )}
      {!lockedReason && table.key.length === 0 && (
        <Badge
          tone="warn"
          title="Rows are matched by all their values. Identical rows cannot be changed."
        >
          No key
        </Badge>
      )}
      <span className="truncate">{table.comment}</span>
    </>
  );
  const filterButton = (
    <Button variant="ghost" icon={ListFilter}>
      Filter
    </Button>
  );
  return (
    <PageHeader title={table.table} detail={detail}>
      <RowSearch view={view} />
      <div className="flex gap-0.5">
        <Popover
          label="Add a filter"
          trigger={filterButton}
          align="end"
          open={newFilter !== undefined}
          onOpenChange={(open) => (open ? onNewFilter({}) : closeFilter())}
        >
          {isWritingSql ? (
            <WhereForm view={view} onDone={closeFilter} />
          ) : (
            <FilterForm
              columns={table.columns.filter(({ masked }) => !masked)}
              initial={[newFilter ?? {}]}
              limitReached={(filter) => filterLimitReached(view.params, [...view.filters, filter])}
              onSubmit={(filter) => {
                onNewFilter(undefined);
                view.setFilters([...view.filters, filter]);
              }}
            >
              {takesSql && (
                <Button variant="ghost" icon={Code} onClick={() => setWritingSql(true)}>
                  SQL
                </Button>
              )}
            </FilterForm>
          )}
        </Popover>
        <Popover
          label="Saved views"
          trigger={<IconButton label="Saved views" icon={Bookmark} />}
          align="end"
          open={viewsOpen}
          onOpenChange={setViewsOpen}
        >
          <SavedViews sheet={sheet} onDone={() => setViewsOpen(false)} />
        </Popover>
        <ColumnChooser sheet={sheet} />
        <Menu groups={[transfers]} align="end">
          <IconButton label="Import or export" icon={ArrowDownUp} />
        </Menu>
        <IconButton label={`Reload the ${row}s`} icon={RotateCw} onClick={loaded.reload} />
        <IconButton
          label="Row details"
          icon={PanelRight}
          aria-pressed={detailsOpen}
          onClick={onToggleDetails}
        />
      </div>
      {(!lockedReason || takesInserts) && (
        <Button icon={Plus} onClick={onInsert}>
          Insert {row}
        </Button>
      )}
    </PageHeader>
  );
}
