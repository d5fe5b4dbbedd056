import type { ReactNode } from "react";
import { CopyBlock } from "../ui/copy-block";
import { Dialog } from "../ui/dialog";

export interface Secret {
  title: string;
  description: string;
  text: string;
}

export function SecretDialog({
  secret: { text, ...words },
  onClose,
}: {
  secret: Secret;
  onClose(): void;
}): ReactNode {
  return (
    <Dialog wide {...words} closeLabel="Done" actions={null} onClose={onClose}>
      <CopyBlock text={text} isSql={false} />
    </Dialog>
  );
}
