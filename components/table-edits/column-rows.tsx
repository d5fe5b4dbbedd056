import { Plus, X } from "lucide-react";
import type { ReactNode } from "react";
import { Button, IconButton } from "../ui/button";
import { Input } from "../ui/fields";
import { useTypeList } from "./edit-form";

export interface ColumnRow {
  id: number;
  name: string;
  type: string;
  default: string;
  notNull: boolean;
  isKey: boolean;
  autoIncrement: boolean;
  /** For a column that a file fills. */
  source?: string;
  examples?: string[];
}

export function columnRow(id: number, given: Partial<ColumnRow> = {}): ColumnRow {
  const flags = { notNull: false, isKey: false, autoIncrement: false };
  return { id, name: "", type: "", default: "", ...flags, ...given };
}

const TEXTS = [
  ["name", "Name"],
  ["type", "Type"],
  ["default", "Default"],
] as const;
const FLAGS = [
  ["notNull", "Not null"],
  ["isKey", "Primary key"],
  ["autoIncrement", "Numbered"],
] as const;

interface Props {
  rows: ColumnRow[];
  onChange(rows: ColumnRow[]): void;
}

export function ColumnRows({ rows, onChange }: Props): ReactNode {
  const { list, options } = useTypeList();
  const hasExamples = rows.some(({ examples }) => examples);
  const change = (row: ColumnRow, changed: Partial<ColumnRow>): void =>
    onChange(rows.map((one) => (one === row ? { ...row, ...changed } : one)));
  const nextId = Math.max(0, ...rows.map(({ id }) => id)) + 1;
  return (
    <div>
      <table className="w-full [&_td]:py-0.5 [&_td]:pr-2">
        <thead>
          <tr className="whitespace-nowrap text-left text-muted text-xs *:pr-2 *:pb-1 *:font-medium">
            {[...TEXTS, ...FLAGS].map(([field, label]) => (
              <th key={field}>{label}</th>
            ))}
            {hasExamples && <th>In the file</th>}
            <td />
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={row.id}>
              {TEXTS.map(([field, label]) => (
                <td key={field}>
                  <Input
                    aria-label={`${label} of column ${index + 1}`}
                    className={field === "name" ? "w-full" : "w-full font-mono text-xs"}
                    list={field === "type" ? list : undefined}
                    value={row[field]}
                    onChange={({ target }) => change(row, { [field]: target.value })}
                  />
                </td>
              ))}
              {FLAGS.map(([field, label]) => (
                <td key={field} className="text-center">
                  <input
                    type="checkbox"
                    aria-label={`${label}: column ${index + 1}`}
                    className="size-3.5 align-middle"
                    checked={row[field]}
                    onChange={({ target }) => change(row, { [field]: target.checked })}
                  />
                </td>
              ))}
              {hasExamples && (
                <td className="max-w-44 truncate font-mono text-faint text-xs">
                  {row.examples?.join(" · ")}
                </td>
              )}
              <td className="w-6">
                <IconButton
                  size="small"
                  icon={X}
                  label={`Remove column ${index + 1}`}
                  onClick={() => onChange(rows.filter((one) => one !== row))}
                />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {options}
      <Button
        size="small"
        icon={Plus}
        className="mt-2"
        onClick={() => onChange([...rows, columnRow(nextId)])}
      >
        Add a column
      </Button>
    </div>
  );
}
