import type { Metadata } from "next";
import type { ReactNode } from "react";
import { AccountScreen } from "@/components/team/account-screen";

export const metadata: Metadata = { title: "Your account" };

export default function AccountPage(): ReactNode {
  return <AccountScreen />;
}
