import { setImmediate as nextTurn } from "node:timers/promises";
import { inspect } from "node:util";
import { type Command, Option } from "commander";
import { HostBridge } from "../../host/bridge.js";
import type { Config } from "../../config/config.js";
import type { Line } from "../../host/line.js";
import { authority } from "../../host/listen.js";
import { type Entry, Log, LOG_FORMATS, type LogFormat } from "../../host/log/log.js";
import { DescriptorOutlet } from "../../host/log/outlet.js";
import { VERSION } from "../../package-files.js";
import { ExitCode } from "../../user-error.js";
import { onAskedToEnd } from "../process/ending-signals.js";

export interface LogOptions {
  readonly log: LogFormat;
  readonly trace?: true;
}

export function addLogOptions(command: Command): Command {
  return command
    .addOption(new Option("--log <format>", "of the log on standard error").choices(LOG_FORMATS).default("text"))
    .option("--trace", "also log each frame on the serial line, and each exception that a client gets");
}

/** How long the log's reader is waited for, once the motors have had their stops. */
const FLUSH_MS = 1000;

/** What the user and the system have asked of this process. */
class Wishes {
  isEnding = false;
  isSuspending = false;
  /** The error that would have ended the process. */
  crash: unknown;
  private onWish = (): void => {};

  constructor() {
    const end = (): void => {
      this.isEnding = true;
      this.onWish();
    };
    onAskedToEnd(end);
    process.on("uncaughtException", (error) => {
      this.crash ??= error;
      end();
    });
    process.on("SIGTSTP", () => {
      this.isSuspending = true;
      this.onWish();
    });
    // Under npx the shell has its prompt back at once, so "fg" can come while the motors are still being stopped.
    process.on("SIGCONT", () => (this.isSuspending = false));
  }

  async untilHalt(): Promise<void> {
    if (!this.isEnding && !this.isSuspending) await new Promise<void>((done) => (this.onWish = done));
  }
}

function farewell(event: string, opening: string, unconfirmed: number[]): Entry {
  const motors = unconfirmed.length
    ? `No stop was acknowledged by unit ${unconfirmed.join(", ")}: a motor may still be running.`
    : "No motor is leased.";
  const level = unconfirmed.length ? "error" : "info";
  return { level, event, message: `${opening} ${motors}`, unconfirmed };
}

function announce({ listen: { host, tcp, rtuOverTcp, http } }: Config): void {
  if (tcp) console.log(`Modbus TCP     ${authority(host, tcp)}`);
  if (rtuOverTcp) console.log(`RTU over TCP   ${authority(host, rtuOverTcp)}`);
  if (http) console.log(`Status page    http://${authority(host, http)}/`);
}

/**
 * Runs a bridge until the process is told to end, and leaves no leased motor running. Its ports are closed while it is
 * suspended, or the system would collect setpoints for it to carry out on waking.
 */
export async function runBridge(
  config: Config,
  line: Line,
  options: LogOptions,
  onReady: (log: Log) => void,
): Promise<void> {
  const outlet = new DescriptorOutlet(process.stderr.fd);
  const log = new Log(outlet, options.log);
  const bridge = new HostBridge(config, line, log, options.trace);
  const wishes = new Wishes();
  let unconfirmed: number[];
  try {
    await bridge.listen();
    announce(config);
    onReady(log);
    log.add({ level: "info", event: "started", message: `roboteq-bridge ${VERSION} is serving.`, version: VERSION });
    for (;;) {
      await wishes.untilHalt();
      unconfirmed = await bridge.halt();
      // Node reads signals after timers, so one that came with the last acknowledgement is not known yet.
      await nextTurn();
      if (wishes.isSuspending && !wishes.isEnding) {
        log.add(farewell("suspended", "Suspending.", unconfirmed));
        await outlet.flush(FLUSH_MS);
      }
      if (wishes.isEnding) break;
      if (wishes.isSuspending) {
        wishes.isSuspending = false;
        process.kill(process.pid, "SIGSTOP");
      }
      await bridge.listen();
      log.add({ level: "info", event: "resumed", message: "Serving again." });
    }
    log.release();
    if (wishes.crash)
      log.add({ level: "error", event: "crashed", message: `The bridge failed: ${inspect(wishes.crash)}` });
    log.add(farewell("ended", "Ending.", unconfirmed));
  } catch (error) {
    await bridge.halt();
    throw error;
  } finally {
    await bridge.close();
    await outlet.flush(FLUSH_MS);
  }
  // Whatever crashed may have left something running that would keep the process alive.
  if (wishes.crash || unconfirmed.length) process.exit(ExitCode.Failure);
}
