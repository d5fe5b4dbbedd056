import type { Metadata } from "next";
import type { ReactNode } from "react";
import { TablesHome } from "@/components/tables/tables-home";

export const metadata: Metadata = { title: "Data" };

export default function DataPage(): ReactNode {
  return <TablesHome />;
}
