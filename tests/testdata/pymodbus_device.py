# A Modbus TCP server on pymodbus. It prints whether any coil is on.
import sys

from pymodbus.datastore import ModbusSequentialDataBlock as Block, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartTcpServer


class Coils(Block):
    def setValues(self, address, values):
        super().setValues(address, values)
        print("on" if any(self.values) else "off", flush=True)


unit = ModbusSlaveContext(co=Coils(0, [0] * 8), hr=Block(0, [0] * 32), ir=Block(0, [0, 0, 0, 0, 44, 0xFFFF, 0xAB12]), zero_mode=True)
host, port = sys.argv[1].split(":")
StartTcpServer(context=ModbusServerContext({7: unit}, single=False), address=(host, int(port)))
