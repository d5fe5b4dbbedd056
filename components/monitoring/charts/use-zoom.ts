import { createParser, useQueryStates } from "nuqs";
import { useCallback, useMemo } from "react";
import type { TimeWindow } from "@/lib/time-ranges";

/** The latest time that a Date can show with four digits for its year. */
const LATEST = 253_402_300_799_000;

/** Written in milliseconds. A link that someone types may also use ISO 8601. */
const parseAsMoment = createParser({
  parse(text) {
    const at = /^\d+$/.test(text) ? Number(text) : Date.parse(text);
    return at >= 0 && at <= LATEST ? at : Number.NaN;
  },
  serialize: String,
  eq: Object.is,
});

const URL_STATE = { from: parseAsMoment, to: parseAsMoment };

export interface Zoom {
  /** Undefined while the charts follow the present. */
  window: TimeWindow | undefined;
  /** The URL has a range that cannot be read. */
  isInvalid: boolean;
  onZoom(from: number, to: number): void;
  reset(): void;
}

/** The stretch of the past that the charts show. It is in the URL, so Back undoes a zoom. */
export function useZoom(): Zoom {
  const [{ from, to }, setUrl] = useQueryStates(URL_STATE, { history: "push" });
  const onZoom = useCallback(
    (start: number, end: number) => void setUrl({ from: Math.round(start), to: Math.round(end) }),
    [setUrl],
  );
  return useMemo(() => {
    const window = from !== null && to !== null && from < to ? { from, to } : undefined;
    const isInvalid = !window && (from !== null || to !== null);
    return { window, isInvalid, onZoom, reset: () => void setUrl(null) };
  }, [from, to, onZoom, setUrl]);
}
