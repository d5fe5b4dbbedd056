import type { ErrorBody } from "./errors";
import type { TableName } from "./tables";

/** The first five are as in a table's URL. */
export interface ViewDefinition {
  filter: string;
  sort: string;
  search: string;
  where: string;
  project: string;
  columns: { hidden: string[]; pinned: string[]; widths: [name: string, pixels: number][] };
}

export interface SavedView {
  name: string;
  /** Saving over it, or deleting it, must give this back. */
  version: string;
  view: ViewDefinition;
  /** Set when its file cannot be read. `view` is then empty. */
  error?: ErrorBody;
}

export interface ViewPlace extends Omit<TableName, "mask"> {
  database: string;
}

export interface StoredView extends SavedView {
  /** Its author could not read the masked columns, so it quotes none of their values. */
  isByMaskedReader: boolean;
}

export type ViewContent = Pick<StoredView, "view" | "isByMaskedReader">;

export interface ViewStore {
  list(place: ViewPlace): Promise<StoredView[]>;
  /** A `content` of null deletes it. Somebody else's edit is never overwritten unseen. */
  write(
    place: ViewPlace,
    name: string,
    content: ViewContent | null,
    version: string | undefined,
  ): Promise<StoredView | null>;
}
