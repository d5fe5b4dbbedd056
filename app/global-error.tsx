"use client";

import type { ReactNode } from "react";
import { ErrorState } from "@/components/ui/states";
import "./globals.css";

/**
 * Takes the layout's place when that fails, as when a script cannot be loaded because the login has
 * ended.
 */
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
