// The far end of a serial port that exists only on this computer. Node cannot make a pseudo-terminal, so socat does.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, lstatSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Port } from "../host/serial-port.js";
import { UserError } from "../user-error.js";

const APPEARING = { everyMs: 10, tries: 1000 };
/** With nobody at the other end, what is written piles up. */
const MAX_BACKLOG_BYTES = 4096;

/** `name` becomes a link in the current folder, for as long as the port is open. It is ours, and has no special characters. */
export async function openVirtualPort(name: string): Promise<Port> {
  // A link that leads nowhere was left by an earlier run.
  if (existsSync(name)) throw new UserError(`${name} exists already. Is another simulator running in this folder?`);
  const socat = spawn("socat", [`pty,raw,echo=0,link=${name}`, "STDIO"], { stdio: ["pipe", "pipe", "ignore"] });
  await once(socat, "spawn").catch(() => {
    throw new UserError("Making a serial port needs socat. Install it, or name two ports that exist.");
  });
  const closed = once(socat, "close");
  socat.stdin.on("error", () => {});
  for (let tries = APPEARING.tries; !existsSync(name) || !lstatSync(name).isSymbolicLink(); tries--) {
    if (!tries || socat.exitCode !== null) {
      socat.kill();
      throw new UserError(`socat could not make ${name}. Can this folder be written to?`);
    }
    await sleep(APPEARING.everyMs);
  }
  return {
    listen({ onData, onLost }) {
      socat.stdout.on("data", onData);
      socat.on("close", () => socat.killed || onLost());
    },
    write: (bytes) => void (socat.stdin.writableLength < MAX_BACKLOG_BYTES && socat.stdin.write(Buffer.from(bytes))),
    close: async () => void (socat.kill(), await closed),
  };
}
