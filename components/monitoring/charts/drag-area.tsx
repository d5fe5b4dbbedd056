import { type PointerEvent, type ReactNode, useEffect, useState } from "react";
import { clockTime } from "./axes";

/** A shorter drag is a click. */
const MIN_DRAG_PX = 6;
const MIN_SPAN_MS = 10_000;

interface Props {
  domain: [number, number];
  /** The pixels at each side that are not part of the plot. */
  inset: { left: number; right: number };
  onZoom(from: number, to: number): void;
  children: ReactNode;
}

interface Place {
  x: number;
  at: number;
}

/** Lets the pointer choose a stretch of a chart. The time range control does it by keyboard. */
export function DragArea({ domain: [first, last], inset, onZoom, children }: Props): ReactNode {
  const [drag, setDrag] = useState<{ start: Place; end: Place }>();
  const isDragging = drag !== undefined;
  useEffect(() => {
    if (!isDragging) return;
    const cancel = ({ key }: KeyboardEvent): void => void (key === "Escape" && setDrag(undefined));
    document.addEventListener("keydown", cancel);
    return () => document.removeEventListener("keydown", cancel);
  }, [isDragging]);

  function placeOf({ currentTarget, clientX }: PointerEvent): Place {
    const { left, width } = currentTarget.getBoundingClientRect();
    const x = Math.min(Math.max(clientX - left, inset.left), width - inset.right);
    const share = (x - inset.left) / (width - inset.left - inset.right);
    return { x, at: first + share * (last - first) };
  }

  function begin(event: PointerEvent): void {
    if (event.button !== 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    setDrag({ start: placeOf(event), end: placeOf(event) });
  }

  function finish(event: PointerEvent): void {
    setDrag(undefined);
    const end = placeOf(event);
    if (!drag || Math.abs(end.x - drag.start.x) < MIN_DRAG_PX) return;
    const from = Math.min(drag.start.at, end.at);
    const to = Math.max(drag.start.at, end.at);
    const padding = Math.max(0, MIN_SPAN_MS - (to - from)) / 2;
    onZoom(Math.floor((from - padding) / 1000) * 1000, Math.ceil((to + padding) / 1000) * 1000);
  }

  const [left, right] = drag ? [drag.start, drag.end].sort((a, b) => a.x - b.x) : [];
  return (
    <div
      className="relative h-full cursor-crosshair touch-pan-y select-none [&_.recharts-wrapper]:cursor-crosshair!"
      onPointerDown={begin}
      onPointerMove={(event) => drag && setDrag({ ...drag, end: placeOf(event) })}
      onPointerUp={finish}
      onPointerCancel={() => setDrag(undefined)}
    >
      {children}
      {left && right && right.x - left.x >= MIN_DRAG_PX && (
        <div
          className="pointer-events-none absolute inset-y-0 flex justify-center border-accent border-x bg-accent/15"
          style={{ left: left.x, width: right.x - left.x }}
        >
          <span className="h-fit whitespace-nowrap rounded-md bg-raised px-1.5 text-xs tabular-nums shadow-float">
            {clockTime(left.at)} – {clockTime(right.at)}
          </span>
        </div>
      )}
    </div>
  );
}
