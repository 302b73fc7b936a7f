"""send-rtp.py ADDRESS PORT TO_ADDRESS TO_PORT: sends half a second of G.711 in RTP.

It writes the UDP header itself, so that it can send from a port that a phone has bound.
"""

import random
import socket
import struct
import sys
import time

VERSION_2, PCMU, SAMPLES, SSRC, NO_CHECKSUM = 0x80, 0, 160, 1, 0

address, port, to_address, to_port = sys.argv[1:]
first_timestamp = random.getrandbits(31)
with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP) as sender:
    sender.bind((address, 0))
    for sequence in range(25):
        timestamp = first_timestamp + sequence * SAMPLES
        rtp = struct.pack("!BBHII", VERSION_2, PCMU, sequence, timestamp, SSRC) + bytes(SAMPLES)
        udp = struct.pack("!4H", int(port), int(to_port), 8 + len(rtp), NO_CHECKSUM)
        sender.sendto(udp + rtp, (to_address, 0))
        time.sleep(0.02)
