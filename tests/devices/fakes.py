"""Instruments that keep a state, written from their manuals and not from the profiles."""

import re
import time

ITEMS = {"U": "230.10E+00", "I": "0.4500E+00", "P": "-0.38E+00", "FU": "50.01E+00", "S": "104.75E+00"}


class Scanner34970A:
    """CONFigure and MEASure? reset a channel's Mx+B. The laboratory has corrected channel 101 by +0.40."""

    def __init__(self):
        channels = range(101, 106)
        self.state = {
            "scan": list(channels),
            "function": dict.fromkeys(channels, "TEMP TC,K"),
            "unit": dict.fromkeys(channels, "C"),
            "offset": dict.fromkeys(channels, 0.0) | {101: 0.4},
            "check": dict.fromkeys(channels, 0) | {102: 1},
            "format": {"CHAN": 0, "TIME": 1, "UNIT": 1, "ALAR": 0},
        }

    def __call__(self, command):
        reply = self.answer(command.decode())
        return reply and reply.encode() + b"\r\n"

    def answer(self, command):
        state, head = self.state, command.partition(" ")[0]
        listed = re.search(r"\(@(\d+)(?::(\d+))?\)", command)
        channels = range(int(listed[1]), int(listed[2] or listed[1]) + 1) if listed else ()
        if head.startswith("FORM:READ:"):
            if head.endswith("?"):
                return str(state["format"][head[10:14]])
            state["format"][head[10:14]] = int(command.endswith("ON"))
        match head:
            case "*IDN?":
                return "HEWLETT-PACKARD,34970A,0,13-2-2"
            case "CONF:TEMP" | "MEAS:TEMP?" | "*RST":
                state["offset"] = dict.fromkeys(state["offset"], 0.0)
            case "CONF?":
                return ",".join(f'"{state["function"][n]},+1.000000E+00,+3.000000E-06"' for n in channels)
            case "UNIT:TEMP?":
                return ",".join(state["unit"][n] for n in channels)
            case "ROUT:SCAN?":
                block = f"(@{','.join(map(str, state['scan']))})"
                return f"#2{len(block):02}{block}"
            case "SENS:TEMP:TRAN:TC:CHECK?":
                return ",".join(str(state["check"][n]) for n in channels)
            case "SENS:TEMP:TRAN:TC:CHECK":
                state["check"].update(dict.fromkeys(channels, int(" ON" in command)))
            case "READ?":
                return ",".join(map(self.reading, state["scan"]))
        return None

    def reading(self, channel):
        # The thermocouple on 105 is broken, which only the test for it shows.
        broken = channel == 105 and self.state["check"][channel]
        text = f"{9.9e37 if broken else 35.6 + self.state['offset'][channel]:+.8E}"
        shown = self.state["format"]
        return text + " C" * shown["UNIT"] + ",00000000.017" * shown["TIME"]


class PowerMeterWT:
    """An item that the model does not know is refused in silence, and the old one stays."""

    def __init__(self, known, header=True):
        self.known, self.header = known, header
        self.state = {"FORMAT": "FLOAT", "NORMAL:NUMBER": "15"}
        self.state |= {f"NORMAL:ITEM{n}": f"{item},1" for n, item in enumerate(("FU", "S", "P"), 1)}

    def __call__(self, command):
        head, _, value = command.decode().removeprefix(":NUMERIC:").partition(" ")
        if head == "NORMAL:VALUE?":
            if (self.state["FORMAT"], self.state["NORMAL:NUMBER"]) != ("ASCII", "3"):
                return b"#4000812345678\n"
            items = (self.state[f"NORMAL:ITEM{n}"].split(",")[0].removesuffix("RMS") for n in (1, 2, 3))
            return ",".join(ITEMS[item] for item in items).encode() + b"\n"
        if head.endswith("?") and head[:-1] in self.state:
            return (f":NUMERIC:{head[:-1]} " * self.header + self.state[head[:-1]] + "\n").encode()
        if head in self.state and (
            "ITEM" not in head or value.split(",")[0] in (*self.known, "FU", "S", "P")
        ):
            self.state[head] = value
        return None


class Meter34401A:
    """On RS-232 it measures only in remote mode, which locks its panel."""

    remote = False

    def __call__(self, command):
        self.remote = {b"SYST:REM": True, b"SYST:LOC": False}.get(command, self.remote)
        if command == b"*IDN?":
            return b"HEWLETT-PACKARD,34401A,0,11-5-2\r\n"
        return b"+3.65200000E+01\r\n" if command == b"READ?" and self.remote else None


class Maestro:
    def __init__(self, mode):
        self.mode = mode

    def __call__(self, command):
        replies = {b"*GMD": self.mode, b"*NVU": b"New Data Available", b"*CVU": b"0.00500095"}
        return replies[command] + b"\r\n" if command in replies else None


class ScannerAT4516:
    """It drops a command that follows another within 0.15 s, and has no values before its first scan."""

    def __init__(self, unit):
        self.unit, self.last = unit, 0.0
        self.scans = [b"+2.34000e+01, +2.35000e+01, +2.33000e+01\n", b"-1.00000e+05, -1.00000e+05\n"]

    def __call__(self, command):
        before, self.last = self.last, time.monotonic()
        if self.last - before < 0.15:
            return None
        if command == b"FETCH?":
            return self.scans.pop() if len(self.scans) > 1 else self.scans[0]
        return self.unit + b"\n" if command == b"SYST:UNIT?" else None
