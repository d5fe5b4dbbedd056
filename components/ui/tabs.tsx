import { Tabs as Primitive } from "radix-ui";
import type { ReactNode } from "react";

interface Props<Value extends string> {
  label: string;
  value: Value;
  tabs: Record<Value, string>;
  className?: string;
  onChange(value: NoInfer<Value>): void;
  /** The content of the chosen tab. */
  children: ReactNode;
}

export function Tabs<Value extends string>({
  label,
  value,
  tabs,
  className = "",
  onChange,
  children,
}: Props<Value>): ReactNode {
  return (
    <Primitive.Root
      value={value}
      onValueChange={(next) => onChange(next as Value)}
      className={`flex min-h-0 min-w-0 flex-col ${className}`}
    >
      <Primitive.List
        aria-label={label}
        className="flex h-10 shrink-0 overflow-x-auto bg-surface px-2 shadow-[inset_0_-1px_var(--line)]"
      >
        {Object.entries<string>(tabs).map(([tab, name]) => (
          <Primitive.Trigger
            key={tab}
            value={tab}
            className="relative rounded-md px-2 font-medium text-muted -outline-offset-4 after:absolute after:inset-x-2 after:bottom-0 after:h-0.5 hover:text-ink data-[state=active]:text-ink data-[state=active]:after:bg-accent-solid"
          >
            {name}
          </Primitive.Trigger>
        ))}
      </Primitive.List>
      <Primitive.Content
        value={value}
        tabIndex={-1}
        className="flex min-h-0 flex-1 flex-col outline-none"
      >
        {children}
      </Primitive.Content>
    </Primitive.Root>
  );
}
