// A board's console on a TCP port, for tests without the interpreter. Node evaluates the lines. The line editor and
// Storage follow Espruino's source, and a script stands in for the firmware of whichever upload would boot.
import { EventEmitter, once } from "node:events";
import net from "node:net";
import vm from "node:vm";
import { crc32 } from "node:zlib";
import { findInstalled } from "../../src/provision/storage/image.ts";

const STORAGE_BYTES = 896 * 1024;
const RESET_LINE = "rst:0xc (SW_CPU_RESET),boot:0x13";
const USB_BUFFER_BYTES = 128;
const USB_POLL_MS = 2;
const bytes = (text) => Buffer.from(text, "latin1");

export class ScriptedBoard {
  files = new Map();
  /** All that the host has typed. */
  typed = "";
  /** "halt", "enableBLE(false)", "write NAME", "erase NAME", "compact" and "boot", as they happen. */
  events = [];
  timers = [];
  line = "";
  usbBuffer = "";

  constructor(options) {
    const defaults = {
      board: "ESP32",
      version: "2v29.277",
      console: "Serial1",
      blocks: 3260,
      storageBytes: STORAGE_BYTES,
      trashBytes: 0,
      chipPackage: 1,
    };
    // `tamper` may change or drop each line. `report` is the firmware's after a boot.
    Object.assign(this, defaults, { tamper: (line) => line, report: { state: "ready", ip: "192.0.2.7" } }, options);
  }

  static async start(t, options) {
    const board = new ScriptedBoard(options);
    const server = net.createServer({ noDelay: true }, (socket) => {
      board.socket = socket.on("error", () => {}).on("data", (data) => board.receive(data.toString("latin1")));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    board.port = `tcp://127.0.0.1:${server.address().port}`;
    t.teardown(() => {
      board.timers.forEach(clearTimeout);
      board.socket?.destroy();
      server.close();
    });
    board.boot();
    board.events.length = 0;
    return board;
  }

  print = (text) => void this.socket?.write(`${text}\r\n>`, "latin1");

  /** The USB console of a C3 or S3 loses what comes while its buffer is full. */
  receive(text) {
    this.typed += text;
    if (this.isBootLooping) return this.print(RESET_LINE);
    if (!/C3|S3/.test(this.board)) return this.edit(text);
    if (!this.usbBuffer) setTimeout(() => this.edit(this.takeUsbBuffer()), USB_POLL_MS);
    this.usbBuffer = (this.usbBuffer + text).slice(0, USB_BUFFER_BYTES);
  }

  takeUsbBuffer() {
    const text = this.usbBuffer;
    this.usbBuffer = "";
    return text;
  }

  edit(text) {
    for (const character of text) {
      this.line += character;
      if (this.line.endsWith("\x1b[2H")) this.line = "";
      if (character !== "\n") continue;
      const line = this.tamper(this.line.trimEnd()) ?? "";
      this.line = "";
      if (!line.startsWith("\x10")) this.print(line);
      try {
        vm.runInContext(line.replace("\x10", ""), this.context);
      } catch (error) {
        this.print(`Uncaught ${error}\r\n${line}`);
      }
    }
  }

  storage = {
    list: () => [...this.files.keys()],
    read: (name) => this.files.get(name)?.toString("latin1"),
    readJSON: (name) => JSON.parse(this.files.get(name)),
    getStats: () => ({
      freeBytes: [...this.files.values()].reduce(
        (free, file) => free - file.length - 32,
        this.storageBytes - this.trashBytes,
      ),
      trashBytes: this.trashBytes,
    }),
    compact: () => {
      const { process, roboteqBridge } = this.context;
      const isAttached = roboteqBridge?.isInStorage || process.listenerCount("uncaughtException") > 0;
      this.events.push(isAttached ? "compact under a bridge" : "compact");
      this.trashBytes = 0;
    },
    erase: (name) => {
      this.events.push(`erase ${name}`);
      this.files.delete(name);
    },
    write: (name, data, offset, size) => {
      this.events.push(`write ${name}`);
      if (offset === 0) this.files.set(name, Buffer.alloc(size, 0xff));
      const target = this.files.get(name).subarray(offset, offset + data.length);
      if (target.some((byte) => byte !== 0xff)) throw new Error("File already written with different data");
      bytes(data).copy(target);
      this.onWrite?.(name, target);
    },
  };

  /** The files that the loader would choose. */
  installed() {
    const checksums = Object.fromEntries([...this.files].map(([name, content]) => [name, crc32(content)]));
    const manifests = ["bridge.0", "bridge.1"].map((name) => this.files.get(name)?.toString("base64") ?? "");
    return this.files.has(".boot0") ? findInstalled({ checksums, manifests })?.manifest.files : undefined;
  }

  settings() {
    return JSON.parse(this.files.get(this.installed().settings));
  }

  firmware() {
    let report = { hasWifi: true, leases: 0, ...this.report };
    const halt = () => {
      this.events.push("halt");
      report = { ...report, state: "halted" };
    };
    return (
      this.installed() && { files: this.installed(), report: () => report, halt, ask: this.ask, isInStorage: true }
    );
  }

  boot() {
    this.events.push("boot");
    this.timers.splice(0).forEach(clearTimeout);
    const keep = (start) => (callback, ms) => this.timers.push(start(callback, ms));
    const enableBLE = (isOn) => {
      this.events.push(`enableBLE(${isOn})`);
      for (const name of [".bootcde", ".bootrst", ".varimg"]) this.files.delete(name);
      this.blocks = this.blocksWithoutBluetooth ?? 5060;
      this.isBootLooping = this.needsBluetooth;
      this.boot();
    };
    this.context = vm.createContext({
      process: Object.assign(new EventEmitter(), {
        env: { BOARD: this.board, VERSION: this.version, MODULES: "Storage,net,Wifi", CONSOLE: this.console },
        memory: () => ({ total: this.blocks, free: this.blocks - 1400, blocksize: 14 }),
      }),
      peek32: (address) => (address === 0x3ff5a00c && !/C3|S3/.test(this.board) ? this.chipPackage << 9 : this.boot()),
      ESP32: { reboot: () => this.boot(), enableBLE },
      E: Object.assign(new EventEmitter(), { CRC32: (text) => crc32(bytes(text ?? "")) }),
      require: (name) => (name === "Wifi" ? { getStatus: () => ({ rssi: this.rssi ?? -58 }) } : this.storage),
      getTime: () => performance.now() / 1000 + (this.skippedSeconds ?? 0),
      setTimeout: keep(setTimeout),
      setInterval: keep(setInterval),
      print: this.print,
      atob,
      btoa,
      roboteqBridge: this.firmware(),
    });
    vm.runInContext("var global = globalThis", this.context);
    if (this.installed()) this.context.process.on("uncaughtException", () => {});
    if (this.dropsAtBoot) this.socket?.destroy();
    this.print(`\x1b[?7l\r\n${RESET_LINE}`);
  }
}
