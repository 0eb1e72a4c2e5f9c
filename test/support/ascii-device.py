"""A Modbus ASCII device made with pymodbus, on the serial port named by the argument.

Units 1 and 9 have registers 0 to 0x2FFF. An input register holds its own address, and a holding register starts at 0.
"""
import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.ascii_framer import ModbusAsciiFramer
from pymodbus.server.async_io import ModbusSerialServer

REGISTERS = 0x3000


def unit():
    return ModbusSlaveContext(
        ir=ModbusSequentialDataBlock(0, list(range(REGISTERS))),
        hr=ModbusSequentialDataBlock(0, [0] * REGISTERS),
        zero_mode=True,
    )


async def main():
    context = ModbusServerContext(slaves={1: unit(), 9: unit()}, single=False)
    server = ModbusSerialServer(context, framer=ModbusAsciiFramer, port=sys.argv[1], baudrate=115200)
    await server.start()
    print("ready", flush=True)
    await asyncio.Event().wait()


asyncio.run(main())
