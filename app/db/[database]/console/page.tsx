import type { Metadata } from "next";
import type { ReactNode } from "react";
import { ConsoleScreen } from "@/components/console/console-screen";

export const metadata: Metadata = { title: "Console" };

export default function ConsolePage(): ReactNode {
  return <ConsoleScreen />;
}
