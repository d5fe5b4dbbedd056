"use client";

import { QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { setNonce } from "get-nonce";
import { NuqsAdapter } from "nuqs/adapters/next/app";
import { type ReactNode, useEffect, useState } from "react";
import type { StudioInfo } from "@/contracts/studio";
import { useLiveConnection } from "../client/live";
import { StudioContext } from "./studio-context";

function createQueryClient(): QueryClient {
  // "always": the studio is on this machine, so it works while the browser believes itself offline.
  return new QueryClient({
    defaultOptions: {
      queries: {
        retry: false,
        refetchOnWindowFocus: false,
        refetchOnReconnect: false,
        networkMode: "always",
      },
      mutations: { networkMode: "always" },
    },
  });
}

export function Providers({
  studio,
  nonce,
  children,
}: {
  studio: StudioInfo;
  nonce: string | undefined;
  children: ReactNode;
}): ReactNode {
  const [queryClient] = useState(createQueryClient);
  // The policy in force is that of the first page load. Dialogs add a style element that needs its
  // nonce.
  const [pageNonce] = useState(nonce ?? "");
  useEffect(() => setNonce(pageNonce), [pageNonce]);
  useLiveConnection();
  return (
    <QueryClientProvider client={queryClient}>
      <NuqsAdapter>
        <StudioContext value={studio}>{children}</StudioContext>
      </NuqsAdapter>
    </QueryClientProvider>
  );
}
