import type { Metadata } from "next";
import type { ReactNode } from "react";
import { ReviewScreen } from "@/components/migrations/review/review-screen";

export const metadata: Metadata = { title: "Plan review" };

export default function ReviewPage(): ReactNode {
  return <ReviewScreen />;
}
