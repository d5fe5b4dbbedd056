import { useReactFlow } from "@xyflow/react";
import { LocateFixed, Minus, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { IconButton } from "./button";

export function ZoomControls({
  centreLabel,
  onCentre,
  children,
}: {
  centreLabel: string;
  onCentre(): void;
  children?: ReactNode;
}): ReactNode {
  const flow = useReactFlow();
  return (
    <div className="absolute right-3 bottom-3 flex flex-col rounded-lg border bg-surface p-0.5">
      <IconButton label="Zoom in" icon={Plus} onClick={() => flow.zoomIn()} />
      <IconButton label="Zoom out" icon={Minus} onClick={() => flow.zoomOut()} />
      <IconButton label={centreLabel} icon={LocateFixed} onClick={onCentre} />
      {children}
    </div>
  );
}
