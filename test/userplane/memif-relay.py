# Does for memif-client.js what Node cannot: a SOCK_SEQPACKET socket, eventfds, and passing descriptors.
# Arguments: the socket and the memory file. Each line of input gets one line of output.
import os
import socket
import sys

control = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
control.settimeout(20)
control.connect(sys.argv[1])
memory = os.open(sys.argv[2], os.O_RDWR)
events = []

for line in sys.stdin:
    command, *arguments = line.split()
    answer = ""
    if command == "receive":
        answer = control.recv(256).hex()
    elif command == "interrupt":
        os.eventfd_write(events[int(arguments[0])], 1)
    elif command == "await-interrupt":
        os.eventfd_read(events[int(arguments[0])])
    else:
        if command == "send-event":
            events.append(os.eventfd(0))
        passed = {"send": [], "send-memory": [memory], "send-event": events[-1:]}[command]
        socket.send_fds(control, [bytes.fromhex(arguments[0])], passed)
    print(answer, flush=True)
