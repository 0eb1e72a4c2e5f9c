// One motor's shaft, in fixed steps and whole numbers, so that where it gets to never depends on how often it is looked
// at. Speeds are in thousandths of an rpm. In those units a raw AC or DC (0.1 rpm/s) is the change of speed in one step,
// and a speed is the distance covered in one step, in fractions of a count.

export const STEP_MS = 10;
export const MAX_RPM = 3000;
export const COUNTS_PER_TURN = 1000;
/** A ramp of 1 rpm/s. */
export const RPM_PER_SECOND = 10;

const RPM = 1000;
const COUNT = (60_000 / STEP_MS) * (RPM / COUNTS_PER_TURN);
const DEFAULT_RAMP = 2000 * RPM_PER_SECOND;

export function clamp(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value));
}

export class Motor {
  acceleration = DEFAULT_RAMP;
  deceleration = DEFAULT_RAMP;
  private speedChange = 0;
  private distance = 0;

  /** `speed` is another motor's, for one that is still turning when its controller starts. */
  constructor(public speed = 0) {}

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

  jam(): void {
    this.speed = this.speedChange = 0;
  }

  spin(steps: number, rpm: number, deceleration = this.deceleration): void {
    for (; steps > 0; steps--) {
      this.step(Math.round(rpm * RPM), deceleration);
      if (!this.speedChange) return void (this.distance += this.speed * (steps - 1));
    }
  }

  /** Gives the steps that are left when it arrives, or undefined if it does not. */
  travel(steps: number, destination: number, rpm: number): number | undefined {
    while (steps-- > 0) {
      this.step(this.approachSpeed(destination, rpm), this.deceleration);
      if (this.distance === destination * COUNT && Math.abs(this.speed) <= this.deceleration) return steps;
      if (!this.speed && !this.speedChange) break;
    }
    return undefined;
  }

  private step(wanted: number, deceleration: number): void {
    const isSlowing = (wanted - this.speed) * this.speed < 0;
    this.speedChange = clamp(wanted - this.speed, isSlowing ? deceleration : this.acceleration);
    this.speed += this.speedChange;
    this.distance += this.speed;
  }

  /** The fastest speed from which braking in whole steps still ends at the destination. */
  private approachSpeed(destination: number, rpm: number): number {
    const ahead = destination * COUNT - this.distance;
    const half = this.deceleration / 2;
    const braking = Math.floor(Math.sqrt(half * half + 4 * half * Math.abs(ahead)) - half);
    return clamp(ahead, Math.min(Math.max(braking, this.deceleration), Math.round(rpm * RPM)));
  }
}

/** A sensor's view of a motor's position. */
export class Counter {
  private origin = 0;
  private lastRead = 0;

  constructor(
    private readonly motor: Motor,
    private readonly countsPerEncoderCount: number,
  ) {}

  get count(): number {
    return (this.total - this.origin) | 0;
  }

  set count(count: number) {
    this.origin = this.total - count;
  }

  takeChange(): number {
    const change = this.total - this.lastRead;
    this.lastRead = this.total;
    return change | 0;
  }

  private get total(): number {
    return Math.floor(this.motor.position * this.countsPerEncoderCount);
  }
}
