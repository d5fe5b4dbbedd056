import { useEffect, useMemo, useState } from "react";
import { readStored, writeStored } from "../../client/storage";
import { shownText } from "../documents/cells";
import { type Field, type GridRow, placeKey, type TablePlace } from "../model";

export interface ShownColumn extends Field {
  width: number;
  /** From the left edge of the first column. */
  offset: number;
  pinned: boolean;
}

interface Preferences {
  widths: [string, number][];
  hidden: string[];
  pinned: string[];
}

export interface ColumnLayout extends Pick<Preferences, "hidden" | "pinned"> {
  /** The pinned ones first. */
  columns: ShownColumn[];
  resize(name: string, width: number): void;
  toggle(list: "hidden" | "pinned", name: string): void;
  reset(): void;
  preferences: Preferences;
  restore(preferences: Preferences): void;
}

const NO_PREFERENCES: Preferences = { widths: [], hidden: [], pinned: [] };
const MIN_WIDTH = 64;
const MAX_WIDTH = 1200;
const MAX_FITTED_WIDTH = 340;
const CHARACTER_WIDTH = 7.2;

function fittedWidth(field: Field, rows: GridRow[]): number {
  const lengthOf = (cell: string): number =>
    field.kind === "bson" ? shownText(cell).length + 2 : cell.length;
  const longest = Math.max(
    0,
    ...rows.slice(0, 100).map((row) => lengthOf(row.cells[field.index] ?? "NULL")),
  );
  const heading =
    Math.max(field.name.length * 7.2 + 18, Math.min(field.type.length, 16) * 5.6) + 48;
  return Math.ceil(
    Math.min(MAX_FITTED_WIDTH, Math.max(96, heading, longest * CHARACTER_WIDTH + 24)),
  );
}

/**
 * Widths, hidden and pinned columns, which this browser remembers for each table, but not for a
 * query's rows.
 */
export function useColumnLayout(
  place: TablePlace | null,
  fields: Field[],
  rows: GridRow[],
): ColumnLayout {
  const key = place && `sluice.columns.${placeKey(place)}`;
  const [preferences, setPreferences] = useState(NO_PREFERENCES);
  useEffect(
    () => setPreferences({ ...NO_PREFERENCES, ...(key && readStored<Preferences>(key)) }),
    [key],
  );
  // Widths fit the first rows seen, and then hold still.
  const [sample, setSample] = useState(rows);
  if (sample.length === 0 && rows.length > 0) setSample(rows);
  const fitted = useMemo(
    () => new Map(fields.map((field) => [field, fittedWidth(field, sample)])),
    [fields, sample],
  );

  return useMemo(() => {
    const { hidden, pinned } = preferences;
    const widths = new Map(preferences.widths);
    function save(change: Partial<Preferences>): void {
      setPreferences({ ...preferences, ...change });
      if (key) writeStored(key, { ...preferences, ...change });
    }
    let offset = 0;
    const columns = fields
      .filter(({ name }) => !hidden.includes(name))
      .sort((a, b) => Number(pinned.includes(b.name)) - Number(pinned.includes(a.name)))
      .map((field): ShownColumn => {
        const width = widths.get(field.name) ?? fitted.get(field) ?? MIN_WIDTH;
        offset += width;
        return { ...field, width, offset: offset - width, pinned: pinned.includes(field.name) };
      });
    return {
      columns,
      hidden,
      pinned,
      resize: (name, width) =>
        save({
          widths: [
            ...new Map(widths).set(
              name,
              Math.round(Math.min(MAX_WIDTH, Math.max(MIN_WIDTH, width))),
            ),
          ],
        }),
      toggle(list, name) {
        const names = preferences[list];
        save({
          [list]: names.includes(name) ? names.filter((other) => other !== name) : [...names, name],
        });
      },
      preferences,
      restore: save,
      reset: () => save(NO_PREFERENCES),
    };
  }, [key, fields, fitted, preferences]);
}
