import type { Metadata } from "next";
import type { ReactNode } from "react";
import { AppShell } from "@/components/shell/app-shell";
import { Providers } from "@/components/shell/providers";
import { requestScope } from "@/server/http/request-scope";
import { listDatabases } from "@/server/operations/databases";
import { currentCaller } from "./caller";
import "./globals.css";

export const dynamic = "force-dynamic";
export const metadata: Metadata = {
  title: { default: "Sluice Studio", template: "%s · Sluice Studio" },
  icons: "/icon.svg",
};

export default async function RootLayout({
  children,
}: {
  children: ReactNode;
}): Promise<ReactNode> {
  const studio = await listDatabases(await currentCaller(), {});
  return (
    <html lang="en">
      <body className="bg-canvas font-sans text-ink text-sm antialiased">
        <Providers studio={studio} nonce={requestScope.getStore()?.nonce}>
          <AppShell>{children}</AppShell>
        </Providers>
      </body>
    </html>
  );
}
