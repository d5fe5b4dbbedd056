import type { ReactNode } from "react";

export function Logo({ className }: { className: string }): ReactNode {
  // biome-ignore lint/performance/noImgElement: a small vector file gains nothing from Next's image pipeline
  return <img src="/icon.svg" alt="" className={className} />;
}
