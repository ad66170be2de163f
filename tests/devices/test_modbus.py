"""Modbus against pymodbus, an independent implementation, in both directions."""

import asyncio
import socket
import threading

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.devices.bench import PATIENCE, connected, posix, simulating

REGISTERS = [0] * 90
REGISTERS[0:5] = [365, 366, 367, 0xFFF6, 0x8000]
REGISTERS[10:18] = [0x4212, 0x147B, 0x147B, 0x4212, 0x1242, 0x7B14, 0x7B14, 0x1242]  # 36.52 in four orders
REGISTERS[20:26] = [0xFFFE, 0x1DC0, 0x4212, 0x0000, 0x7FC0, 0x0000]
REGISTERS[50:58] = [0b011111, 0, 354, 362, 352, 358, 360, 0]
REGISTERS[30:33] = [0x7FFF, 0xFFFF, 0xFFFF]
REGISTERS[82:88] = [10, 11, 4, 36, 17, 10]


@pytest.fixture(scope="module")
def server():
    """RTU frames over a loopback socket."""
    loop = asyncio.new_event_loop()

    async def start():
        device = SimDevice(1, [SimData(0, values=REGISTERS, datatype=DataType.REGISTERS)])
        peer = ModbusTcpServer(device, framer=FramerType.RTU, address=("127.0.0.1", 0))
        await peer.serve_forever(background=True)
        return peer

    peer = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    (port,) = (s.getsockname()[1] for s in peer.transport.sockets if s.family == socket.AF_INET)
    yield f"socket://127.0.0.1:{port}"
    asyncio.run_coroutine_threadsafe(peer.shutdown(), loop).result(PATIENCE)
    loop.call_soon_threadsafe(loop.stop)
    thread.join(PATIENCE)
    loop.close()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"start": 10, "type": "float32"}, ["36.52"]),
        ({"start": 12, "type": "float32", "order": "CDAB"}, ["36.52"]),
        ({"start": 14, "type": "float32", "order": "BADC"}, ["36.52"]),
        ({"start": 16, "type": "float32", "order": "DCBA"}, ["36.52"]),
        ({"start": 20, "type": "int32", "scale": "0.001"}, ["-123.456"]),
        ({"start": 30}, [""]),
        ({"start": 30, "type": "uint16", "count": 2}, ["32767", ""]),
        ({"start": 30, "type": "int32"}, [""]),
        ({"start": 31}, ["-1"]),
        ({"count": 3, "min": 366, "max": 366}, ["", "366", ""]),
        # 36.5 in the wrong order, which is 2.4E-41; then NaN
        ({"start": 22, "type": "float32", "order": "CDAB"}, [""]),
        ({"start": 24, "type": "float32"}, [""]),
    ],
)
def test_types_word_orders_and_scale(server, settings, expected):
    with connected(server, "modbus", **settings) as near:
        assert near.numbers() == expected


def test_the_published_sample(server):
    with connected(server, "modbus", identify=True, count=5, scale="0.1") as near:
        sample = near.sample()
    assert [value.number for value in sample.values] == ["36.5", "36.6", "36.7", "-1.0", ""]
    assert sample.raw == bytes.fromhex("01 03 0A 01 6D 01 6E 01 6F FF F6 80 00 AF D5")
    assert sample.identity.startswith("Modbus 1") and not sample.simulated


def test_a_channel_without_a_sensor_is_not_zero_degrees(server):
    with connected(server, "modbus-rtd") as near:
        assert near.numbers() == ["35.4", "36.2", "35.2", "35.8", "36.0", ""]


def test_an_input_set_to_ohms_or_millivolts_is_no_temperature(server):
    with ModbusTcpClient("127.0.0.1", port=int(server.rpartition(":")[2]), framer=FramerType.RTU) as panel:
        panel.write_registers(83, [12, 1])
        with connected(server, "modbus-rtd") as near:
            sample = near.sample()
        panel.write_registers(83, REGISTERS[83:85])
    assert [value.number for value in sample.values] == ["35.4", "", "", "35.8", "36.0", ""]
    assert "something else: “[83] = 12”" in str(sample.values[1].problem)


def test_an_exception_is_named(server):
    with connected(server, "modbus", start=100, timeout=50) as near:
        assert "illegal address (“01 83 02 C0 F1”)" in near.rejection()


@posix
def test_pymodbus_reads_the_simulator_over_a_pty():
    with (
        simulating("modbus-rtd", "--values", "35.4 36.2 35.2 35.8 36.0 -1.0") as port,
        ModbusSerialClient(port, baudrate=9600, timeout=PATIENCE) as client,
    ):
        assert client.read_holding_registers(52, count=6).registers == [354, 362, 352, 358, 360, 0xFFF6]
        assert client.read_holding_registers(100).exception_code == 2
