// One motor, in fixed steps and whole numbers, so that where it gets to never depends on how often it is looked at.
// Speeds are in thousandths of an rpm. In those units a raw AC or DC (0.1 rpm/s) is the change of speed in one step,
// and a speed is the distance covered in one step, in fractions of a count.

export const STEP_MS = 10;
export const MAX_RPM = 3000;
export const COUNTS_PER_TURN = 1000;

const RPM = 1000;
const COUNT = (60_000 / STEP_MS) * (RPM / COUNTS_PER_TURN);
const DEFAULT_RAMP = 20_000;
const DEFAULT_TRAVEL_RPM = 1000;

export type MotorMode = "open loop" | "speed" | "position";

/** What SX, AX and DX set for the move that waits its turn. */
interface NextMove {
  rpm?: number;
  acceleration?: number;
  deceleration?: number;
}

export function clamp(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value));
}

export class Motor {
  mode: MotorMode = "open loop";
  /** Per mille, rpm or counts, as `mode` has it. */
  setpoint = 0;
  acceleration = DEFAULT_RAMP;
  deceleration = DEFAULT_RAMP;
  next: NextMove = {};
  /** Latched when a move ends. */
  hasArrived = false;
  private isTravelling = false;
  private nextTarget: number | undefined;
  private travelRpm = DEFAULT_TRAVEL_RPM;
  private speed = 0;
  private speedChange = 0;
  private distance = 0;

  get rpm(): number {
    return Math.round(this.speed / RPM) | 0;
  }

  get rpmPerSecond(): number {
    return (this.speedChange / RPM) * (1000 / STEP_MS);
  }

  /** Counts since power-up. It does not wrap; the counters that show it do. */
  get position(): number {
    return Math.floor(this.distance / COUNT);
  }

  setPower(perMille: number): void {
    this.aim("open loop", clamp(perMille, 1000));
  }

  setSpeed(rpm: number): void {
    if (rpm || this.isTravelling) this.travelRpm = Math.min(Math.abs(rpm), MAX_RPM);
    if (!this.isTravelling) this.aim("speed", clamp(rpm, MAX_RPM));
  }

  moveTo(position: number): void {
    this.aim("position", position);
  }

  /** Where a relative move starts from. */
  get destination(): number {
    return this.mode === "position" ? this.setpoint : this.position;
  }

  queueMove(position: number): void {
    this.nextTarget = position;
    if (!this.isTravelling) this.startNextMove(position);
  }

  stop(): void {
    this.aim("open loop", 0);
  }

  /** An undriven motor slows to rest but keeps its setpoint. */
  advance(steps: number, isDriven: boolean): void {
    for (; steps > 0; steps--) {
      const isTravelling = isDriven && this.isTravelling;
      const wanted = isTravelling ? this.approachSpeed() : isDriven ? this.steadySpeed() : 0;
      const isSlowing = (wanted - this.speed) * this.speed < 0;
      this.speedChange = clamp(wanted - this.speed, isSlowing ? this.deceleration : this.acceleration);
      if (!this.speedChange && !(isTravelling && (wanted || this.isAtDestination()))) {
        this.distance += this.speed * steps;
        return;
      }
      this.speed += this.speedChange;
      this.distance += this.speed;
      if (isTravelling && this.isAtDestination()) this.arrive();
    }
  }

  private aim(mode: MotorMode, setpoint: number): void {
    this.mode = mode;
    this.setpoint = setpoint;
    this.isTravelling = mode === "position";
    this.nextTarget = undefined;
    if (this.isTravelling) this.hasArrived = false;
  }

  private steadySpeed(): number {
    if (this.mode === "position") return 0;
    return this.setpoint * (this.mode === "speed" ? RPM : (MAX_RPM * RPM) / 1000);
  }

  /** The fastest speed from which braking in whole steps still ends at the destination. */
  private approachSpeed(): number {
    const ahead = this.setpoint * COUNT - this.distance;
    const half = this.deceleration / 2;
    const braking = Math.floor(Math.sqrt(half * half + 4 * half * Math.abs(ahead)) - half);
    return clamp(ahead, Math.min(Math.max(braking, this.deceleration), this.travelRpm * RPM));
  }

  private isAtDestination(): boolean {
    return this.distance === this.setpoint * COUNT && Math.abs(this.speed) <= this.deceleration;
  }

  private arrive(): void {
    this.isTravelling = false;
    if (this.nextTarget === undefined) this.hasArrived = true;
    else this.startNextMove(this.nextTarget);
  }

  private startNextMove(position: number): void {
    this.travelRpm = this.next.rpm ?? this.travelRpm;
    this.acceleration = this.next.acceleration ?? this.acceleration;
    this.deceleration = this.next.deceleration ?? this.deceleration;
    this.next = {};
    this.moveTo(position);
  }
}
