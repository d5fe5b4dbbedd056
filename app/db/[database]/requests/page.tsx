import type { Metadata } from "next";
import type { ReactNode } from "react";
import { RequestsScreen } from "@/components/requests/requests-screen";

export const metadata: Metadata = { title: "Review requests" };

export default function RequestsPage(): ReactNode {
  return <RequestsScreen />;
}
