// An ESP32 on a virtual clock, which boots the built loader and bundle from its Storage.
// Its APIs act as Espruino's source says they do; the language is Node's, so the real interpreter is tested too.
import { crc32 } from "node:zlib";
import { EMPTY_STORAGE, encodeManifest, parseManifest, planUpload } from "../../../src/provision/storage/image.ts";
import { parseConfig } from "../../../src/config/load.ts";
import { SimulatedBus } from "../../../src/simulator/bus.ts";
import { SimulatedController } from "../../../src/simulator/controller.ts";
import { installCrypto } from "./crypto.js";
import { Interpreter } from "./interpreter.js";
import { Net } from "./net.js";
import { Radio } from "./radio.js";
import { storageModule } from "./storage.js";
import { Timeline } from "./timeline.js";
import { Uart } from "./uart.js";

/** The release, the builds of August 2026, and those of the IDF5 branch. */
export const VERSIONS = ["2v29", "later", "idf5"];
export const WIFI = { ssid: "workshop", password: "correct horse" };
const RESET_MS = 500;
const BOOT_FILES = [".boot0", ".boot1", ".boot2", ".boot3"];

export const boardConfig = (sections = {}) => parseConfig({ wifi: WIFI, ...sections }, "board", "the test");

export class Board {
  /** Each file's bytes, as a string. */
  storage = new Map();
  /** Writes and erasures. Each is made of one or more changes, between which the power can fail. */
  flashWrites = 0;
  flashChanges = 0;
  /** What can be written before Storage has to be compacted. */
  freeStorageBytes = 800000;
  trashBytes = 0;
  compactions = 0;
  moduleLoads = 0;
  isBluetoothOn = false;
  freeBlocks = 2500;
  garbageBlocks = 0;
  // What has happened, over all restarts.
  log = [];
  exceptions = [];
  resets = [];
  pinChanges = [];
  frames = [];
  requests = [];
  /** Gives the simulator's `Fault` for a request. */
  faults = () => undefined;

  /**
   * `sections` is a configuration file's content, or null for an empty Storage. Call `boot` next.
   * `keepsEvents` stands for a firmware whose Wi-Fi events have been mended.
   */
  constructor(sections = {}, { version = "later", chip = "ESP32", lacks = [], units = [1], ...options } = {}) {
    const { keepsEvents = false, timeline = new Timeline() } = options;
    Object.assign(this, { version, chip, lacks, keepsEvents, timeline, isOld: version === "2v29" });
    const config = boardConfig(sections ?? {});
    const { ssid, password } = config.wifi;
    this.network = { ssid, password: password ?? "", isInRange: true, isSilent: false, hasDhcp: true, attempts: [] };
    const { profile, alignment } = config.controller;
    this.controllers = units.map((unit) => new SimulatedController({ unit, profile, alignment }));
    this.bus = new SimulatedBus({
      controllers: this.controllers,
      now: () => this.timeline.now,
      schedule: (ms, action) => this.timeline.after(ms, action),
      output: (bytes) => this.uart.receive(bytes),
      faults: (request) => {
        this.requests.push({ at: this.timeline.now, ...request });
        return this.faults(request);
      },
    });
    if (sections) for (const file of planUpload(config, EMPTY_STORAGE).writes) this.store(file);
  }

  store({ name, content }) {
    this.storage.set(name, content.toString("latin1"));
  }

  /** Stores what `change` makes of the settings file, for values that no configuration gives. */
  changeSettings(change) {
    const manifest = parseManifest(Buffer.from(this.storage.get("bridge.0")));
    const text = JSON.stringify(change(JSON.parse(this.storage.get(manifest.files.settings))));
    const settings = `settings.${crc32(text).toString(16).padStart(8, "0")}`;
    this.storage.delete(manifest.files.settings);
    this.storage.set(settings, text);
    this.storage.set("bridge.0", encodeManifest({ ...manifest, files: { ...manifest.files, settings } }));
  }

  /** Runs the boot code, and no timer yet. `refit` may replace the interpreter's APIs first. */
  boot(refit = () => {}) {
    if (this.interpreter) this.interpreter.isRunning = false;
    const interpreter = (this.interpreter = new Interpreter(this));
    this.radio = new Radio(this, interpreter);
    this.uart = new Uart(this, interpreter);
    this.net = new Net(interpreter, this.radio);
    interpreter.modules.Storage = storageModule(this);
    installCrypto(interpreter);
    refit(interpreter);
    for (const name of BOOT_FILES) interpreter.call(() => interpreter.evaluate(this.storage.get(name) ?? ""));
    this.net.isOnline = true;
    this.radio.restore();
    return this;
  }

  reset(cause) {
    this.resets.push({ at: this.timeline.now, cause });
    this.interpreter.isRunning = false;
    this.timeline.after(RESET_MS, () => this.boot());
  }

  /** The value of an expression typed on the console, through JSON as a host gets it. */
  evaluate(expression) {
    return JSON.parse(this.interpreter.evaluate(`JSON.stringify(${expression})`) ?? "null");
  }

  report() {
    return this.evaluate("roboteqBridge.report()");
  }

  advance(ms) {
    this.timeline.advance(ms);
    return this;
  }

  untilReady() {
    let askedAt;
    this.timeline.until("the board to be ready", () => {
      const { isRunning, globals, callbacks } = this.interpreter;
      // A report is dear, and only a callback can change it.
      if (!isRunning || (askedAt?.globals === globals && askedAt.callbacks === callbacks)) return false;
      askedAt = { globals, callbacks };
      return globals.roboteqBridge.report?.().state === "ready";
    });
    return this;
  }

  leaveRange() {
    this.network.isInRange = false;
    this.radio.drop("BEACON_TIMEOUT");
  }

  /** Sends a request, and returns the first bytes to come back. */
  exchange(client, request) {
    client.send(request);
    this.timeline.until("a reply", () => client.received.length > 0, 5000);
    return client.take();
  }
}

export const readyBoard = (sections, options) => new Board(sections, options).boot().untilReady();
