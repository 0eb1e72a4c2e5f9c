// The baseline: the least that forwards reads with modbus-serial. Takes a serial path and a port.
import ModbusRTU from "modbus-serial";

const [path, port] = process.argv.slice(2);
const line = new ModbusRTU();
await line.connectAsciiSerial(path, { baudRate: 115200 });

const vector = {
  getMultipleInputRegisters(address, count, unit, done) {
    line.setID(unit);
    line.readInputRegisters(address, count).then(({ data }) => done(null, data), done);
  },
};
new ModbusRTU.ServerTCP(vector, { host: "127.0.0.1", port: Number(port) }).on("initialized", () =>
  console.log("Modbus TCP"),
);
