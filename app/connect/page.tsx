import type { Metadata } from "next";
import type { ReactNode } from "react";
import { ConnectScreen } from "@/components/connect/connect-screen";

export const metadata: Metadata = { title: "Connect" };

export default function ConnectPage(): ReactNode {
  return <ConnectScreen />;
}
