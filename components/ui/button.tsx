import clsx from "clsx";
import { LoaderCircle, type LucideIcon } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";
import { Link } from "./link";

const VARIANTS = {
  primary: "bg-accent-solid text-white hover:brightness-95",
  danger: "bg-danger-solid text-white hover:brightness-95",
  secondary: "border border-line-strong bg-raised hover:bg-subtle",
  ghost:
    "text-muted hover:bg-subtle hover:text-ink aria-expanded:bg-subtle aria-pressed:bg-accent-soft aria-pressed:text-accent",
};

const SIZES = {
  small: "h-6 gap-1 px-1.5 text-xs",
  medium: "h-7 gap-1.5 px-2.5",
  large: "h-9 gap-2 px-3.5",
};

const BASE =
  "inline-flex shrink-0 select-none items-center justify-center whitespace-nowrap rounded-md font-medium outline-offset-1 disabled:opacity-45";

interface Look {
  variant?: keyof typeof VARIANTS;
  size?: keyof typeof SIZES;
  icon?: LucideIcon;
}

type ButtonProps = ComponentProps<"button"> & Look & { busy?: boolean };

export function Button({
  variant = "secondary",
  size = "medium",
  icon: Icon,
  busy,
  disabled,
  className,
  children,
  ...props
}: ButtonProps): ReactNode {
  return (
    <button
      type="button"
      disabled={disabled || busy}
      className={clsx(BASE, VARIANTS[variant], SIZES[size], className)}
      {...props}
    >
      {busy ? <LoaderCircle className="animate-spin" /> : Icon && <Icon />}
      {children}
    </button>
  );
}

export function IconButton({
  label,
  size = "medium",
  className,
  ...props
}: ButtonProps & { label: string; icon: LucideIcon }): ReactNode {
  return (
    <Button
      variant="ghost"
      size={size}
      aria-label={label}
      title={label}
      className={clsx("px-0!", size === "small" ? "w-6" : "w-7", className)}
      {...props}
    />
  );
}

export function ButtonLink({
  variant = "secondary",
  size = "medium",
  icon: Icon,
  className,
  children,
  ...props
}: ComponentProps<typeof Link> & Look): ReactNode {
  return (
    <Link className={clsx(BASE, VARIANTS[variant], SIZES[size], className)} {...props}>
      {Icon && <Icon />}
      {children}
    </Link>
  );
}
