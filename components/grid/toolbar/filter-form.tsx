import { Plus, X } from "lucide-react";
import { Fragment, type ReactNode, useState } from "react";
import type { Column, Filter, FilterOperator, FilterTerm } from "@/contracts/tables";
import { booleanChoices } from "@/lib/values/booleans";
import { hexPrefixOf } from "@/lib/values/bytes";
import { Button, IconButton } from "../../ui/button";
import { Checkbox, FIELD, Input, Select, VERBATIM } from "../../ui/fields";
import { Notice } from "../../ui/states";
import { isNumeric } from "../model";
import { isOperator, OPERATOR_LABELS, operatorsFor } from "./filter-operators";

const PLACEHOLDERS: Partial<Record<Column["kind"], string>> = {
  timestamp: "2024-01-31 14:30",
  time: "14:30",
  array: "one element",
  bson: '5, "5", true, 2024-01-31 or an id',
};

function placeholderOf({ kind, valueType }: Column, op: FilterOperator): string {
  if (kind === "json" && op === "has") return '{"key": "value"}';
  if (kind === "binary") return `${hexPrefixOf(valueType)}00ff`;
  return PLACEHOLDERS[kind] ?? "Value";
}

/** The values that a column can have, as [label, text], where they are few. */
function choicesOf(column: Column, op: FilterOperator): [string, string][] | undefined {
  if (column.kind === "boolean") return booleanChoices(column.valueType);
  return column.kind === "enum" || op === "has"
    ? column.options?.map((label) => [label, label])
    : undefined;
}

interface ValueProps {
  column: Column;
  op: FilterOperator;
  values: string[];
  onChange(values: string[]): void;
}

function ValueField({ column, op, values, onChange }: ValueProps): ReactNode {
  const choices = choicesOf(column, op);
  if (op === "null" || op === "not-null") return null;
  if (op === "in" && choices) {
    return choices.map(([label, text]) => (
      <Checkbox
        key={text}
        checked={values.includes(text)}
        onChange={(event) =>
          onChange(
            event.target.checked ? [...values, text] : values.filter((other) => other !== text),
          )
        }
      >
        {label}
      </Checkbox>
    ));
  }
  if (op === "in") {
    return (
      <textarea
        {...VERBATIM}
        aria-label="Values"
        placeholder="One value a line"
        rows={4}
        value={values.join("\n")}
        className={`${FIELD} py-1 font-mono text-xs`}
        onChange={(event) => onChange(event.target.value.split("\n"))}
      />
    );
  }
  const field = {
    "aria-label": "Value",
    value: values[0] ?? choices?.[0]?.[1] ?? "",
    onChange: (event: { target: { value: string } }) => onChange([event.target.value]),
  };
  if (choices)
    return (
      <Select {...field}>
        {choices.map(([label, text]) => (
          <option key={text} value={text}>
            {label}
          </option>
        ))}
      </Select>
    );
  // Never type="number", which would pass the digits through a float.
  return (
    <Input
      {...field}
      type={column.kind === "date" ? "date" : "text"}
      inputMode={isNumeric(column) ? "decimal" : undefined}
      placeholder={placeholderOf(column, op)}
      className="font-mono text-xs"
    />
  );
}

type Draft = Partial<Filter> & { id: number };

function operatorsOf(column: Column, { op }: Draft): FilterOperator[] {
  return [...new Set([...operatorsFor(column), ...(op && isOperator(op) ? [op] : [])])];
}

/** What the form shows for a draft, whose column and operator may not be chosen yet. */
function filterOf(column: Column, draft: Draft): Filter {
  const operators = operatorsOf(column, draft);
  const op = operators.find((operator) => operator === draft.op) ?? operators[0] ?? "eq";
  if (op === "null" || op === "not-null") return { column: column.name, op };
  const values = [draft.value ?? []].flat();
  const fallback = choicesOf(column, op)?.[0]?.[1] ?? "";
  const value = op === "in" ? values.filter(Boolean) : (values[0] ?? fallback);
  return { column: column.name, op, value };
}

interface FieldsProps {
  columns: Column[];
  column: Column;
  draft: Draft;
  onChange(draft: Draft): void;
}

function FilterFields({ columns, column, draft, onChange }: FieldsProps): ReactNode {
  const { op } = filterOf(column, draft);
  return (
    <>
      <div className="grid grid-cols-2 gap-2">
        <Select
          aria-label="Column"
          autoFocus
          value={column.name}
          onChange={(event) => onChange({ id: draft.id, column: event.target.value })}
        >
          {columns.map(({ name }) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </Select>
        <Select
          aria-label="Operator"
          value={op}
          onChange={(event) => onChange({ ...draft, op: event.target.value as FilterOperator })}
        >
          {operatorsOf(column, draft).map((operator) => (
            <option key={operator} value={operator}>
              {OPERATOR_LABELS[operator]}
            </option>
          ))}
        </Select>
      </div>
      <ValueField
        column={column}
        op={op}
        values={[draft.value ?? []].flat()}
        onChange={(value) => onChange({ ...draft, value })}
      />
    </>
  );
}

/** One filter, or several of which any may hold. */
export function FilterForm({
  columns,
  initial,
  limitReached,
  onSubmit,
  children,
}: {
  columns: Column[];
  initial: Partial<Filter>[];
  /** Why the view has no room for this filter, if it has none. */
  limitReached(term: FilterTerm): string | undefined;
  onSubmit(term: FilterTerm): void;
  /** Further buttons. */
  children?: ReactNode;
}): ReactNode {
  const [drafts, setDrafts] = useState(() => initial.map((one, id): Draft => ({ ...one, id })));
  const [firstColumn] = columns;
  if (!firstColumn) return null;
  const columnOf = (draft: Draft): Column =>
    columns.find(({ name }) => name === draft.column) ?? firstColumn;
  const filters = drafts.map((draft) => filterOf(columnOf(draft), draft));
  const term = filters.length === 1 ? (filters[0] as Filter) : { or: filters };
  const limit = limitReached(term);
  const last = drafts.at(-1) as Draft;
  return (
    <form
      className="flex max-h-[70vh] w-80 flex-col gap-2 overflow-y-auto p-3 *:shrink-0"
      onSubmit={(event) => {
        event.preventDefault();
        if (!limit) onSubmit(term);
      }}
    >
      {drafts.map((draft, index) => (
        <Fragment key={draft.id}>
          {drafts.length > 1 && (
            <div className="flex items-center justify-between text-muted text-xs">
              {index === 0 ? "Either" : "or"}
              <IconButton
                label={`Remove condition ${index + 1}`}
                icon={X}
                size="small"
                onClick={() => setDrafts(drafts.toSpliced(index, 1))}
              />
            </div>
          )}
          <FilterFields
            columns={columns}
            column={columnOf(draft)}
            draft={draft}
            onChange={(next) => setDrafts(drafts.with(index, next))}
          />
        </Fragment>
      ))}
      {limit && (
        <Notice tone="danger" title={limit}>
          Use fewer values, or write the query in the console.
        </Notice>
      )}
      <div className="flex gap-1">
        <Button
          variant="ghost"
          icon={Plus}
          onClick={() => setDrafts([...drafts, { id: last.id + 1, column: last.column }])}
        >
          Or
        </Button>
        {children}
        <Button type="submit" variant="primary" disabled={limit !== undefined} className="ml-auto">
          Apply filter
        </Button>
      </div>
    </form>
  );
}
