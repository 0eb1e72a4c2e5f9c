// A controller behind an adapter that can be unplugged: a pseudo-terminal whose far end is this process.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { acknowledgement, asciiFrame, parseAscii, valueReply } from "./frames.js";
import { start, tempDir, until } from "./processes.js";

export class PtyController {
  /** Every message that `comply` or `ignore` has had. */
  heard = [];
  /** Takes a frame's text and returns the text to send back. */
  answer = this.comply;

  constructor(t) {
    this.t = t;
    this.folder = tempDir(t);
    this.path = join(this.folder, "adapter");
  }

  static async start(t) {
    const controller = new PtyController(t);
    await controller.plug();
    return controller;
  }

  /** Acknowledges each write. Each register reads as its own address. */
  comply(frame) {
    const message = parseAscii(frame);
    const [unit, code, high, low] = message;
    this.heard.push(message);
    return asciiFrame(code === 0x10 ? acknowledgement(message) : valueReply(unit, (high << 8) | low));
  }

  ignore(frame) {
    this.heard.push(parseAscii(frame));
    return "";
  }

  async plug() {
    this.socat = start(this.t, "socat", [`pty,raw,echo=0,link=${this.path}`, "STDIO"]);
    const { stdin, stdout } = this.socat.child;
    let unfinished = "";
    // An answer may be on its way just as the adapter is unplugged.
    stdin.on("error", () => {});
    stdout.removeAllListeners("data").on("data", (chunk) => {
      const lines = (unfinished + chunk.toString("latin1")).split("\n");
      unfinished = lines.pop();
      for (const line of lines) stdin.write(this.answer(`${line}\n`), "latin1");
    });
    await until("the pseudo-terminal", () => existsSync(this.path));
  }

  async unplug() {
    this.socat.child.kill();
    await this.socat.exited;
  }
}
