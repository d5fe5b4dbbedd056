import type { Metadata } from "next";
import type { ReactNode } from "react";
import { SchemaScreen } from "@/components/schema/schema-screen";

export const metadata: Metadata = { title: "Schema" };

export default function SchemaPage(): ReactNode {
  return <SchemaScreen />;
}
