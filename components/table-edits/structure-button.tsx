import { Columns3 } from "lucide-react";
import { useRouter } from "next/navigation";
import type { ReactNode } from "react";
import { databasePath, queryString } from "@/lib/paths";
import { tableId } from "../schema/names";
import { useDatabase } from "../shell/studio-context";
import { useOpenTable } from "../tables/open-table";
import { IconButton } from "../ui/button";

/** Leads to the open table's structure panel, where it can be changed. */
export function StructureButton(): ReactNode {
  const { name: database } = useDatabase();
  const router = useRouter();
  const table = useOpenTable();
  if (!table) return null;
  const path = databasePath(database, "schema") + queryString({ table: tableId(table) });
  return <IconButton label="Structure" icon={Columns3} onClick={() => router.push(path)} />;
}
