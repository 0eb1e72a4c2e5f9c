// Runs under Espruino, before the loader: sockets and a serial port that stay in the process, and the measurements.
// Everything hangs off one global, so that the bundle's names are found as fast as on a board.
global.rig = (function () {
  var rig = { sent: "", replied: "" };
  var servers = {};

  function on(event, listener) {
    "ram";
    this[event] = listener;
  }
  function writeToSocket(text) {
    "ram";
    rig.replied = text;
  }
  function writeToLine(text) {
    "ram";
    rig.sent = text;
  }

  var serial = Object.assign(Serial2, { setup: function () {}, on: on, write: writeToLine });
  Modules.addCached("net", "");
  require("net").createServer = (onSocket) => ({ listen: (port) => (servers[port] = onSocket) });

  function connect(port) {
    "ram";
    var socket = { on: on, write: writeToSocket, dSnd: "" };
    servers[port](socket);
    return socket;
  }

  /** Fires the timer that was set last, which is the gateway's, as the idle loop would. */
  function fireTimer() {
    "ram";
    var timers = global["\xFF"].timers;
    var callback = timers[timers.length - 1].cb;
    clearTimeout(timers.length - 1);
    callback();
  }

  /** An exchange is { request, frames, answers, reply }. Plays it, and throws unless the bridge does just that. */
  function check(socket, exchange) {
    "ram";
    rig.replied = "";
    socket.data(exchange.request);
    for (var i = 0; i < exchange.frames.length; i++) {
      if (rig.sent !== exchange.frames[i]) throw new Error("sent " + JSON.stringify(rig.sent));
      serial.data(exchange.answers[i]);
    }
    if (rig.replied !== exchange.reply) throw new Error("replied " + JSON.stringify(rig.replied));
  }

  function secondsPerStep() {
    "ram";
    var n = 5000;
    var start = getTime();
    for (var i = 0; i < n; i++);
    return (getTime() - start) / n;
  }

  /** The cost of `action` in steps. Each side is its fastest round, since other processes only ever add time. */
  function steps(action) {
    "ram";
    var step = Infinity;
    var best = Infinity;
    for (var round = 0; round < 60; round++) {
      step = Math.min(step, secondsPerStep());
      var start = getTime();
      action();
      best = Math.min(best, getTime() - start);
    }
    return { steps: best / step, microsecondsPerStep: step * 1e6 };
  }

  /** At a board's speed the gateway's timer fires about once in 8 transactions, with one of them on the bus. */
  function stepsPerExchange(sockets, exchange) {
    var request = exchange.request;
    var answers = exchange.answers;
    var play = function (socket, withTimer) {
      "ram";
      socket.data(request);
      if (withTimer) fireTimer();
      for (var i = 0; i < answers.length; i++) serial.data(answers[i]);
    };
    sockets.forEach((socket) => check(socket, exchange));
    var count = 16;
    var run = function (each) {
      return steps(function () {
        "ram";
        for (var i = 0; i < count; i++) each(sockets[i % sockets.length], (i * answers.length) % 8 < answers.length);
      });
    };
    var result = run(play);
    // The loop that feeds the bridge is not the bridge's.
    var overhead = run(function (socket, withTimer) {
      "ram";
      return socket && withTimer;
    });
    sockets.forEach((socket) => check(socket, exchange));
    result.steps = (result.steps - overhead.steps) / count;
    return result;
  }

  /** What the buffers, and the code in RAM, that `root` leads to would take on top at 14 bytes a block. */
  function extraBlocks(root, seen) {
    var isBuffer = root instanceof ArrayBuffer;
    if (!isBuffer && typeof root !== "object" && typeof root !== "function" && typeof root !== "string") return 0;
    if (root === null || root === rig || root === global.Serial2) return 0;
    if (root.buffer instanceof ArrayBuffer) return extraBlocks(root.buffer, seen);
    var address = E.getAddressOf(root);
    if (seen[address]) return 0;
    seen[address] = true;
    if (isBuffer || typeof root === "string") {
      var blocks = E.getSizeOf(root) - (isBuffer ? 1 : 0);
      var isInFlash = !isBuffer && blocks === 1 && root.length > process.memory(false).blocksize;
      return isInFlash ? 0 : Math.max(0, 1 + Math.ceil(root.length / 14) - blocks);
    }
    var names = Object.getOwnPropertyNames(root).concat(typeof root === "function" ? ["\xFFcod", "\xFFsco"] : []);
    return names.reduce((sum, name) => sum + (name === "__proto__" ? 0 : extraBlocks(root[name], seen)), 0);
  }

  rig.connect = connect;
  rig.check = check;
  rig.fireTimer = fireTimer;
  rig.steps = steps;
  rig.stepsPerExchange = stepsPerExchange;
  rig.serial = serial;
  rig.extraBlocks = () => extraBlocks([global, global["\xFF"].timers, servers, serial.data], {});
  return rig;
})();
