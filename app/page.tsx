import type { ReactNode } from "react";
import { OverviewScreen } from "@/components/overview/overview-screen";

export default function OverviewPage(): ReactNode {
  return <OverviewScreen />;
}
