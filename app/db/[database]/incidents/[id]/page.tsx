import type { Metadata } from "next";
import type { ReactNode } from "react";
import { IncidentScreen } from "@/components/monitoring/incidents/incident-screen";

export const metadata: Metadata = { title: "Incident" };

export default function IncidentPage(): ReactNode {
  return <IncidentScreen />;
}
