import { useQuery } from "@tanstack/react-query";
import { LoaderCircle } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { RowCount } from "@/contracts/tables";
import { formatCount, plural } from "@/lib/format";
import { queryString, tableApi } from "@/lib/paths";
import { describeServedBy } from "@/lib/served-by";
import { errorBodyOf, fetchJson } from "../../client/api";
import { useNouns } from "../../shell/studio-context";
import { Button } from "../../ui/button";
import { placeKey } from "../model";
import type { Sheet } from "../use-sheet";

/** Three digits say all that an estimate knows. */
const ROUGH = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

/**
 * An estimate once the rows are in, and an exact count only on request. Leaving or cancelling stops
 * it on the server.
 */
export function RowCounter({ sheet: { place, view, loaded } }: { sheet: Sheet }): ReactNode {
  const { row } = useNouns();
  const { filter, search, where } = view.params;
  const selectionKey = JSON.stringify([filter, search, where]);
  const [countedFor, setCountedFor] = useState<string>();
  const exact = countedFor === selectionKey;
  const { data, error, isFetching } = useQuery({
    queryKey: ["table", placeKey(place), "count", selectionKey, exact],
    queryFn: ({ signal }) =>
      fetchJson<RowCount>(
        tableApi(place.database, place, "count") +
          queryString({ filter, search, where, exact: String(exact) }),
        signal,
      ),
    enabled: loaded.hasMore && !loaded.isLoading,
    gcTime: 0,
  });

  if (loaded.isLoading) return <span>Loading {row}s…</span>;
  if (!loaded.hasMore) return <span>{loaded.error ? "" : plural(loaded.rows.length, row)}</span>;
  const total = BigInt(data?.count ?? 0);
  const estimate = total > loaded.rows.length ? ` of about ${ROUGH.format(total)} (estimate)` : "";
  return (
    <>
      <span>
        {formatCount(loaded.rows.length)} {row}s loaded
        {data?.exact ? ` of exactly ${formatCount(total)}` : estimate}
      </span>
      {data?.servedBy && (
        <span title={describeServedBy(data.servedBy)}>(counted on the {data.servedBy.server})</span>
      )}
      {exact && isFetching && (
        <>
          <LoaderCircle className="animate-spin" /> Counting…
        </>
      )}
      {exact && error && <span className="truncate text-danger">{errorBodyOf(error).message}</span>}
      {(!data?.exact || isFetching) && (
        <Button
          size="small"
          variant="ghost"
          className="text-accent!"
          onClick={() => setCountedFor(exact ? undefined : selectionKey)}
        >
          {exact ? "Cancel" : "Count exactly"}
        </Button>
      )}
    </>
  );
}
