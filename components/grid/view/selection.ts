export interface Point {
  row: number;
  column: number;
}

export interface Selection {
  /** The active cell, where the selection began. */
  anchor: Point;
  /** The corner that moves. */
  focus: Point;
  /** Made from the row numbers, so that Delete means the rows and not their values. */
  wholeRows?: boolean;
}

export interface Range {
  top: number;
  bottom: number;
  left: number;
  right: number;
}

export interface Size {
  rows: number;
  columns: number;
}

export function at(point: Point): Selection {
  return { anchor: point, focus: point };
}

export function rangeOf({ anchor, focus }: Selection): Range {
  return {
    top: Math.min(anchor.row, focus.row),
    bottom: Math.max(anchor.row, focus.row),
    left: Math.min(anchor.column, focus.column),
    right: Math.max(anchor.column, focus.column),
  };
}

export function clampPoint({ row, column }: Point, size: Size): Point {
  return {
    row: Math.max(0, Math.min(row, size.rows - 1)),
    column: Math.max(0, Math.min(column, size.columns - 1)),
  };
}

interface Keystroke {
  key: string;
  /** Ctrl or Cmd: go to the edge. */
  far: boolean;
  extend: boolean;
}

/**
 * Where a key moves the selection, as in a spreadsheet. Undefined for a key that does not move it.
 */
export function moveSelection(
  selection: Selection,
  { key, far, extend }: Keystroke,
  size: Size,
  pageRows: number,
): Selection | undefined {
  const edge = Number.POSITIVE_INFINITY;
  const step = far ? edge : 1;
  const moves: Record<string, [rows: number, columns: number]> = {
    ArrowUp: [-step, 0],
    ArrowDown: [step, 0],
    ArrowLeft: [0, -step],
    ArrowRight: [0, step],
    PageUp: [-pageRows, 0],
    PageDown: [pageRows, 0],
    Home: [far ? -edge : 0, -edge],
    End: [far ? edge : 0, edge],
  };
  const move = moves[key];
  if (!move) return undefined;
  const from = extend ? selection.focus : selection.anchor;
  const to = clampPoint({ row: from.row + move[0], column: from.column + move[1] }, size);
  return extend
    ? { anchor: selection.anchor, focus: to, wholeRows: selection.wholeRows && move[1] === 0 }
    : at(to);
}
