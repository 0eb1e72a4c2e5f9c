// The host's end of one update connection. board/updater/session.ts is the other.
import { randomBytes, timingSafeEqual } from "node:crypto";
import * as format from "../../../board/network-format.js";
import type { BoardDescription, UpdateReply, UpdateRequest } from "../../../board/network-format.js";
import { OLD_KEY_VARIABLE } from "../../config/load.js";
import { ExitCode, UserError } from "../../user-error.js";
import { hmac, seal, unseal } from "./key.js";
import type { Address, Network, Stream } from "./network.js";

const GREETING_LIMIT_MS = 5000;
const REPLY_LIMIT_MS = 10_000;
/** Longer than a board waits for an updater that has vanished. */
const BUSY_LIMIT_MS = 15_000;
const BUSY_PAUSE_MS = 350;
/** A newcomer or another hello can end a connection before its proof. */
const CONNECTION_TRIES = 4;
const NO_DATA = Buffer.alloc(0);

const FIND_ADVICE = "`roboteq-bridge find` lists the bridges on this network.";
const NEEDS_CABLE = "It needs the cable once: run `roboteq-bridge flash` without --target.";
const REFUSALS = {
  closed: `closed the connection without a word, as a board that was flashed by 0.1.0 does. ${NEEDS_CABLE}\n(\`serve\` does the same, and so does a bridge whose every client is driving a motor.)`,
  foreign: "is no roboteq-bridge, or this is not its Modbus port.",
  lost: "stopped answering.",
  forged: "sent a reply that was not signed with the key.",
  wrongKey: `has another update.key. To change a board's key, put the old one in ${OLD_KEY_VARIABLE}. If it is lost, use the cable.`,
  [format.NO_KEY]: `was flashed without update.key, so it takes no updates. ${NEEDS_CABLE}`,
  [format.NO_CIPHER]: "runs a build of Espruino without SHA-256 or AES, so it takes no updates. Use the cable.",
  [format.MOVING]:
    "is driving a motor, or has a stop that the controller has not acknowledged. Stop the motors, and try again. " +
    'A PLC may go on writing zero if the board has controller.mode "speed", and otherwise may hold MS. ' +
    "If the controller is off or unreachable, switch it on, or " +
    "switch the bridge off and on and wait a minute.",
  [format.BUSY]: "is busy with another updater.",
};

export type Cause = keyof typeof REFUSALS | "unreachable";

export class SessionError extends UserError {
  constructor(
    readonly why: Cause,
    { host, port }: Address,
    detail?: string,
  ) {
    const isSilence = why === "unreachable" || why === "lost";
    const message =
      why === "unreachable"
        ? `Cannot connect to ${host}:${port} (${detail}). ${FIND_ADVICE}`
        : `${host}:${port} ${REFUSALS[why]}`;
    super(message, isSilence ? ExitCode.Unreachable : ExitCode.Failure);
  }
}

export class Session {
  /** As it was when the session began. */
  board!: BoardDescription;
  private nonces = NO_DATA;
  private requests = 0;

  private constructor(
    readonly address: Address,
    private readonly stream: Stream,
    private readonly key: string,
  ) {}

  /** Tries each key in turn, and waits while the board is busy. */
  static async open(network: Network, address: Address, keys: readonly string[]): Promise<Session> {
    const untried = [...keys];
    let endings = 0;
    for (const end = network.now() + BUSY_LIMIT_MS; ; await network.pause(BUSY_PAUSE_MS)) {
      const stream = await network.connect(address);
      if (typeof stream === "string") throw new SessionError("unreachable", address, stream);
      const session = new Session(address, stream, untried[0]);
      try {
        await session.greet();
        session.board = await session.ask(["describe"]);
        return session;
      } catch (error) {
        session.close();
        const why = error instanceof SessionError && error.why;
        if (why === "wrongKey" && untried.length > 1) untried.shift();
        else if (why === "closed" || why === "lost") {
          if (++endings === CONNECTION_TRIES || network.now() > end) throw error;
        } else if (why !== format.BUSY || network.now() > end) throw error;
      }
    }
  }

  async ask<T>(request: UpdateRequest, data: Buffer = NO_DATA): Promise<T> {
    const text = Buffer.concat([Buffer.from(`${JSON.stringify(request)}\n`), data]);
    const sealed = seal(this.sign(format.REQUEST_KEY, NO_DATA), text);
    const length = Buffer.from([sealed.length >> 8, sealed.length & 0xff]);
    this.stream.write(Buffer.concat([length, sealed, this.sign(format.REQUEST_TAG, sealed)]));

    const replyBytes = (await this.read(format.LENGTH_BYTES)).readUInt16BE();
    if (replyBytes === 0) throw await this.refusal();
    const reply = await this.read(replyBytes);
    if (!timingSafeEqual(await this.read(format.TAG_BYTES), this.sign(format.REPLY_TAG, reply))) {
      throw this.error("forged");
    }
    const json = unseal(this.sign(format.REPLY_KEY, NO_DATA), reply);
    this.requests++;
    const { value, error } = JSON.parse(json.toString("latin1")) as UpdateReply;
    if (error) throw new UserError(`The board refused to ${request.slice(0, 2).join(" ")}: ${error}.`);
    return value as T;
  }

  close(): void {
    this.stream.close();
  }

  private async greet(): Promise<void> {
    const nonce = randomBytes(format.NONCE_BYTES);
    this.stream.write(Buffer.concat([Buffer.from(format.HELLO), nonce]));
    const greeting = await this.stream.read(format.HELLO.length + 1, GREETING_LIMIT_MS);
    if (greeting === "closed") throw this.error("closed");
    const text = greeting === "silent" ? "" : greeting.toString("latin1");
    const verdict = text.startsWith(format.HELLO) ? text.slice(-1) : "";
    if (verdict !== format.CHALLENGE) throw this.error(verdict in REFUSALS ? (verdict as Cause) : "foreign");
    this.nonces = Buffer.concat([nonce, await this.read(format.NONCE_BYTES)]);
  }

  private async refusal(): Promise<SessionError> {
    if ((await this.read(1)).toString("latin1") === format.MOVING) return this.error(format.MOVING);
    return this.error(this.requests === 0 ? "wrongKey" : "lost");
  }

  private sign(purpose: string, text: Buffer): Buffer {
    return hmac(this.key, Buffer.concat([Buffer.from(purpose), this.nonces, Buffer.from(`${this.requests}:`), text]));
  }

  private async read(count: number): Promise<Buffer> {
    const bytes = await this.stream.read(count, REPLY_LIMIT_MS);
    if (typeof bytes === "string") throw this.error("lost");
    return bytes;
  }

  private error(why: Cause): SessionError {
    return new SessionError(why, this.address);
  }
}
