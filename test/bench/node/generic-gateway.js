// The baseline: the least that forwards reads and writes with modbus-serial. Takes a serial path and a port.
import ModbusRTU from "modbus-serial";

const [path, port] = process.argv.slice(2);
const line = new ModbusRTU();
await line.connectAsciiSerial(path, { baudRate: 115200 });

/** The line takes one request at a time. */
let lastInLine = Promise.resolve();

function forward(unit, ask, done) {
  lastInLine = lastInLine.then(() => {
    line.setID(unit);
    return ask().then(({ data }) => done(null, data), done);
  });
}

const vector = {
  getMultipleInputRegisters: (address, count, unit, done) =>
    forward(unit, () => line.readInputRegisters(address, count), done),
  setRegisterArray: (address, values, unit, done) => forward(unit, () => line.writeRegisters(address, values), done),
};
new ModbusRTU.ServerTCP(vector, { host: "127.0.0.1", port: Number(port) }).on("initialized", () =>
  console.log("Modbus TCP"),
);
