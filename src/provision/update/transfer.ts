// The Storage of a running bridge, through an update session.
import type { BoardDescription } from "../../../board/network-format.js";
import type { BoardStorage } from "../storage/storage.js";
import type { Session } from "./session.js";

export const storageBehind = (session: Session): BoardStorage => ({
  // With its wrapping, a request is within the 536 bytes that Espruino reads at once.
  pieceBytes: 432,
  attempts: 1,
  async survey() {
    const { names, manifests } = session.board;
    const checksums: Record<string, number> = {};
    for (const name of names) checksums[name] = await this.checksum(name);
    return { checksums, manifests };
  },
  room: async () => (await session.ask<BoardDescription>(["describe"])).storage,
  checksum: (name) => session.ask(["crc", name]),
  erase: (name) => session.ask(["erase", name]),
  write: ({ name, content }, offset, piece, onSent) =>
    session.ask(["write", name, offset, content.length], piece).then(() => onSent(piece.length)),
});
