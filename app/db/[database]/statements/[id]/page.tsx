import type { Metadata } from "next";
import type { ReactNode } from "react";
import { StatementScreen } from "@/components/statements/statement-screen";

export const metadata: Metadata = { title: "Statement" };

export default function StatementPage(): ReactNode {
  return <StatementScreen />;
}
