import { NoticeLog } from "../../sql/console/notices";
import type { Session } from "../connection/session";

export function listenForNotices({ driver }: Session): NoticeLog {
  return new NoticeLog((hear) => {
    driver.on("notice", hear);
    return () => driver.off("notice", hear);
  });
}
