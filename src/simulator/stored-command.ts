// What a channel has last been told: a level, or a destination with perhaps another behind it.
import { clamp, MAX_RPM, type Motor } from "./motor.js";

const DEFAULT_TRAVEL_RPM = 1000;

/** Whether a command is in per mille, rpm or counts. */
export type CommandKind = "open loop" | "speed" | "position";

/** What SX, AX and DX set for the move that waits its turn. */
interface NextMove {
  rpm?: number;
  acceleration?: number;
  deceleration?: number;
}

export const rpmOfPerMille = (perMille: number): number => (perMille * MAX_RPM) / 1000;

export class StoredCommand {
  kind: CommandKind = "open loop";
  value = 0;
  next: NextMove = {};
  travelRpm = DEFAULT_TRAVEL_RPM;
  isTravelling = false;
  /** Latched when a move ends. */
  hasArrived = false;
  private nextTarget: number | undefined;

  constructor(private readonly motor: Motor) {}

  /** The speed that it stands for with no load; 0 for a move. */
  get levelRpm(): number {
    return this.kind === "position" ? 0 : this.kind === "speed" ? this.value : rpmOfPerMille(this.value);
  }

  /** Where a relative move starts from. */
  get destination(): number {
    return this.kind === "position" ? this.value : this.motor.position;
  }

  setPower(perMille: number): void {
    this.store("open loop", clamp(perMille, 1000));
  }

  setSpeed(rpm: number): void {
    this.store("speed", clamp(rpm, MAX_RPM));
  }

  setTravelSpeed(rpm: number): void {
    this.travelRpm = Math.min(Math.abs(rpm), MAX_RPM);
  }

  moveTo(position: number): void {
    this.store("position", position);
  }

  queueMove(position: number): void {
    this.nextTarget = position;
    if (!this.isTravelling) this.startNextMove(position);
  }

  clear(): void {
    this.setPower(0);
  }

  arrive(): void {
    this.isTravelling = false;
    if (this.nextTarget === undefined) this.hasArrived = true;
    else this.startNextMove(this.nextTarget);
  }

  private store(kind: CommandKind, value: number): void {
    this.kind = kind;
    this.value = value;
    this.isTravelling = kind === "position";
    this.nextTarget = undefined;
    if (this.isTravelling) this.hasArrived = false;
  }

  private startNextMove(position: number): void {
    this.travelRpm = this.next.rpm ?? this.travelRpm;
    this.motor.acceleration = this.next.acceleration ?? this.motor.acceleration;
    this.motor.deceleration = this.next.deceleration ?? this.motor.deceleration;
    this.next = {};
    this.moveTo(position);
  }
}
