"""Compare ASGI servers on what matters to the gateway: CPU per request, memory and start time.

    python -m bench.servers [--requests 20000] [--connections 64] [--rounds 3]

Each server runs one worker with the same small application, which reads a JSON body, gives way to the event
loop once as a call to AM would, and answers in JSON. CPU and memory are those of all the server's processes.
"""

import argparse
import asyncio
import re
import statistics
import subprocess
import sys
import time

import orjson

COMMANDS = {
    "uvicorn": "uvicorn --loop uvloop --http httptools --ws none --lifespan off --no-access-log "
    "--no-proxy-headers --no-server-header --log-level error",
    "granian": "granian --interface asginl --loop uvloop --http 1 --no-ws --no-log",
}
BODY = orjson.dumps({"authId": "a" * 120, "passcode": "123456"})
REQUEST = (
    b"POST /authenticate HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    b"Accept: application/json\r\nUser-Agent: bench\r\nContent-Length: %d\r\n\r\n%b" % (len(BODY), BODY)
)


async def app(scope, receive, send):
    body, more = b"", True
    while more:
        message = await receive()
        body, more = body + message["body"], message.get("more_body")
    await asyncio.sleep(0)
    reply = orjson.dumps({"status": "success", "authId": orjson.loads(body)["authId"]})
    headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(reply))]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body", "body": reply})


async def post(port, times):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    for _ in range(times):
        writer.write(REQUEST)
        head = await reader.readuntil(b"\r\n\r\n")
        if not head.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(f"The server answered {head!r}")
        await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
    writer.close()


async def measure(command, connections, requests):
    # Imported here, since the servers load this module for `app` and are measured with all that it imports.
    import psutil

    from bench._processes import MIB, cpu_seconds, free_port

    port = free_port()
    started = time.perf_counter()
    arguments = [*command.split(), "--host", "127.0.0.1", "--port", str(port), "bench.servers:app"]
    server = await asyncio.create_subprocess_exec(sys.executable, "-m", *arguments, stdin=subprocess.DEVNULL)
    try:
        while True:
            try:
                await post(port, 1)
                break
            except ConnectionError:
                if server.returncode is not None:
                    sys.exit(f"{arguments[0]} did not start. Is it installed?")
                await asyncio.sleep(0.005)
        ready = time.perf_counter() - started
        parent, each = psutil.Process(server.pid), requests // connections
        family = [parent, *parent.children(recursive=True)]
        before = sum(map(cpu_seconds, family))
        await asyncio.gather(*(post(port, each) for _ in range(connections)))
        micros = (sum(map(cpu_seconds, family)) - before) / (each * connections) * 1e6
        return micros, sum(process.memory_info().rss for process in family) / MIB, ready, len(family)
    finally:
        if server.returncode is None:
            server.terminate()
        await server.wait()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--requests", type=int, default=20_000)
    parser.add_argument("--connections", type=int, default=64)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print("| Server | CPU per request | Resident memory | Ready after | Processes |")
    print("| --- | --- | --- | --- | --- |")
    for name, command in COMMANDS.items():
        rounds = [
            asyncio.run(measure(command, options.connections, options.requests))
            for _ in range(options.rounds)
        ]
        cpu, memory, ready, processes = map(statistics.median, zip(*rounds, strict=True))
        print(f"| {name} | {cpu:.0f} µs | {memory:.0f} MiB | {ready:.2f} s | {processes:.0f} |")


if __name__ == "__main__":
    main()
