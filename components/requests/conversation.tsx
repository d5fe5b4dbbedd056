import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { commentOnRequestAction } from "@/app/actions";
import type { RequestEvent, RequestView } from "@/contracts/approvals";
import { perform } from "../client/api";
import { Button } from "../ui/button";
import { TextArea } from "../ui/fields";
import { Moment } from "../ui/moment";
import { Panel } from "../ui/page";
import { toastError } from "../ui/toast";

const DEEDS: Record<RequestEvent["kind"], [words: string, dot: string]> = {
  opened: ["asked for a review", "bg-line-strong"],
  comment: ["commented", "bg-line-strong"],
  approved: ["approved it", "bg-accent-solid"],
  rejected: ["rejected it", "bg-danger-solid"],
  withdrawn: ["withdrew it", "bg-line-strong"],
  superseded: ["superseded it", "bg-line-strong"],
  applied: ["applied it", "bg-ok"],
  failed: ["could not apply it", "bg-danger-solid"],
};

function EventText({ event: { text, error } }: { event: RequestEvent }): ReactNode {
  if (!error) return text && <p className="whitespace-pre-wrap text-muted">{text}</p>;
  return (
    <div className="whitespace-pre-wrap text-muted">
      <p className="text-ink">{error.message}</p>
      <p>{error.why}</p>
      <p>{error.fix}</p>
    </div>
  );
}

export function Conversation({
  request: { database, id, events },
  comment: send = commentOnRequestAction,
  onChanged,
}: {
  request: Pick<RequestView, "database" | "id" | "events">;
  comment?: typeof commentOnRequestAction;
  onChanged(): unknown;
}): ReactNode {
  const [text, setText] = useState("");
  const comment = useMutation({
    mutationFn: () => perform(send({ database, id, text })),
    async onSuccess() {
      await onChanged();
      setText("");
    },
    onError: toastError,
  });
  return (
    <Panel title="Conversation">
      <ol className="flex flex-col gap-3 p-4">
        {events.map((event) => (
          <li key={event.id} className="flex gap-2.5">
            <span className={`mt-1.5 size-2 shrink-0 rounded-full ${DEEDS[event.kind][1]}`} />
            <div className="wrap-anywhere min-w-0 flex-1">
              <p>
                <span className="font-medium">{event.actor}</span> {DEEDS[event.kind][0]}{" "}
                <span className="ml-1 text-faint text-xs">
                  <Moment at={event.at} />
                </span>
              </p>
              <EventText event={event} />
            </div>
          </li>
        ))}
      </ol>
      <div className="flex items-end gap-2 border-t p-3">
        <TextArea
          aria-label="Comment"
          placeholder="Add a comment"
          rows={1}
          value={text}
          className="flex-1"
          onChange={({ target }) => setText(target.value)}
        />
        <Button
          busy={comment.isPending}
          disabled={text.trim() === ""}
          onClick={() => comment.mutate()}
        >
          Comment
        </Button>
      </div>
    </Panel>
  );
}
