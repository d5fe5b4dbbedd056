import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { useSearchParams } from "next/navigation";
import { OBJECT_KINDS, type ObjectName, type ObjectSummary } from "@/contracts/objects";
import { databaseApi } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { searchTables } from "./use-table-list";

export function useObjects(
  database: string,
  enabled = true,
): UseQueryResult<{ objects: ObjectSummary[] }> {
  return useQuery({
    queryKey: ["catalog", database, "objects"],
    queryFn: ({ signal }) =>
      fetchJson<{ objects: ObjectSummary[] }>(databaseApi(database, "objects"), signal),
    enabled,
    staleTime: 10_000,
    refetchOnWindowFocus: true,
  });
}

export function searchObjects(objects: ObjectSummary[], text: string): ObjectSummary[] {
  const named = objects.map((object) => ({ ...object, table: object.name }));
  return searchTables(named, text);
}

/** The one that the URL names. */
export function useOpenObject(): ObjectName | undefined {
  const query = useSearchParams();
  const kind = OBJECT_KINDS.find((one) => one === query.get("kind"));
  const schema = query.get("schema");
  const name = query.get("name");
  if (!kind || !schema || !name) return undefined;
  return { kind, schema, name, arguments: query.get("arguments") ?? undefined };
}
