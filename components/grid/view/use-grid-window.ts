import { useVirtualizer } from "@tanstack/react-virtual";
import {
  type RefObject,
  useEffect,
  useEffectEvent,
  useLayoutEffect,
  useMemo,
  useReducer,
  useRef,
} from "react";
import type { Sheet } from "../use-sheet";
import { GUTTER_WIDTH, HEADER_HEIGHT, ROW_HEIGHT } from "./geometry";
import type { ShownColumn } from "./use-column-layout";

/** What the server renders, before it can know the size of the window. */
const ASSUMED_SIZE = { width: 1400, height: 900 };
const NEW_ROWS_A_FRAME = 10;
const LOAD_AHEAD_ROWS = 50;

interface GridWindow {
  rowIndexes: number[];
  columns: [ShownColumn, number][];
  width: number;
}

/** The least scroll that brings a stretch into a window. */
function scrollFor(current: number, start: number, size: number, windowSize: number): number {
  return Math.min(start, Math.max(current, start + size - windowSize));
}

/**
 * After a jump, every row in view is new. Drawing them over a few frames keeps the page from
 * stalling.
 */
function useFewAtATime(wanted: number[]): number[] {
  const drawn = useRef(new Set<number>());
  const [, redraw] = useReducer((count: number) => count + 1, 0);
  let room = drawn.current.size ? NEW_ROWS_A_FRAME : wanted.length;
  const shown = wanted.filter((index) => drawn.current.has(index) || room-- > 0);
  useEffect(() => {
    drawn.current = new Set(shown);
    const frame = shown.length < wanted.length ? requestAnimationFrame(redraw) : 0;
    return () => cancelAnimationFrame(frame);
  });
  return shown;
}

/**
 * Which rows and columns are in view. It loads more rows near the end, and keeps the selection in
 * sight.
 */
export function useGridWindow(
  sheet: Sheet,
  scroller: RefObject<HTMLDivElement | null>,
): GridWindow {
  const all = sheet.layout.columns;
  const shared = {
    getScrollElement: () => scroller.current,
    initialRect: ASSUMED_SIZE,
    useFlushSync: false,
  };
  const rows = useVirtualizer({
    ...shared,
    count: sheet.rows.length,
    estimateSize: () => ROW_HEIGHT,
    overscan: 4,
  });
  const columns = useVirtualizer({
    ...shared,
    horizontal: true,
    count: all.length,
    estimateSize: (index) => all[index]?.width ?? 0,
    overscan: 1,
  });
  // biome-ignore lint/correctness/useExhaustiveDependencies: the virtualizer caches widths, and must forget them when they change
  useLayoutEffect(() => columns.measure(), [all]);

  const rowIndexes = useFewAtATime(rows.getVirtualItems().map(({ index }) => index));
  const inView = columns.getVirtualItems();
  const first = inView[0]?.index ?? 0;
  const last = inView.at(-1)?.index ?? 0;
  const shown = useMemo(
    () =>
      all
        .map((column, index): [ShownColumn, number] => [column, index])
        .filter(([column, index]) => column.pinned || (index >= first && index <= last)),
    [all, first, last],
  );

  const nearEnd = (rowIndexes.at(-1) ?? 0) > sheet.rows.length - LOAD_AHEAD_ROWS;
  useEffect(() => {
    if (nearEnd) sheet.loaded.loadMore();
  });

  const reveal = useEffectEvent((row: number, position: number) => {
    const element = scroller.current;
    const column = all[position];
    if (!element || !column) return;
    element.scrollTop = scrollFor(
      element.scrollTop,
      row * ROW_HEIGHT,
      ROW_HEIGHT,
      element.clientHeight - HEADER_HEIGHT,
    );
    if (column.pinned || sheet.selection?.wholeRows) return;
    const pinnedWidth = all.find((other) => !other.pinned)?.offset ?? 0;
    element.scrollLeft = scrollFor(
      element.scrollLeft,
      column.offset - pinnedWidth,
      column.width,
      element.clientWidth - GUTTER_WIDTH - pinnedWidth,
    );
  });
  const { row = -1, column = -1 } = sheet.selection?.focus ?? {};
  useLayoutEffect(() => reveal(row, column), [row, column]);

  const viewKey = JSON.stringify(sheet.view.params);
  // biome-ignore lint/correctness/useExhaustiveDependencies: a new view starts at its first row
  useLayoutEffect(() => void scroller.current?.scrollTo({ top: 0 }), [viewKey]);

  const end = all.at(-1);
  return { rowIndexes, columns: shown, width: GUTTER_WIDTH + (end ? end.offset + end.width : 0) };
}
