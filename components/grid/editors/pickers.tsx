import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Command } from "cmdk";
import { Check, CornerDownLeft } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Cell, Column, ForeignKey, RowPage } from "@/contracts/tables";
import { queryString, tableApi } from "@/lib/paths";
import { formatFilters, PREVIEW_LENGTH } from "@/lib/table-view";
import { booleanChoices } from "@/lib/values/booleans";
import { errorBodyOf, fetchJson } from "../../client/api";
import { useDebounced } from "../../client/use-debounced";
import { MENU_ITEM } from "../../ui/menu";

interface Choice {
  label: string;
  detail?: string;
  current?: boolean;
  /** The columns that it sets. */
  values: [string, Cell][];
}

export interface PickerProps {
  column: Column;
  value: Cell;
  typed: string;
  onPick(values: [string, Cell][]): void;
}

interface ListProps extends Pick<PickerProps, "column" | "onPick"> {
  choices: Choice[];
  search: string;
  placeholder: string;
  note: string | undefined;
  onSearch(search: string): void;
}

const PICKER_ROWS = 30;

function ChoiceList({
  column,
  choices,
  search,
  placeholder,
  note,
  onSearch,
  onPick,
}: ListProps): ReactNode {
  const keyOf = (choice: Choice): string => JSON.stringify([choice.values, choice.detail]);
  const current = search ? undefined : choices.find((choice) => choice.current);
  return (
    <Command
      label={column.name}
      shouldFilter={false}
      vimBindings={false}
      loop
      defaultValue={current && keyOf(current)}
    >
      <Command.Input
        data-autofocus
        value={search}
        onValueChange={onSearch}
        placeholder={placeholder}
        className="h-[30px] w-full border-b px-2.5 text-xs outline-none"
      />
      <Command.List className="max-h-60 overflow-y-auto p-1">
        {choices.map((choice) => (
          <Command.Item
            key={keyOf(choice)}
            value={keyOf(choice)}
            className={`${MENU_ITEM} group text-xs`}
            onSelect={() => onPick(choice.values)}
          >
            <span className="max-w-[70%] shrink-0 truncate font-mono">{choice.label}</span>
            <span className="flex-1 truncate text-faint">{choice.detail}</span>
            {choice.current ? (
              <Check className="text-accent" />
            ) : (
              <CornerDownLeft className="invisible text-faint group-data-[selected=true]:visible" />
            )}
          </Command.Item>
        ))}
      </Command.List>
      {note && <p className="px-3 pb-2 text-faint text-xs">{note}</p>}
    </Command>
  );
}

export function OptionPicker({ column, value, typed, onPick }: PickerProps): ReactNode {
  const [search, setSearch] = useState(typed);
  const options =
    column.options?.map((label) => [label, label]) ?? booleanChoices(column.valueType) ?? [];
  const wanted = search.toLowerCase();
  const choices = options
    .map(
      ([label = "", text = ""]): Choice => ({
        label,
        current: text === value,
        values: [[column.name, text]],
      }),
    )
    .filter(({ label }) => label.toLowerCase().includes(wanted))
    .sort(
      (a, b) =>
        Number(b.label.toLowerCase().startsWith(wanted)) -
        Number(a.label.toLowerCase().startsWith(wanted)),
    );
  const note = choices.length ? undefined : "No value matches.";
  return (
    <ChoiceList
      column={column}
      choices={choices}
      search={search}
      placeholder="Choose a value"
      note={note}
      onSearch={setSearch}
      onPick={onPick}
    />
  );
}

function toChoices(
  { from, to }: ForeignKey,
  page: RowPage,
  { column, value }: PickerProps,
): Choice[] {
  const positions = to.columns.map((name) =>
    page.columns.findIndex((other) => other.name === name),
  );
  const isWhole = (row: number): boolean =>
    !page.shortened?.some(([y, x]) => y === row && positions.includes(x));
  return page.rows
    .filter(
      (row, index) =>
        isWhole(index) && positions.every((position) => typeof row[position] === "string"),
    )
    .map((row) => {
      const values = from.columns.map((name, index): [string, Cell] => [
        name,
        row[positions[index] ?? 0] ?? null,
      ]);
      return {
        label: values.map(([, cell]) => cell).join(", "),
        detail: row
          .filter((cell, position) => cell && !positions.includes(position))
          .slice(0, 3)
          .map((cell) => cell?.slice(0, 40))
          .join(" · "),
        current: values.length === 1 && values[0]?.[0] === column.name && values[0][1] === value,
        values,
      };
    });
}

/**
 * Finds the row to refer to, by its key or by any of its text. A key of several columns is set
 * whole.
 */
export function ReferencePicker({
  database,
  reference,
  ...props
}: PickerProps & { database: string; reference: ForeignKey }): ReactNode {
  const { column, value, typed, onPick } = props;
  const [search, setSearch] = useState(typed);
  const settled = useDebounced(search, 200);
  const keyColumn = reference.to.columns[reference.from.columns.indexOf(column.name)] ?? "";
  const rowsAt = (params: Record<string, string>, signal: AbortSignal): Promise<RowPage> =>
    fetchJson(
      tableApi(database, reference.to, "rows") +
        queryString({ ...params, limit: PICKER_ROWS, preview: PREVIEW_LENGTH }),
      signal,
    );
  const { data, error, isFetching } = useQuery({
    queryKey: ["picker", database, reference, settled, value],
    async queryFn({ signal }) {
      const key = settled || value;
      // A name is not a valid id, so this look-up may fail; the search still answers.
      const byKey =
        key === null
          ? undefined
          : rowsAt(
              { filter: formatFilters([{ column: keyColumn, op: "eq", value: key }]) },
              signal,
            ).catch(() => undefined);
      const pages = await Promise.all([byKey, rowsAt({ search: settled }, signal)]);
      const found = pages.flatMap((page) => (page ? toChoices(reference, page, props) : []));
      return [...new Map(found.map((choice) => [choice.label, choice])).values()];
    },
    placeholderData: keepPreviousData,
    gcTime: 0,
  });
  // Enter must never pick a row that an earlier search found.
  const found = settled === search && !isFetching ? (data ?? []) : [];
  const asTyped: Choice[] =
    search && !found.some(({ label }) => label === search)
      ? [{ label: search, detail: "use as typed", values: [[column.name, search]] }]
      : [];
  function note(): string | undefined {
    if (error) return errorBodyOf(error).message;
    if (isFetching || settled !== search) return "Searching…";
    return found.length ? undefined : `No row of ${reference.to.table} matches.`;
  }
  return (
    <ChoiceList
      key={reference.name}
      column={column}
      choices={[...found, ...asTyped]}
      search={search}
      placeholder={`Search ${reference.to.table}`}
      note={note()}
      onSearch={setSearch}
      onPick={onPick}
    />
  );
}
