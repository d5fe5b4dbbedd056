import clsx from "clsx";
import {
  CircleAlert,
  CircleCheck,
  Info,
  LoaderCircle,
  type LucideIcon,
  RotateCw,
  TriangleAlert,
} from "lucide-react";
import type { ReactNode } from "react";
import type { ErrorBody } from "@/contracts/errors";
import { errorBodyOf } from "../client/api";
import { TONE_FILL, TONE_TEXT, type Tone } from "./badge";
import { Button } from "./button";

interface EmptyStateProps {
  icon: LucideIcon;
  title: string;
  tone?: Tone;
  heading?: "h1" | "h2";
  action?: ReactNode;
  children: ReactNode;
}

export function EmptyState({
  icon: Icon,
  title,
  tone = "neutral",
  heading: Heading = "h2",
  action,
  children,
}: EmptyStateProps): ReactNode {
  return (
    <div className="m-auto flex max-w-md flex-col items-center gap-1.5 p-8 text-center">
      <div
        className={clsx(
          "mb-2 grid size-10 place-items-center rounded-xl",
          TONE_FILL[tone],
          TONE_TEXT[tone],
        )}
      >
        <Icon className="size-5" />
      </div>
      <Heading className="wrap-anywhere font-semibold text-[15px]">{title}</Heading>
      <div className="wrap-anywhere whitespace-pre-line text-muted">{children}</div>
      {action && <div className="mt-3 flex gap-2">{action}</div>}
    </div>
  );
}

export function ErrorState({
  error,
  onRetry,
  action,
}: {
  error: unknown;
  onRetry: () => void;
  action?: ReactNode;
}): ReactNode {
  const { message, why, fix } = errorBodyOf(error);
  const retry = (
    <Button icon={RotateCw} onClick={onRetry}>
      Try again
    </Button>
  );
  return (
    <div role="alert" className="flex flex-1 overflow-auto">
      <EmptyState
        icon={CircleAlert}
        tone="danger"
        title={message}
        action={
          <>
            {retry}
            {action}
          </>
        }
      >
        <p>{why}</p>
        <p className="mt-1.5 text-ink">{fix}</p>
      </EmptyState>
    </div>
  );
}

export function Loading({ children }: { children: ReactNode }): ReactNode {
  return (
    <div role="status" className="m-auto flex items-center justify-center gap-2 p-6 text-muted">
      <LoaderCircle className="animate-spin" />
      {children}
    </div>
  );
}

const NOTICE_ICONS: Record<Tone, LucideIcon> = {
  neutral: Info,
  accent: Info,
  ok: CircleCheck,
  warn: TriangleAlert,
  danger: CircleAlert,
};

interface NoticeProps {
  tone: Tone;
  title: ReactNode;
  action?: ReactNode;
  className?: string;
  children?: ReactNode;
}

export function Notice({ tone, title, action, className, children }: NoticeProps): ReactNode {
  const Icon = NOTICE_ICONS[tone];
  return (
    <div
      role={tone === "danger" ? "alert" : "status"}
      className={clsx("flex items-start gap-2 rounded-lg px-3 py-2.5", TONE_FILL[tone], className)}
    >
      <Icon className={clsx("mt-[3px]", TONE_TEXT[tone])} />
      <div className="wrap-anywhere min-w-0 flex-1">
        <div className="font-medium">{title}</div>
        {children && <div className="whitespace-pre-line text-muted">{children}</div>}
      </div>
      {action}
    </div>
  );
}

export function ErrorNotice({
  error,
  tone = "danger",
  children,
  ...props
}: { error: ErrorBody } & Partial<NoticeProps>): ReactNode {
  return (
    <Notice tone={tone} title={error.message} {...props}>
      <p>{error.why}</p>
      <p>{error.fix}</p>
      {children}
    </Notice>
  );
}
