import { CalendarClock, ChevronLeft, ChevronRight, X, ZoomOut } from "lucide-react";
import { type FormEvent, type ReactNode, useState, useSyncExternalStore } from "react";
import type { TimeWindow } from "@/lib/time-ranges";
import { Button, IconButton } from "../../ui/button";
import { TextField } from "../../ui/fields";
import { Popover } from "../../ui/popover";
import type { Zoom } from "./use-zoom";

const WHEN = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
});

export const describeWindow = ({ from, to }: TimeWindow): string => WHEN.formatRange(from, to);

/** As a datetime-local field takes it: in the viewer's zone, without an offset. */
const asLocal = (at: number): string =>
  new Date(at - new Date(at).getTimezoneOffset() * 60_000).toISOString().slice(0, 19);

function WindowForm({ shown, onZoom }: { shown: TimeWindow } & Pick<Zoom, "onZoom">): ReactNode {
  const [isRefused, setRefused] = useState(false);
  function submit(event: FormEvent<HTMLFormElement>): void {
    event.preventDefault();
    const fields = new FormData(event.currentTarget);
    const from = Date.parse(String(fields.get("from")));
    const to = Date.parse(String(fields.get("to")));
    if (from < to) onZoom(from, to);
    else setRefused(true);
  }
  const field = { type: "datetime-local", step: 1, required: true };
  return (
    <form onSubmit={submit} className="flex w-64 flex-col gap-3 p-3">
      <TextField label="From" name="from" defaultValue={asLocal(shown.from)} {...field} />
      <TextField label="To" name="to" defaultValue={asLocal(shown.to)} {...field} />
      {isRefused && (
        <p role="alert" className="text-danger text-xs">
          From must be earlier than To.
        </p>
      )}
      <Button type="submit" variant="primary">
        Zoom
      </Button>
      <p className="text-faint text-xs">You can also drag across any chart.</p>
    </form>
  );
}

const neverChanges = (): (() => void) => () => undefined;

/** Chooses, moves and resets the zoom without a pointer. `whole` is what shows when not zoomed. */
export function ZoomControl({ zoom, whole }: { zoom: Zoom; whole(): TimeWindow }): ReactNode {
  const [open, setOpen] = useState(false);
  // The server does not know the viewer's time zone.
  const isInBrowser = useSyncExternalStore(
    neverChanges,
    () => true,
    () => false,
  );
  const { window, onZoom, reset } = zoom;
  const { from = 0, to = 0 } = window ?? {};
  const half = (to - from) / 2;
  const trigger = (
    <Button icon={CalendarClock} className="tabular-nums">
      {window && isInBrowser ? describeWindow(window) : "Zoom to…"}
    </Button>
  );
  return (
    <div className="flex items-center gap-1">
      <Popover label="Zoom" align="end" trigger={trigger} open={open} onOpenChange={setOpen}>
        <WindowForm
          shown={window ?? whole()}
          onZoom={(start, end) => {
            setOpen(false);
            onZoom(start, end);
          }}
        />
      </Popover>
      {window && (
        <>
          <IconButton
            label="Earlier"
            icon={ChevronLeft}
            onClick={() => onZoom(from - half, to - half)}
          />
          <IconButton
            label="Later"
            icon={ChevronRight}
            onClick={() => onZoom(from + half, to + half)}
          />
          <IconButton
            label="Zoom out"
            icon={ZoomOut}
            onClick={() => onZoom(from - half, to + half)}
          />
          <Button icon={X} onClick={reset}>
            Reset zoom
          </Button>
        </>
      )}
    </div>
  );
}
