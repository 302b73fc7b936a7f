"""Passes Rx between Kamailio and the PDF, and prints the name of each message.

Kamailio's ims_qos enables every flow, whatever the SDP says. So that a call can show hold, this sets
Flow-Status to DISABLED in Kamailio's AARs for as long as a file named "hold" exists.
"""

import asyncio
import os

KAMAILIO_SIDE, PDF = ("127.0.0.1", 3870), ("127.0.0.1", 3868)
COMMANDS = {257: "CE", 258: "RA", 265: "AA", 274: "AS", 275: "ST", 280: "DW"}
REQUEST = 0x80

# Flow-Status (TS 29.214 §5.3.11): code 511, flags V and M, length 16, vendor 10415, and its value.
ENABLED = bytes.fromhex("000001ff c0 000010 000028af 00000002")
DISABLED = bytes.fromhex("000001ff c0 000010 000028af 00000003")


async def forward(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    try:
        while True:
            message = await reader.readexactly(4)
            message += await reader.readexactly(int.from_bytes(message[1:], "big") - 4)
            code = int.from_bytes(message[5:8], "big")
            print(f"{COMMANDS.get(code, code)}{'R' if message[4] & REQUEST else 'A'}")
            writer.write(message.replace(ENABLED, DISABLED) if os.path.exists("hold") else message)
    except (asyncio.IncompleteReadError, ConnectionError):
        writer.close()


async def relay(from_kamailio: asyncio.StreamReader, to_kamailio: asyncio.StreamWriter) -> None:
    from_pdf, to_pdf = await asyncio.open_connection(*PDF)
    await asyncio.gather(forward(from_kamailio, to_pdf), forward(from_pdf, to_kamailio))


async def main() -> None:
    server = await asyncio.start_server(relay, *KAMAILIO_SIDE)
    print("ready")
    await server.serve_forever()


asyncio.run(main())
