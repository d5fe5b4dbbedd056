"use client";

import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { openOfferAction } from "@/app/actions";
import type { Choice } from "@/contracts/found-in";
import { describeFoundIn } from "@/lib/found-in";
import { errorBodyOf, perform } from "../client/api";
import { Button } from "../ui/button";
import { Card } from "../ui/page";
import { ErrorNotice } from "../ui/states";

type OnOpened = (name: string) => void;

function FoundDatabase({ offer, onOpened }: { offer: Choice; onOpened: OnOpened }): ReactNode {
  const { name, address, foundIn } = offer;
  const open = useMutation({
    mutationFn: () => perform(openOfferAction({ name })),
    onSuccess: () => onOpened(name),
  });
  return (
    <li className="flex flex-col gap-2 border-t px-5 py-3">
      <div className="flex items-center gap-4">
        <div className="wrap-anywhere min-w-0 flex-1">
          <p>
            <span className="mr-2 font-semibold">{name}</span>
            <span className="font-mono text-muted text-xs">{address}</span>
          </p>
          {foundIn && <p className="text-faint text-xs">{describeFoundIn(foundIn)}</p>}
        </div>
        <Button
          aria-label={`Open ${name}`}
          busy={open.isPending || open.isSuccess}
          onClick={() => open.mutate()}
        >
          Open
        </Button>
      </div>
      {open.error && <ErrorNotice error={errorBodyOf(open.error)} />}
    </li>
  );
}

/** The databases that the project's tools name, and that are not open. */
export function FoundDatabases({
  offers,
  onOpened,
}: {
  offers: Choice[];
  onOpened: OnOpened;
}): ReactNode {
  if (offers.length === 0) return null;
  return (
    <Card>
      <div className="px-5 py-4">
        <h2 className="font-semibold">Found in this project</h2>
        <p className="text-muted">Each opens with the migrations that belong to it.</p>
      </div>
      <ul>
        {offers.map((offer) => (
          <FoundDatabase key={offer.name} offer={offer} onOpened={onOpened} />
        ))}
      </ul>
    </Card>
  );
}
