import { ArrowDown, ArrowUp, X } from "lucide-react";
import { Fragment, type ReactNode, useState } from "react";
import type { Column, Filter, FilterTerm } from "@/contracts/tables";
import { filterLimitReached, filtersIn } from "@/lib/table-view";
import { Button, IconButton } from "../../ui/button";
import { Popover } from "../../ui/popover";
import { holdsDocuments } from "../documents/cells";
import type { Sheet } from "../use-sheet";
import { filterValueText, isOperator, OPERATOR_LABELS } from "./filter-operators";
import { FilterForm, WhereForm } from "./on-demand";

const CHIP_BUTTON = "flex h-full min-w-0 items-center gap-1.5 whitespace-nowrap rounded-l-md pl-2";

function Chip({
  removeLabel,
  onRemove,
  children,
}: {
  removeLabel: string;
  onRemove(): void;
  children: ReactNode;
}): ReactNode {
  return (
    <li className="flex h-6.5 max-w-xl items-center rounded-md border border-line-strong bg-raised text-xs">
      {children}
      <IconButton label={removeLabel} icon={X} size="small" onClick={onRemove} />
    </li>
  );
}

function FilterText({ filter, columns }: { filter: Filter; columns: Column[] }): ReactNode {
  return (
    <>
      <span className="font-medium">{filter.column}</span>{" "}
      <span className="text-faint">
        {isOperator(filter.op) ? OPERATOR_LABELS[filter.op] : filter.op}
      </span>{" "}
      <span className="truncate font-mono text-accent">
        {filterValueText(
          filter,
          columns.find(({ name }) => name === filter.column),
        )}
      </span>
    </>
  );
}

function TermText({ term, columns }: { term: FilterTerm; columns: Column[] }): ReactNode {
  if ("column" in term) return <FilterText filter={term} columns={columns} />;
  const [word, members] = "or" in term ? ["or", term.or] : ["and", term.and];
  return [...members.entries()].map(([place, member]) => (
    <Fragment key={place}>
      {place > 0 && <span className="text-muted uppercase"> {word} </span>}
      {!("column" in member) && "("}
      <TermText term={member} columns={columns} />
      {!("column" in member) && ")"}
    </Fragment>
  ));
}

/** The form takes a filter or a plain OR group. Deeper groups come from a link or a saved view. */
function formFiltersOf(term: FilterTerm): Filter[] | undefined {
  const members = "or" in term ? term.or : [term];
  return members.every((member) => "column" in member) ? members : undefined;
}

/** The filters and the sort in force, each of which can be changed or removed. */
export function ViewChips({ sheet: { view, table } }: { sheet: Sheet }): ReactNode {
  // Documents show their sort in the query bar.
  const { filters, sort } = holdsDocuments(table) ? { ...view, sort: [] } : view;
  const [editing, setEditing] = useState<number | "where">();
  const where = holdsDocuments(table) ? "" : view.params.where;
  if (filters.length + sort.length === 0 && !where) return null;
  return (
    <div className="flex shrink-0 items-start gap-2 border-b px-4 py-1.5">
      <ul aria-label="Filters and sort" className="flex flex-1 flex-wrap gap-1.5">
        {filters.map((filter, index) => {
          const initial = formFiltersOf(filter);
          const names = new Set(filtersIn([filter]).map(({ column }) => column));
          const trigger = (
            <button type="button" disabled={!initial} className={`${CHIP_BUTTON} overflow-hidden`}>
              <TermText term={filter} columns={table.columns} />
            </button>
          );
          return (
            <Chip
              // biome-ignore lint/suspicious/noArrayIndexKey: two filters may be alike in everything but their place
              key={index}
              removeLabel={`Remove the filter on ${[...names].join(", ")}`}
              onRemove={() => view.setFilters(filters.toSpliced(index, 1))}
            >
              <Popover
                label="Edit filter"
                trigger={trigger}
                open={editing === index}
                onOpenChange={(open) => setEditing(open ? index : undefined)}
              >
                <FilterForm
                  columns={table.columns.filter(({ masked }) => !masked)}
                  initial={initial ?? [{}]}
                  limitReached={(next) =>
                    filterLimitReached(view.params, filters.with(index, next))
                  }
                  onSubmit={(next) => {
                    setEditing(undefined);
                    view.setFilters(filters.with(index, next));
                  }}
                />
              </Popover>
            </Chip>
          );
        })}
        {where && (
          <Chip
            removeLabel="Remove the WHERE condition"
            onRemove={() => view.setParams({ where: "" })}
          >
            <Popover
              label="Edit the condition"
              trigger={
                <button type="button" className={CHIP_BUTTON}>
                  <span className="text-faint">WHERE</span>{" "}
                  <span className="truncate font-mono text-accent">{where}</span>
                </button>
              }
              open={editing === "where"}
              onOpenChange={(open) => setEditing(open ? "where" : undefined)}
            >
              <WhereForm view={view} onDone={() => setEditing(undefined)} />
            </Popover>
          </Chip>
        )}
        {sort.map(({ column, descending }, index) => (
          <Chip
            key={column}
            removeLabel={`Stop sorting by ${column}`}
            onRemove={() => view.setSort(sort.toSpliced(index, 1))}
          >
            <button
              type="button"
              title="Reverse"
              className={CHIP_BUTTON}
              onClick={() => view.setSort(sort.with(index, { column, descending: !descending }))}
            >
              {descending ? (
                <ArrowDown className="size-3 text-accent" />
              ) : (
                <ArrowUp className="size-3 text-accent" />
              )}
              <span className="font-medium">{column}</span>
              <span className="sr-only">{descending ? "descending" : "ascending"}</span>
            </button>
          </Chip>
        ))}
      </ul>
      <Button size="small" variant="ghost" onClick={view.clear}>
        Clear
      </Button>
    </div>
  );
}
