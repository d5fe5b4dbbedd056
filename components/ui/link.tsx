import NextLink from "next/link";
import type { ComponentProps, ReactNode } from "react";

/** Never prefetches: a list of tables would otherwise ask the server for every one of its pages. */
export function Link(props: ComponentProps<typeof NextLink>): ReactNode {
  return <NextLink prefetch={false} {...props} />;
}
