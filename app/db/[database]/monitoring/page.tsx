import type { Metadata } from "next";
import type { ReactNode } from "react";
import { MonitoringScreen } from "@/components/monitoring/monitoring-screen";

export const metadata: Metadata = { title: "Monitoring" };

export default function MonitoringPage(): ReactNode {
  return <MonitoringScreen />;
}
