// Replaces a running bridge over the network: store the new one beside it, try it out, reach it again, and keep it.
// Each step starts from what the board says, so running this again goes on from wherever it was cut off.
import { isDeepStrictEqual } from "node:util";
import type { BoardDescription } from "../../../board/network-format.js";
import { MOVING } from "../../../board/network-format.js";
import { type FileNames, RESTART_FILE, TRIAL_SECONDS } from "../../../board/storage-format.js";
import { KEY_VARIABLE } from "../../config/load.js";
import { ExitCode, UserError } from "../../user-error.js";
import { drivesHighPins } from "../fit/builds.js";
import { checkSockets } from "../fit/capacity.js";
import { chipOf } from "../fit/chips.js";
import { announce, checkFit, type FlashJob, refuse } from "../cable/flash.js";
import { encodeManifest, parseManifest, planUpdate, type Upload } from "../storage/image.js";
import { type BoardStorage, bytesFor, eraseFiles, writeFiles } from "../storage/storage.js";
import { explainWifiFailure } from "../network/wifi-advice.js";
import { type Address, type Network, realNetwork } from "./network.js";
import { Session, SessionError } from "./session.js";
import { storageBehind } from "./transfer.js";

/** For a board to stop listening, so that it is not mistaken for its successor. */
const LEAVING_MS = 1000;
const RETRY_PAUSE_MS = 1000;
/** A whole trial, and then time for the old bridge to start and join. */
const RETURN_LIMIT_MS = (TRIAL_SECONDS + 60) * 1000;
/** For both manifests, and a restart's reason. */
const RESERVE_BYTES = 2048;

export interface UpdateJob extends Omit<FlashJob, "port" | "keepBluetooth" | "joinLimitMs"> {
  readonly target: Address;
  /** The key that the board has, if the configuration has a new one. */
  readonly oldKey?: string;
  readonly network?: Network;
  /** Asks the user to accept a risk. */
  confirm(question: string): Promise<boolean>;
}

const runs = (board: BoardDescription, { files }: Upload): boolean => isDeepStrictEqual(board.files, files);

class Update {
  private session!: Session;
  private queueLength: number | undefined;
  private readonly network: Network;
  private readonly keys: string[];

  constructor(
    private readonly job: UpdateJob,
    key: string,
  ) {
    this.network = job.network ?? realNetwork(job.clockFactor);
    this.keys = [...new Set([job.oldKey ?? key, key])];
  }

  async run(): Promise<void> {
    const { job } = this;
    this.session = await Session.open(this.network, job.target, this.keys);
    try {
      this.check(this.session.board);
      if (!this.session.board.hasLeases && !this.session.board.isOnTrial) {
        await this.agree("Its fail-safe is off, so it cannot tell whether a motor runs. Is every motor at rest?");
      }
      let upload = await this.plan();
      if (this.session.board.isOnTrial && !runs(this.session.board, upload)) {
        job.say("Another update is on trial. Going back from it first.");
        upload = await this.restart("restart");
      }
      if (!runs(this.session.board, upload)) upload = await this.tryOut(upload);
      await eraseFiles(this.storage, upload.eraseFirst);
      if (this.session.board.isOnTrial) await this.keep(upload);
      else job.say("The board already runs this program with these settings.");
      announce(job, this.session.address.host, this.session.board.report.mac);
    } finally {
      this.session.close();
    }
  }

  private get storage(): BoardStorage {
    return storageBehind(this.session);
  }

  private check({ env, memory, report }: BoardDescription): void {
    const { host, port } = this.session.address;
    const chip = chipOf(env.BOARD);
    this.job.say(`Found at ${host}:${port}: ${chip?.name ?? "Linux build"}, Espruino ${env.VERSION}.`);
    const fitting = { lacksHighPins: !drivesHighPins(env) };
    this.queueLength = checkFit(this.job, {
      chip,
      build: env,
      fitting,
      memory,
      hasBluetooth: false,
      hasWifi: report.hasWifi,
    });
  }

  /** The board would not wait for the answer, and its clients should not have to. */
  private async agree(question: string): Promise<void> {
    this.session.close();
    if (!(await this.job.confirm(question))) throw new UserError("Cancelled.");
    this.session = await Session.open(this.network, this.session.address, this.keys);
  }

  private async plan(): Promise<Upload> {
    const { config, configOnly, program } = this.job;
    const { keepsBluetooth } = this.session.board;
    return planUpdate({ ...config, keepsBluetooth, queueLength: this.queueLength }, await this.storage.survey(), {
      configOnly,
      program,
    });
  }

  /** Gives the plan for the board as it then is. */
  private async restart(verb: "restart" | "compact" | "try", data?: Buffer): Promise<Upload> {
    await this.session.ask([verb], data);
    this.session.close();
    await this.network.pause(LEAVING_MS);
    this.session = await this.reachAgain();
    return this.plan();
  }

