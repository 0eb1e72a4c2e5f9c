// Source text for what Espruino's Linux build lacks. It runs before the loader, and leaves no name of its own behind.

/** A network that is always in range, and pins that are wired to nothing, even on a computer that has some. */
export const CHIP_STAND_INS = `Modules.addCached("Wifi", function () {
  var wifi = exports;
  wifi.connect = function () { wifi.emit("connected", {}); };
  wifi.getStatus = function () { return { station: "connected" }; };
  wifi.getIP = function () { return { ip: "127.0.0.1" }; };
  // The console stays on standard input and output, which stand for the cable.
  E.setConsole = global.digitalWrite = wifi.stopAP = wifi.setConfig = wifi.setHostname = function () {};
});
// A restart ends the process, since these stand-ins would not outlive load().
global.load = E.reboot;`;

/** An ESP32 maps its flash into memory, where the Linux build opens a file for every few characters that it runs. */
export const MAPPED_FLASH_STAND_IN = `(function (storage) {
  Modules.addCached("Storage", "");
  var mapped = require("Storage");
  ["write", "erase", "list", "compact", "getStats", "readJSON"].forEach((name) => (mapped[name] = storage[name]));
  mapped.read = function (name, offset, length) {
    var text = storage.read(name, offset, length);
    if (!text || !name.startsWith("bundle.")) return text;
    // A flat string needs its blocks side by side, and RAM grows only for other strings.
    return E.toFlatString(text) || (void (text + text + text), E.toFlatString(text));
  };
})(require("Storage"));`;

/**
 * Puts Serial2 on a serial device, in place of pins. A board sends at once and wakes for what it has received, where
 * the Linux build would wait up to 50 ms for each.
 */
export function serialStandIn(path: string): string {
  return `(function (setup, path) {
    var device = E.openFile(path, "a");
    Serial2.write = function (text) { device.write(text); };
    Serial2.setup = function (baud, options) {
      delete options.tx;
      delete options.rx;
      options.path = path;
      setup.call(Serial2, baud, options);
      setInterval(function () {}, 2);
    };
  })(Serial2.setup, atob("${Buffer.from(path).toString("base64")}"));`;
}
