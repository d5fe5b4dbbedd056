import type { ReactNode } from "react";

const FORMAT: Intl.DateTimeFormatOptions = {
  day: "numeric",
  month: "short",
  year: "numeric",
  hour: "2-digit",
  minute: "2-digit",
};
const minutes = new Intl.DateTimeFormat("en-GB", FORMAT);
const seconds = new Intl.DateTimeFormat("en-GB", { ...FORMAT, second: "2-digit" });

/** Uses the browser's time zone, so it must not be rendered on the server. */
export function Moment({ at, exact }: { at: string; exact?: boolean }): ReactNode {
  return (
    <time dateTime={at} title={at} className="whitespace-nowrap tabular-nums">
      {(exact ? seconds : minutes).format(new Date(at))}
    </time>
  );
}
