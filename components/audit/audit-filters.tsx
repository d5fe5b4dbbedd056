import { parseAsString } from "nuqs";
import type { ReactNode } from "react";
import { useStudio } from "../shell/studio-context";
import { Input, SearchInput, Select } from "../ui/fields";
import { ACTION_GROUPS } from "./entry-words";

const text = parseAsString.withDefault("");
export const FILTER_PARSERS = {
  text,
  action: text,
  database: text,
  status: text,
  from: text,
  to: text,
};

/** An empty filter matches every entry. */
export type Filters = Record<keyof typeof FILTER_PARSERS, string>;

const STATUSES = {
  done: "Done",
  failed: "Failed",
  refused: "Refused",
  unknown: "Unknown",
  override: "Overrides",
};

interface FieldProps {
  label: string;
  value: string;
  onChange(value: string): void;
}

function Choice({
  label,
  value,
  options,
  onChange,
}: FieldProps & { options: Record<string, string> }): ReactNode {
  return (
    <Select
      aria-label={label}
      className="w-32 xl:w-36"
      value={value}
      onChange={({ target }) => onChange(target.value)}
    >
      <option value="">Any {label.toLowerCase()}</option>
      {Object.entries(options).map(([option, words]) => (
        <option key={option} value={option}>
          {words}
        </option>
      ))}
    </Select>
  );
}

function Day({ label, value, onChange }: FieldProps): ReactNode {
  return (
    <div className="flex items-center gap-1.5">
      <span className="text-muted">{label}</span>
      <Input
        type="date"
        aria-label={label}
        value={value}
        onChange={({ target }) => onChange(target.value)}
      />
    </div>
  );
}

interface Props {
  filters: Filters;
  onChange(change: Partial<Filters>): void;
}

export function AuditFilters({ filters, onChange }: Props): ReactNode {
  const databases = Object.fromEntries(useStudio().databases.map(({ name }) => [name, name]));
  const field = (name: keyof Filters, label: string): FieldProps => ({
    label,
    value: filters[name],
    onChange: (value) => onChange({ [name]: value }),
  });
  return (
    <div className="flex shrink-0 flex-wrap items-center gap-2 border-b px-4 py-2">
      <SearchInput
        placeholder="Search the log"
        className="min-w-32 flex-1"
        value={filters.text}
        onChange={({ target }) => onChange({ text: target.value })}
      />
      <Choice {...field("action", "Action")} options={ACTION_GROUPS} />
      <Choice {...field("database", "Database")} options={databases} />
      <Choice {...field("status", "Outcome")} options={STATUSES} />
      <Day {...field("from", "From")} />
      <Day {...field("to", "Until")} />
    </div>
  );
}
