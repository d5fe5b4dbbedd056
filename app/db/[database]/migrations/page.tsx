import type { Metadata } from "next";
import type { ReactNode } from "react";
import { MigrationsScreen } from "@/components/migrations/migrations-screen";

export const metadata: Metadata = { title: "Migrations" };

export default function MigrationsPage(): ReactNode {
  return <MigrationsScreen />;
}
