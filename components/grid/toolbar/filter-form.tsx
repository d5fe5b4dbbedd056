import { type ReactNode, useState } from "react";
import type { Column, Filter, FilterOperator } from "@/contracts/tables";
import { booleanChoices } from "@/lib/values/booleans";
import { hexPrefixOf } from "@/lib/values/bytes";
import { Button } from "../../ui/button";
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

export function FilterForm({
  columns,
  initial,
  limitReached,
  onSubmit,
}: {
  columns: Column[];
  initial: Partial<Filter>;
  /** Why the view has no room for this filter, if it has none. */
  limitReached(filter: Filter): string | undefined;
  onSubmit(filter: Filter): void;
}): ReactNode {
  const [draft, setDraft] = useState(initial);
  const column = columns.find(({ name }) => name === draft.column) ?? columns[0];
  if (!column) return null;
  const operators = [
    ...new Set([...operatorsFor(column), ...(draft.op && isOperator(draft.op) ? [draft.op] : [])]),
  ];
  const op = operators.find((operator) => operator === draft.op) ?? operators[0] ?? "eq";
  const values = [draft.value ?? []].flat();

  function filterOf({ name }: Column, fallback: string): Filter {
    if (op === "null" || op === "not-null") return { column: name, op };
    return {
      column: name,
      op,
      value: op === "in" ? values.filter(Boolean) : (values[0] ?? fallback),
    };
  }
  const filter = filterOf(column, choicesOf(column, op)?.[0]?.[1] ?? "");
  const limit = limitReached(filter);
  return (
    <form
      className="flex w-80 flex-col gap-2 p-3"
      onSubmit={(event) => {
        event.preventDefault();
        if (!limit) onSubmit(filter);
      }}
    >
      <div className="grid grid-cols-2 gap-2">
        <Select
          aria-label="Column"
          value={column.name}
          onChange={(event) => setDraft({ column: event.target.value })}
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
          onChange={(event) => setDraft({ ...draft, op: event.target.value as FilterOperator })}
        >
          {operators.map((operator) => (
            <option key={operator} value={operator}>
              {OPERATOR_LABELS[operator]}
            </option>
          ))}
        </Select>
      </div>
      <ValueField
        column={column}
        op={op}
        values={values}
        onChange={(value) => setDraft({ ...draft, value })}
      />
      {limit && (
        <Notice tone="danger" title={limit}>
          Use fewer values, or write the query in the console.
        </Notice>
      )}
      <Button type="submit" variant="primary" disabled={limit !== undefined} className="self-end">
        Apply filter
      </Button>
    </form>
  );
}
