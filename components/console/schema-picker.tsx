import type { ReactNode } from "react";
import type { SettingList } from "@/contracts/console";
import type { SqlSpellings } from "@/contracts/spellings";
import { nameInSql } from "@/lib/spellings";
import { useDatabase, useNouns } from "../shell/studio-context";
import { useTableList } from "../tables/use-table-list";
import { Select } from "../ui/fields";

interface Props {
  settings: SettingList;
  /** A run or an open transaction is using the settings. */
  isLocked: boolean;
  onChange(settings: SettingList): void;
}

/** The same settings as `use` and `SET search_path` make. */
const DATABASE = "database";
const SEARCH_PATH = "search_path";

/** `public` stays on the path, since extensions keep their types and operators there. */
function pathTo(schema: string, schemas: string[], sql: SqlSpellings): string {
  const path = new Set([schema, ...schemas.filter((name) => name === "public")]);
  return [...path].map((name) => nameInSql(name, sql)).join(", ");
}

/** Chooses where a bare name is looked for in this tab. A database is chosen only where the URL names none. */
export function SchemaPicker({ settings, isLocked, onChange }: Props): ReactNode {
  const { name: database, capabilities } = useDatabase();
  const { data } = useTableList(database);
  const noun = useNouns().schema;
  const pathSpellings = capabilities.hasSearchPath ? capabilities.spellings.sql : undefined;
  if (!data || !(pathSpellings || data.hasNoDefault)) return null;
  const setting = pathSpellings ? SEARCH_PATH : DATABASE;
  const chosen = new Map(settings).get(setting) ?? "";
  const others = settings.filter(([name]) => name !== setting);
  const labels = new Map(
    data.schemas.map((name) => [
      pathSpellings ? pathTo(name, data.schemas, pathSpellings) : name,
      name,
    ]),
  );
  if (chosen && !labels.has(chosen)) labels.set(chosen, chosen);
  return (
    <Select
      aria-label={`The ${noun} of this tab`}
      title={`The ${noun} of this tab`}
      className="min-w-20 max-w-44"
      value={chosen}
      disabled={isLocked}
      onChange={({ target: { value } }) => onChange(value ? [...others, [setting, value]] : others)}
    >
      {pathSpellings ? (
        <option value="">Default {noun}</option>
      ) : (
        !chosen && <option value="">Choose a {noun}…</option>
      )}
      {[...labels].map(([value, label]) => (
        <option key={value} value={value}>
          {label}
        </option>
      ))}
    </Select>
  );
}
