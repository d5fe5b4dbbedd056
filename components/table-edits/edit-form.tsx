import { type ComponentProps, type ReactNode, useId, useState } from "react";
import { useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { ReviewEdit, type ReviewProps } from "./review-edit";

/** Any type may be typed. The engine's usual ones are offered. */
export function useTypeList(): { list: string; options: ReactNode } {
  const { columnTypes = [] } = useDatabase().capabilities;
  const list = useId();
  const options = (
    <datalist id={list}>
      {columnTypes.map((type) => (
        <option key={type} value={type} />
      ))}
    </datalist>
  );
  return { list, options };
}

interface Props extends Omit<ReviewProps, "onBack"> {
  description?: string;
  isComplete: boolean;
  wide?: ComponentProps<typeof Dialog>["wide"];
  children: ReactNode;
}

/** A form, and then the review of what it asks for. Going back keeps what was typed. */
export function EditForm({
  description = "You see the DDL and its review before anything changes.",
  isComplete,
  wide = true,
  children,
  ...review
}: Props): ReactNode {
  const [isReviewing, setReviewing] = useState(false);
  if (isReviewing) return <ReviewEdit {...review} onBack={() => setReviewing(false)} />;
  return (
    <Dialog
      wide={wide}
      title={review.title}
      description={description}
      actions={
        <Button type="submit" variant="primary" disabled={!isComplete}>
          Review
        </Button>
      }
      onSubmit={() => setReviewing(isComplete)}
      onClose={review.onClose}
    >
      {children}
    </Dialog>
  );
}
