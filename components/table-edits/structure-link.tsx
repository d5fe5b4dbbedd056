import { Columns3 } from "lucide-react";
import type { ReactNode } from "react";
import { databasePath, queryString } from "@/lib/paths";
import { tableId } from "../schema/names";
import { useDatabase } from "../shell/studio-context";
import { useOpenTable } from "../tables/open-table";
import { ButtonLink } from "../ui/button";

/** Leads to the open table's structure panel, where it can be changed. */
export function StructureLink(): ReactNode {
  const { name: database } = useDatabase();
  const table = useOpenTable();
  if (!table) return null;
  const label = `Structure of ${table.table}`;
  const query = queryString({ table: tableId(table), schema: table.schema });
  return (
    <ButtonLink
      href={databasePath(database, "schema") + query}
      variant="ghost"
      icon={Columns3}
      className="w-7 shrink-0 px-0!"
      aria-label={label}
      title={label}
    />
  );
}
