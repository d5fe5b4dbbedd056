import { type ReactNode, useRef } from "react";

const MIN_HEIGHT = 80;
const MAX_HEIGHT = 900;
const KEY_STEP = 40;

/** Sets the height of what is above it. */
export function Splitter({
  height,
  onResize,
}: {
  height: number;
  onResize(height: number): void;
}): ReactNode {
  const start = useRef(0);
  const resize = (wanted: number): void =>
    onResize(Math.round(Math.min(MAX_HEIGHT, Math.max(MIN_HEIGHT, wanted))));
  return (
    <hr
      tabIndex={0}
      aria-label="Height of the editor"
      aria-valuenow={height}
      aria-valuemin={MIN_HEIGHT}
      aria-valuemax={MAX_HEIGHT}
      className="h-[5px] shrink-0 cursor-row-resize touch-none border-y bg-canvas hover:bg-accent-solid"
      onKeyDown={({ key }) =>
        /^Arrow(Up|Down)$/.test(key) && resize(height + (key === "ArrowUp" ? -KEY_STEP : KEY_STEP))
      }
      onPointerDown={(event) => {
        start.current = event.clientY - height;
        event.currentTarget.setPointerCapture(event.pointerId);
      }}
      onPointerMove={(event) =>
        event.currentTarget.hasPointerCapture(event.pointerId) &&
        resize(event.clientY - start.current)
      }
    />
  );
}
