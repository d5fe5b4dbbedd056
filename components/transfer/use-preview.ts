import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ErrorBody } from "@/contracts/errors";
import type { ImportOptionsInput } from "@/contracts/import-options";
import type { ImportPreview } from "@/contracts/transfer-jobs";
import { tableApi } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../client/api";
import { useDebounced } from "../client/use-debounced";
import type { TablePlace } from "../grid/model";

interface Previewed {
  /** The last one stays while the next is read. */
  preview: ImportPreview | undefined;
  /** What stands in the import's way. */
  obstacle: ErrorBody | null;
  isPending: boolean;
  /** The preview is that of the options as they are now. */
  isSettled: boolean;
}

export function usePreview(
  place: TablePlace,
  upload: string,
  options: ImportOptionsInput,
): Previewed {
  const settled = useDebounced(options, 200);
  const { data, error, isPending, isSuccess, isFetching } = useQuery({
    queryKey: ["import-preview", upload, place.table, settled],
    queryFn: ({ signal }) =>
      fetchJson<ImportPreview>(tableApi(place.database, place, "import/preview"), signal, {
        upload,
        options: settled,
      }),
    placeholderData: keepPreviousData,
  });
  return {
    preview: data,
    obstacle: error ? errorBodyOf(error) : (data?.problem ?? null),
    isPending,
    isSettled: isSuccess && !isFetching && settled === options,
  };
}