  /** The board may come back at its old port or its new one. Others may have its key, so its MAC must match too. */
  private async reachAgain(): Promise<Session> {
    const { listen } = this.job.config;
    const { address, board } = this.session;
    const ports = [...new Set([address.port, (listen.tcp ?? listen.rtuOverTcp)!])];
    const places = ports.map((port) => ({ host: address.host, port }));
    for (const end = this.network.now() + RETURN_LIMIT_MS; this.network.now() < end;) {
      for (const place of places) {
        const session = await Session.open(this.network, place, this.keys.toReversed()).catch((error) => {
          // Only a bridge that is not on trial can be driving.
          if (!(error instanceof SessionError) || error.why === MOVING) throw error;
        });
        if (session && session.board.report.mac === board.report.mac) return session;
        session?.close();
      }
      await this.network.pause(RETRY_PAUSE_MS);
    }
    throw new UserError(
      `The board has not come back at ${address.host}. \`roboteq-bridge find\` shows whether it has another address.`,
      ExitCode.Unreachable,
    );
  }

  /** Compacts only when it must, since losing power during a compaction can cost every file. */
  private async makeRoom(upload: Upload): Promise<Upload> {
    await eraseFiles(this.storage, upload.eraseFirst);
    const { freeBytes, trashBytes } = await this.storage.room();
    const needed = bytesFor(upload.writes) + RESERVE_BYTES;
    if (needed <= freeBytes) return upload;
    if (needed > freeBytes + trashBytes) {
      throw new UserError(`The update needs ${needed} bytes of Storage, and ${freeBytes + trashBytes} are free.`);
    }
    await this.agree("Storage must be compacted. A power cut in those seconds would need the cable. Go on?");
    this.job.say("Making room in Storage, which restarts the board. Leave its power on.");
    return this.restart("compact");
  }

  private async tryOut(planned: Upload): Promise<Upload> {
    const { job } = this;
    const before = this.session.board.files;
    let trial: Buffer;
    try {
      const { writes } = await this.makeRoom(planned);
      await writeFiles(this.storage, writes.slice(0, -1), job.onProgress);
      // So that there is room for the reason, should the new bridge fail.
      await eraseFiles(this.storage, [RESTART_FILE]);
      const hasWatchdog = this.session.board.report.watchdog === "on";
      trial = Buffer.from(encodeManifest({ ...parseManifest(writes.at(-1)!.content)!, trial: { hasWatchdog } }));
    } catch (error) {
      throw explained(error, "The board keeps its old bridge. Run flash again.");
    }
    job.say(`Every checksum matches. Restarting into the new bridge, which must be reached in ${TRIAL_SECONDS} s.`);
    const upload = await this.restart("try", trial).catch((error) => {
      throw explained(error, "The update was not kept: the board goes back to its old bridge by itself.");
    });
    if (runs(this.session.board, upload)) return upload;
    throw new UserError(explainOutcome(this.session.board, before, upload));
  }

  /** All that is left to write is the lasting manifest. */
  private async keep({ writes, eraseLast }: Upload): Promise<void> {
    const { name, content } = writes.at(-1)!;
    await this.session.ask(["keep", name], content).catch((error) => {
      throw explained(error, "The board may go back to its old bridge. Run flash again.");
    });
    await eraseFiles(this.storage, eraseLast).catch((error) => {
      throw explained(error, "The new bridge is kept. Run flash again to erase the old one.");
    });
    this.job.say("The new bridge answers, and is kept.");
  }
}

function explained(error: unknown, outcome: string): unknown {
  return error instanceof UserError ? new UserError(`${error.message}\n${outcome}`, error.exitCode) : error;
}

function whyUndone({ report: { restartReason } }: BoardDescription): string {
  if (!restartReason) return "The new one did not start, hung or lost its power, or another updater restarted it.";
  const wifiFailure = /^update undone: ([A-Z\d_]+)$/.exec(restartReason)?.[1];
  return wifiFailure ? explainWifiFailure(wifiFailure) : `The new one ended with: ${restartReason}.`;
}

/** Only another updater changes the running files to neither set, or erases those that were just stored. */
function explainOutcome(board: BoardDescription, before: FileNames, { files }: Upload): string {
  const areStored = Object.values(files).every((name) => board.names.includes(name));
  if (areStored && isDeepStrictEqual(board.files, before)) {
    return `The board has gone back to its old bridge.\n${whyUndone(board)}`;
  }
  const running = isDeepStrictEqual(board.files, before)
    ? "its old bridge"
    : `that one${board.isOnTrial ? ", on trial" : ""}`;
  return `Another update has replaced this one. The board runs ${running}.\nFind out who else is updating it, and then run flash again.`;
}

export async function update(job: UpdateJob): Promise<void> {
  const { key } = job.config.update;
  const problems = checkSockets(job.config);
  if (key === null) problems.push(`update.key is not set, nor is ${KEY_VARIABLE}. Updates over the network need it.`);
  refuse(job, problems);
  await new Update(job, key!).run();
}
