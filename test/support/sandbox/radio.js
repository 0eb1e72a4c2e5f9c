// Wifi, TelnetServer and NRF, after libs/network/esp32/jswrap_esp32_network.c and targets/esp32/bluetooth.c,
// and after what the firmware does in an emulator.
import { EventEmitter } from "node:events";

const ASSOCIATE_MS = 1500;
const DHCP_MS = 500;
export const ADDRESS = "192.0.2.7";
export const MAC = "24:0a:c4:00:01:10";

/** What C makes of a string in a buffer of `size` bytes. */
const cut = (text, size) => Buffer.from(text, "latin1").subarray(0, size - 1);

/** A name and a string for each of an event's details, and the object. */
const blocksOf = (details) => 1 + Math.ceil(2.75 * Object.keys(details).length);

export class Radio {
  /** The ways in that a board has as shipped. */
  doors = { telnet: false, bluetoothAdvertising: true, bluetoothUart: true, accessPoint: false, consoleMoves: true };
  /** The console's device, if it was forced. */
  forcedConsole = undefined;
  powersave = "min";
  hostname = "espressif";
  /** The name that DHCP was given. */
  announced = undefined;
  /** False once the event task waits for mDNS to end, which it does for ever while a socket is open. */
  hasEvents = true;
  /** The losses that wait for that task. */
  #queuedLosses = [];
  #hasMdns = false;
  #mode = "AP";
  #isAssociated = false;
  // These two are kept up to date by the event task.
  #station = "UNSPECIFIED";
  #address = undefined;
  /** The firmware keeps a lock on each. */
  #details = [];
  #attempt = undefined;
  #retries = 0;
  #credentials = undefined;
  #wifi = new EventEmitter();

  constructor(board, interpreter) {
    this.board = board;
    this.interpreter = interpreter;
    const { modules, globals } = interpreter;
    const { doors } = this;
    modules.Wifi = Object.assign(this.#wifi, {
      connect: (ssid, options) => this.#connect(ssid, options),
      stopAP: () => {
        this.#mode = this.#mode.replace("AP", "");
        doors.accessPoint = false;
      },
      setConfig: ({ powersave }) => {
        if (powersave === "none" && board.isBluetoothOn && board.chip !== "ESP32") board.reset("panic");
        this.powersave = powersave;
      },
      setHostname: (name) => {
        // Two tasks would free mDNS.
        if (!this.hasEvents) board.reset("panic");
        // The interface comes with the first `connect`.
        if (this.#credentials) this.hostname = name;
        this.#hasMdns = true;
      },
      getStatus: () => ({
        station: this.#station,
        ...(this.#station === "connected" && { rssi: this.#isAssociated ? -61 : 0 }),
      }),
      getIP: () => ({ ip: this.#address ?? "0.0.0.0", mac: board.mac ?? MAC }),
    });
    if (!board.lacks.includes("TelnetServer")) {
      doors.telnet = true;
      modules.TelnetServer = { setOptions: ({ mode }) => (doors.telnet = mode === "on") };
    }
    if (board.lacks.includes("NRF")) doors.bluetoothAdvertising = doors.bluetoothUart = false;
    else {
      globals.NRF = {
        sleep: () => (doors.bluetoothAdvertising = false),
        setServices: (_, { uart = true }) => (doors.bluetoothUart = uart),
      };
    }
    globals.E.setConsole = (device, { force }) => {
      doors.consoleMoves = !force;
      if (force) this.forcedConsole = device;
    };
    if (board.version === "idf5" && /C3|S3/.test(board.chip)) globals.USB = {};
    globals.ESP32 = {
      // Later builds pass this function's own address as one of the strings in its result.
      getState: () => (board.isOld ? { BLE: true, Wifi: true } : board.reset("panic")),
      reboot: () => board.reset("reboot"),
    };
  }

  get isJoined() {
    return this.#isAssociated && this.#address !== undefined;
  }

  get address() {
    return this.#address;
  }

  get leakedBlocks() {
    return this.#details.reduce((sum, details) => sum + blocksOf(details), 0);
  }

  /** Runs after the boot code. Whatever that code did, 2v29 must be assumed to open its access point. */
  restore() {
    if (!this.board.isOld) return;
    this.#mode = "AP";
    this.doors.accessPoint = true;
  }

  #emit(event, details) {
    this.#details.push(details);
    this.interpreter.queue(this.#wifi, event, details);
  }

  #connect(ssid, { password = "" }) {
    this.#credentials = { ssid: cut(ssid, 32), password: cut(password, 64) };
    this.board.network.attempts.push({ at: this.board.timeline.now, ...this.#credentials });
    this.#retries = this.board.isOld ? 0 : 3;
    this.doors.accessPoint = this.#mode.includes("AP");
    // Later builds leave the connecting to the event task.
    if (this.board.isOld || this.hasEvents) this.#try();
  }

  #try() {
    const attempt = (this.#attempt = {});
    const step = (ms, action) => this.interpreter.after(ms, () => this.#attempt === attempt && action());
    const { network } = this.board;
    if (network.isSilent) return;
    step(ASSOCIATE_MS, () => {
      const { ssid, password } = this.#credentials;
      if (!network.isInRange || !ssid.equals(Buffer.from(network.ssid))) return this.drop("NO_AP_FOUND");
      if (!password.equals(Buffer.from(network.password))) return this.drop("4WAY_HANDSHAKE_TIMEOUT");
      this.#isAssociated = true;
      if (!this.hasEvents) return;
      this.#station = "connected";
      this.#emit("associated", { ssid: network.ssid, mac: "", channel: "1" });
      if (network.hasDhcp) step(DHCP_MS, () => this.#takeAddress());
    });
  }

  #takeAddress() {
    this.#address = this.board.network.address ?? ADDRESS;
    this.announced = this.hostname;
    this.#emit("connected", { ip: this.#address, netmask: "", gw: "" });
    if (this.#hasMdns && !this.board.keepsEvents) this.hasEvents = false;
    this.#hasMdns = true;
  }

  /** Traffic can let the event task go on. For each old loss it takes the address away, which ends every connection. */
  catchUp() {
    this.hasEvents = true;
    for (const msg of this.#queuedLosses.splice(0)) {
      this.#address = undefined;
      this.#emit("disconnected", { ssid: "", mac: "", reason: "0", msg });
      if (this.#isAssociated) this.interpreter.after(DHCP_MS, () => this.#takeAddress());
    }
  }

  /** Later builds spend what is left of their retries first, without a word, even on a link that was up. */
  drop(reason) {
    this.#isAssociated = false;
    this.#attempt = undefined;
    if (!this.hasEvents) return void this.#queuedLosses.push(reason);
    this.#address = undefined;
    if (--this.#retries > 0) return this.#try();
    this.#station = reason;
    this.#emit("disconnected", { ssid: "", mac: "", reason: "0", msg: reason });
  }
}
