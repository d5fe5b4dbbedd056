import clsx from "clsx";
import type { ComponentProps, ReactNode } from "react";

export function PageHeader({
  title,
  detail,
  children,
}: {
  title: ReactNode;
  detail?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <header className="flex h-12 shrink-0 items-center gap-2 border-b bg-surface px-4">
      <h1 className="truncate font-semibold text-[15px]">{title}</h1>
      <div className="flex min-w-0 flex-1 items-center gap-2 overflow-hidden whitespace-nowrap text-faint">
        {detail}
      </div>
      {children}
    </header>
  );
}

/** The scrolling part of a page. It can take focus, so that the keyboard can scroll it. */
export function ScrollArea({
  label,
  className,
  ...props
}: ComponentProps<"section"> & { label: string }): ReactNode {
  return (
    <section
      aria-label={label}
      tabIndex={0}
      className={clsx("min-h-0 flex-1 overflow-auto -outline-offset-2", className)}
      {...props}
    />
  );
}

export function Card({ className, ...props }: ComponentProps<"section">): ReactNode {
  return <section className={clsx("min-w-0 rounded-xl border bg-surface", className)} {...props} />;
}

export function Stat({
  label,
  value,
  unit,
}: {
  label: string;
  value: ReactNode;
  unit?: string;
}): ReactNode {
  return (
    <div className="min-w-0">
      <dt className="truncate text-faint text-xs">{label}</dt>
      <dd className="truncate font-semibold text-lg tabular-nums">
        {value} {unit && <span className="font-normal text-faint text-xs">{unit}</span>}
      </dd>
    </div>
  );
}

/** A card with a heading. */
export function Panel({
  title,
  detail,
  action,
  children,
}: {
  title: string;
  detail?: ReactNode;
  action?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <Card aria-label={title}>
      <div className="flex min-h-11 flex-wrap items-center gap-x-2.5 border-b px-4 py-1.5">
        <h2 className="font-semibold">{title}</h2>
        <p className="min-w-0 flex-1 text-faint text-xs">{detail}</p>
        {action}
      </div>
      {children}
    </Card>
  );
}

/** A scrolling page of panels. */
export function PanelPage({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <ScrollArea label={label}>
      <div className="mx-auto flex max-w-[100rem] flex-col gap-4 p-4">{children}</div>
    </ScrollArea>
  );
}
