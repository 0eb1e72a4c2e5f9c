// One run of the interpreter, from reset to reset: its event loop, timers, errors and watchdog (src/jsinteractive.c).
import { EventEmitter } from "node:events";
import vm from "node:vm";
import { crc32 } from "node:zlib";
import { installByteBuiltIns } from "./byte-built-ins.js";

/** What reading the clock takes, so that a busy wait ends. */
const CLOCK_READ_MS = 0.01;

const WATCHDOG_REGISTER = { ESP32: 0x3ff5f048, other: 0x6001f048 };
const [WATCHDOG_OFF, WATCHDOG_COUNTING] = [0x00048000, 0xb803c000];

export class Interpreter {
  isRunning = true;
  modules = {};
  timers = new Map();
  watchdog = undefined;
  /** What reading each hardware register gives, by its address. Any other address crashes the chip. */
  registers = new Map();
  /** How many callbacks have run. */
  callbacks = 0;

  constructor(board) {
    this.board = board;
    const { timeline } = board;
    // The bundle keeps its state in globals, each use of which would otherwise go through Node's interceptors.
    this.globals = Object.assign(vm.createContext(vm.constants.DONT_CONTEXTIFY), {
      E: Object.assign(new EventEmitter(), {
        CRC32: (text) => crc32(Buffer.from(text, "latin1")),
        enableWatchdog: (seconds, isKicked = true) => this.#enableWatchdog(seconds, isKicked),
        reboot: () => board.reset(board.radio.isJoined ? "panic" : "reboot"),
      }),
      process: Object.assign(new EventEmitter(), {
        env: { BOARD: board.chip, VERSION: board.isOld ? "2v29" : "2v29.277" },
        memory: (collectFirst = true) => {
          if (collectFirst) board.garbageBlocks = 0;
          const free = board.freeBlocks - board.garbageBlocks - board.radio.leakedBlocks;
          return { free, total: 5060, blocksize: 14 };
        },
      }),
      require: (name) => {
        if (!this.modules[name] && board.storage.has(name)) {
          this.evaluate(`(function (exports) {${board.storage.get(name)}})`)((this.modules[name] = {}));
          board.moduleLoads++;
        }
        if (!this.modules[name]) throw new Error(`Module "${name}" not found`);
        return this.modules[name];
      },
      Modules: { removeCached: (name) => delete this.modules[name] },
      print: (text) => board.log.push(String(text)),
      peek32: (address) => (this.registers.get(address) ?? (() => board.reset("panic")))(),
      // In place of an endless loop.
      hang: () => this.hang(),
      atob,
      btoa,
      getTime: () => (timeline.now += CLOCK_READ_MS) / 1000,
      setTimeout: (callback, ms, ...args) => this.#addTimer({ callback, ms, args }),
      setInterval: (callback, ms, ...args) => this.#addTimer({ callback, ms, args, repeats: true }),
      clearTimeout: (...ids) => this.#clearTimer(ids),
      clearInterval: (...ids) => this.#clearTimer(ids),
    });
    this.evaluate("globalThis.global = globalThis");
    installByteBuiltIns(this);
    this.registers.set(WATCHDOG_REGISTER[/C3|S3/.test(board.chip) ? "other" : "ESP32"], () =>
      this.watchdog || this.#watchesIdleTask ? WATCHDOG_COUNTING : WATCHDOG_OFF,
    );
  }

  evaluate(code) {
    return vm.runInContext(code, this.globals);
  }

  /** Runs `action` later, unless the board has been reset by then. */
  after(delayMs, action) {
    this.board.timeline.after(delayMs, () => this.isRunning && action());
  }

  /** Runs the program's code as the event loop does, and says whether it ended without an exception. */
  call(callback) {
    this.callbacks++;
    try {
      if (this.hasMovedCode) throw new SyntaxError("Storage was compacted under this code");
      callback();
      return true;
    } catch (error) {
      this.board.exceptions.push(error);
      try {
        if (!this.globals.process.emit("uncaughtException", error)) this.board.log.push(`Uncaught ${error}`);
      } catch (second) {
        this.board.exceptions.push(second);
        this.board.log.push(`Uncaught ${second}`);
      }
      return false;
    }
  }

  /** Events are never delivered from within the call that causes them. */
  queue(emitter, event, ...args) {
    this.after(0, () => this.call(() => emitter.emit(event, ...args)));
  }

  /** A data handler that throws is removed (src/jswrap_stream.c). */
  deliver(stream, text) {
    if (this.call(() => stream.emit("data", text))) return;
    stream.removeAllListeners("data");
    this.raise("CALLBACK");
  }

  raise(flag) {
    this.call(() => this.globals.E.emit("errorFlag", [flag]));
  }

  /** An id is one more than the highest in use, so clearing a stale one can hit another timer. */
  #addTimer(timer) {
    const id = Math.max(0, ...this.timers.keys()) + 1;
    const fire = () => {
      if (this.timers.get(id) !== timer) return;
      const isClean = this.call(() => timer.callback(...timer.args));
      if (this.timers.get(id) !== timer) return;
      if (timer.repeats && isClean) return this.after(timer.ms, fire);
      this.timers.delete(id);
      if (timer.repeats) this.raise("CALLBACK");
    };
    this.timers.set(id, timer);
    this.after(timer.ms ?? 0, fire);
    return id;
  }

  #clearTimer(ids) {
    if (ids.length === 0) this.timers.clear();
    else if (ids[0] === undefined) throw new Error("clearTimeout(undefined) not allowed");
    else this.timers.delete(ids[0]);
  }

  /** That build starts the watchdog itself, for a task that never runs while a socket is open. */
  get #watchesIdleTask() {
    return this.board.chip === "ESP32_IDF4";
  }

  #enableWatchdog(seconds, isKicked) {
    if (this.board.version === "idf5") return;
    const watchdog = (this.watchdog = { seconds, isKicked });
    if (isKicked && !this.#watchesIdleTask) return;
    this.after(seconds * 1000, () => this.watchdog === watchdog && this.board.reset("watchdog"));
  }

  /** The program never returns to the idle loop. */
  hang() {
    this.isRunning = false;
    if (this.watchdog) this.board.timeline.after(this.watchdog.seconds * 1000, () => this.board.reset("watchdog"));
  }
}
