"use client";

import type { ReactNode } from "react";
import { ErrorState } from "@/components/ui/states";
import "./globals.css";

/** Replaces the layout when that fails, for example when the login has ended. */
export default function LayoutError({ error }: { error: Error }): ReactNode {
  return (
    <html lang="en">
      <body className="bg-canvas font-sans text-ink text-sm antialiased">
        <title>Sluice Studio</title>
        <main className="flex h-dvh">
          <h1 className="sr-only">Error</h1>
          <ErrorState error={error} onRetry={() => location.reload()} />
        </main>
      </body>
    </html>
  );
}
