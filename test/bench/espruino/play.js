// Runs under Espruino, after tasks.js. Plays the moves that steps.js has prepared.
(function () {
  // Valgrind closes a count at each call of the C library's atan2.
  var mark = Math.atan2;
  var written = [];

  function record(text) {
    written.push(this === rig.serial ? text : btoa(text));
  }

  function loop(n) {
    "ram";
    for (var i = 0; i < n; i++);
  }

  function count(listener, target, data) {
    "ram";
    mark();
    listener.call(target, data);
    mark();
  }

  /** The gateway's timer is the one that was set last. */
  function takeTimer() {
    var timers = global["\xFF"].timers;
    var callback = timers[timers.length - 1].cb;
    clearTimeout(timers.length - 1);
    return callback;
  }

  if (rig.input.task === "play") rig.useWriter(rig.input.isCounted ? mark.bind(Math, 1, 1) : record);

  /** Gives what each move made the bridge write. When counted, each write is a mark instead. */
  rig.tasks.play = function (input) {
    var sockets = input.ports.map(rig.connect);
    // Under valgrind the first stop has left by now, and otherwise it has not.
    if (input.stopsOnStart) rig.fireTimer();
    written.splice(0);
    [0, input.loopSteps].forEach((steps) => count(loop, undefined, steps));
    count(isNaN);
    return input.moves.map(function (move) {
      var target = move.from === "line" ? rig.serial : sockets[move.from];
      if (move.from === "timer") count(takeTimer());
      else if (move.from === "second") count(global["\xFF"].timers.find((timer) => timer && timer.intr).cb);
      else count(target.data, target, move.data);
      return written.splice(0);
    });
  };
})();
