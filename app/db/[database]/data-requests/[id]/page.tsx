import type { Metadata } from "next";
import type { ReactNode } from "react";
import { DataRequestScreen } from "@/components/data-requests/data-request-screen";

export const metadata: Metadata = { title: "Data request" };

export default function DataRequestPage(): ReactNode {
  return <DataRequestScreen />;
}
