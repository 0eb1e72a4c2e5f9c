// A turn's read: of a controller, of the table, or anything for another maker's device.
// What starts one returns OK once a frame is on the bus, and otherwise what is in the way.
import { READ_INPUT_REGISTERS } from "../../protocol/modbus.js";
import { type Bus, ON_TRIAL } from "../bus/bus.js";
import type { Commands } from "../commands.js";
import type { Context } from "../context.js";
import { RETRIES } from "../counters.js";
import { addressOf, entryOf, OK, unitOf } from "../step.js";
import { FETCHED } from "../table/table.js";
import { AT_TARGET, TO_DEVICE, TO_TABLE } from "./plan.js";
import type { Requests } from "./requests.js";
import { NOTHING_LEFT, type Turn } from "./turn.js";

/** @singleton */
export class Reads {
  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly requests: Requests,
    private readonly turn: Turn,
  ) {}

  /** @inline */
  startRead(entry: number, step: number): number {
    const obstacle =
      (this.bus.mayObstruct(unitOf(entry)) || this.turn.connection.hasTrouble) && this.obstacleToRead(entry, step);
    if (obstacle) return obstacle;
    this.requests.steps.stepOnBus = step;
    this.bus.wire.read(entry);
    return OK;
  }

  /** @hot */
  startPlace(): number {
    const connection = this.turn.connection;
    const table = this.requests.table;
    const mayHaveAll = connection.place < 0 || connection.place === connection.end;
    if (mayHaveAll && table.hasAll(connection, this.turn.request)) return NOTHING_LEFT;
    const obstacle = this.startRead(table.readings.entries[connection.place], connection.place);
    return obstacle && this.searchPlaces(obstacle);
  }

  passThrough(): number {
    const obstacle = this.turn.noteObstacle(this.obstacleOfDirect(this.turn.request));
    if (obstacle) return obstacle;
    this.requests.steps.stepOnBus = 0;
    this.bus.wire.passThrough(this.requests.plan.deviceOf(this.turn.request), this.turn.request);
    if (this.turn.connection.tries[0]) this.context.counters[RETRIES]++;
    return OK;
  }

  /** What is in the way of a request that is not for the table. */
  obstacleOfDirect(request: Uint8Array): number {
    const plan = this.requests.plan;
    const entry = request[AT_TARGET] === TO_DEVICE ? entryOf(plan.deviceOf(request), 0) : plan.entryOf(request, 0);
    return this.bus.obstacle(entry, plan.functionOf(request));
  }

  canRetry(): boolean {
    if (this.turn.request[AT_TARGET] === TO_TABLE) return this.commands.canRepeatRead(addressOf(this.bus.sentEntry()));
    return (
      this.bus.units.health[this.bus.wire.unit] !== ON_TRIAL && this.requests.plan.canRepeatRead(this.turn.request)
    );
  }

  /** @inline */
  concludePlace(): void {
    const place = this.requests.steps.stepOnBus;
    this.requests.table.readings.keep(place, this.bus.wire.frames.value, this.bus.wire.sentAt);
    if (place === this.turn.connection.place) this.turn.connection.place++;
    else this.markFetched(place);
  }

  /** Returns the exception, unless the request can do without that unit. */
  failPlace(place: number, exception: number): number {
    const unit = unitOf(this.requests.table.readings.entries[place]);
    return this.requests.table.loseUnit(this.turn.connection, this.turn.request, unit) ? NOTHING_LEFT : exception;
  }

  private obstacleToRead(entry: number, step: number): number {
    const obstacle = this.turn.noteObstacle(this.bus.obstacle(entry, READ_INPUT_REGISTERS));
    if (!obstacle && this.turn.connection.tries[step]) this.context.counters[RETRIES]++;
    return obstacle;
  }

  /** While a unit whose STATE is read has to wait, the other units' values go. */
  private searchPlaces(obstacle: number): number {
    const connection = this.turn.connection;
    const table = this.requests.table;
    const unit = unitOf(table.readings.entries[connection.place]);
    if (obstacle > OK) return this.failPlace(connection.place, obstacle);
    for (
      let place = table.readsState(this.turn.request, unit) ? connection.place : connection.end;
      ++place < connection.end;
    ) {
      const entry = table.readings.entries[place];
      if (unitOf(entry) === unit || !table.isWanting(connection, place)) continue;
      const other = this.startRead(entry, place);
      if (other >= OK) return other && this.failPlace(place, other);
    }
    return obstacle;
  }

  private markFetched(place: number): void {
    this.turn.connection.hasTrouble = true;
    this.turn.connection.tries[place] = FETCHED;
  }
}
