// Wifi, TelnetServer and NRF, after libs/network/esp32/jswrap_esp32_network.c and targets/esp32/bluetooth.c.
import { EventEmitter } from "node:events";

const ASSOCIATE_MS = 1500;
const DHCP_MS = 500;
export const ADDRESS = "192.0.2.7";

/** What C makes of a string in a buffer of `size` bytes. */
const cut = (text, size) => Buffer.from(text, "latin1").subarray(0, size - 1);

export class Radio {
  /** The ways in that a board has as shipped. */
  doors = { telnet: false, bluetoothAdvertising: true, bluetoothUart: true, accessPoint: false, consoleMoves: true };
  powersave = "min";
  hostname = "espressif";
  /** The name that DHCP and mDNS were given. */
  announced = undefined;
  isJoined = false;
  #mode = "AP";
  #isAssociated = false;
  #attempt = undefined;
  #retries = 0;
  #credentials = undefined;
  #callback = undefined;
  #wifi = new EventEmitter();

  constructor(board, interpreter) {
    this.board = board;
    this.interpreter = interpreter;
    const { modules, globals } = interpreter;
    const { doors } = this;
    modules.Wifi = Object.assign(this.#wifi, {
      connect: (ssid, options, callback) => this.#connect(ssid, options, callback),
      stopAP: () => {
        this.#mode = this.#mode.replace("AP", "");
        doors.accessPoint = false;
      },
      setConfig: ({ powersave }) => (this.powersave = powersave),
      // The name is lost unless the interface is up, and it comes up some time after `connect`.
      setHostname: (name) => this.#isAssociated && (this.hostname = name),
      getStatus: () => (this.#isAssociated ? { rssi: -61 } : {}),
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
    globals.E.setConsole = (device, { force }) => (doors.consoleMoves = device !== "Serial1" || !force);
    // Later builds pass this function's own address as one of the strings in its result.
    globals.ESP32 = { getState: () => (board.isOld ? { BLE: true, Wifi: true } : board.reset("panic")) };
  }

  /** Runs after the boot code. Whatever that code did, 2v29 must be assumed to open its access point. */
  restore() {
    if (!this.board.isOld) return;
    this.#mode = "AP";
    this.doors.accessPoint = true;
  }

  #connect(ssid, { password = "" }, callback) {
    this.#credentials = { ssid: cut(ssid, 32), password: cut(password, 64) };
    this.board.network.attempts.push({ at: this.board.timeline.now, ...this.#credentials });
    this.#callback = callback;
    this.#retries = this.board.isOld ? 0 : 3;
    this.doors.accessPoint = this.#mode.includes("AP");
    this.#try();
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
      this.interpreter.queue(this.#wifi, "associated", {});
      step(DHCP_MS, () => {
        this.isJoined = true;
        this.announced = this.hostname;
        this.#callBack(null);
        this.interpreter.queue(this.#wifi, "connected", { ip: ADDRESS });
      });
    });
  }

  /** Later builds spend what is left of their retries first, without a word, even on a link that was up. */
  drop(reason) {
    this.isJoined = this.#isAssociated = false;
    if (--this.#retries > 0) return this.#try();
    this.#attempt = undefined;
    this.interpreter.queue(this.#wifi, "disconnected", { reason: "0", msg: reason });
    if (!this.board.isOld) this.#callBack(reason);
  }

  #callBack(error) {
    const callback = this.#callback;
    this.#callback = undefined;
    if (callback) this.interpreter.after(0, () => this.interpreter.call(() => callback(error)));
  }
}
