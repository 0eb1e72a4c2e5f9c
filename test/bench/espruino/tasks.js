// Runs under Espruino, after rig.js. Each task takes what board.js has prepared, and returns its figures.
rig.tasks = {
  memory: function (input) {
    rig.sockets = [];
    while (rig.sockets.length < input.clients) rig.sockets.push(rig.connect(input.port));
    rig.sockets.forEach((socket) => rig.check(socket, input.exchange));
    var after = rig.memory();
    var before = rig.beforeBoot;
    return {
      blocks: after.blocks - before.blocks + after.buffers - before.buffers,
      extraBlocks: after.text - before.text,
    };
  },

  growth: function (input) {
    var play = function (requests, reconnects) {
      "ram";
      var exchanges = input.exchanges;
      for (var round = 0; round < reconnects; round++) {
        var isRtu = round % 4 === 3;
        var socket = rig.connect(isRtu ? input.rtuPort : input.port);
        for (var i = 0; i < requests / reconnects; i++) {
          rig.check(socket, isRtu ? input.rtuExchange : exchanges[i % exchanges.length]);
          if (i % 8 === 0) rig.fireTimer();
        }
        socket.close();
      }
    };
    var look = function () {
      var memory = process.memory();
      return new Int32Array([memory.usage, memory.gc]);
    };
    var readings = new Int32Array(4);
    // The warm-up ends on the same kind of connection as the run, so that both leave the same things behind.
    play((8 * input.requests) / input.reconnects, 8);
    readings.set(look(), 0);
    play(input.requests, input.reconnects);
    readings.set(look(), 2);
    // The control: one cycle, which only the collector can free.
    ((cycle) => void (cycle.self = cycle))({});
    return { growth: readings[2] - readings[0], garbage: readings[3], controlGarbage: process.memory().gc };
  },
};

rig.run = function () {
  try {
    print("RESULT " + JSON.stringify(rig.tasks[rig.input.task](rig.input)));
  } catch (error) {
    print("FAILED " + error);
  }
  quit();
};
// The firmware starts from a timer too, so this one waits for a later turn of the idle loop.
setTimeout(() => setTimeout(rig.run, 100), 0);
if (rig.input.task === "memory") rig.beforeBoot = rig.memory();
