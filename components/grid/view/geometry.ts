import type { CSSProperties } from "react";
import type { Point } from "./selection";
import type { ShownColumn } from "./use-column-layout";

export const ROW_HEIGHT = 30;
export const HEADER_HEIGHT = 42;
export const GUTTER_WIDTH = 56;

export function cellId({ row, column }: Point): string {
  return `cell-${row}-${column}`;
}

/** A pinned cell sticks beside the gutter; the others scroll under it. */
export function columnStyle({ pinned, offset, width }: ShownColumn): CSSProperties {
  return {
    position: pinned ? "sticky" : "absolute",
    left: GUTTER_WIDTH + offset,
    width,
    zIndex: pinned ? 1 : undefined,
  };
}
