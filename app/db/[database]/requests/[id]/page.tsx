import type { Metadata } from "next";
import type { ReactNode } from "react";
import { RequestScreen } from "@/components/requests/request-screen";

export const metadata: Metadata = { title: "Review request" };

export default function RequestPage(): ReactNode {
  return <RequestScreen />;
}
