"""A stand-in for the `edi-gateway` script that starts at once, for tests that run hundreds of commands in a shell.

A server has the code loaded, and forks for each command. The script hands it its arguments, folder, environment
and standard streams. `test_installed` runs the real script.
"""

import gc
import json
import os
import pkgutil
import signal
import socket
import sys
import traceback
from importlib import import_module
from pathlib import Path

SCRIPT = """#!{python} -IS
import json, os, socket, sys
if "serve" in sys.argv:  # it must be the very process that the shell signals
    os.execv({real!r}, [{real!r}, *sys.argv[1:]])
server = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
server.connect({address!r})
socket.send_fds(server, [json.dumps([sys.argv, os.getcwd(), dict(os.environ)]).encode()], [0, 1, 2])
sys.exit(int(server.recv(8) or 70))
"""


def serve(folder):
    """Put the script in a folder, say so, and answer it until killed."""
    from edi_gateway.cli import commands, main

    for module in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
        import_module(module.name)
    for late in ("edi_gateway.demo.sample_month", "edi_gateway.audit", "alembic.command"):
        import_module(late)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    listener, address = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET), str(folder / "socket")
    listener.bind(address)
    listener.listen()
    real, script = Path(sys.executable).with_name("edi-gateway"), folder / "edi-gateway"
    script.write_text(SCRIPT.format(python=sys.executable, real=str(real), address=address))
    script.chmod(0o755)
    print("ready", flush=True)
    while True:
        with listener.accept()[0] as client:
            if os.fork() == 0:
                client.send(str(_status_of(main, client)).encode())
                os._exit(0)


def _status_of(main, client):
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    message, streams, *_ = socket.recv_fds(client, 1 << 20, 3)
    sys.argv, folder, environment = json.loads(message)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    try:
        try:
            main()
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        return stop.code or 0
    except Exception:
        traceback.print_exc()
        return 1
    return 0


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
